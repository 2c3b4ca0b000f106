#include "runtime/problem/problem.hpp"

#include <chrono>

#include "support/wording.hpp"

namespace odec::runtime {

Problem::Problem(const System& model)
    : system(model),
      info(model.info()),
      size(info.states),
      setup{Vector(info.parameters), std::vector<bool>(info.parameters)},
      modes(info.switches.size()),
      probe_(info.has_branch_points ? size : 0) {
    parameters_changed();
}

Kernel* Problem::find_kernel(const KernelRequest& request) {
    for (auto& [known, kernel] : kernels_) {
        if (known == request) return &kernel;
    }
    const auto began = std::chrono::steady_clock::now();
    const CompiledKernel* compiled = system.kernel(request);
    seconds_compiling += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    if (compiled == nullptr) return nullptr;
    Kernel& kernel = kernels_.emplace_back(request, Kernel(*compiled, modes.data())).second;
    kernel.bind(setup.parameters.data(), setup.scratch);
    return &kernel;
}

Kernel& Problem::kernel(const KernelRequest& request) {
    Kernel* found = find_kernel(request);
    if (found == nullptr)
        throw Error("the model is too large for this method; try " + option_setting(Option::Method, "auto"));
    return *found;
}

void Problem::parameters_changed() {
    system.derive_parameters(setup);
    bind_parameters();
}

std::vector<KernelRequest> Problem::requests() const {
    std::vector<KernelRequest> all;
    all.reserve(kernels_.size());
    for (const auto& [request, kernel] : kernels_) all.push_back(request);
    return all;
}

void Problem::bind_parameters() {
    if (setup.parameters == bound_parameters_) return;
    bound_parameters_ = setup.parameters;
    for (auto& [request, kernel] : kernels_) kernel.bind(setup.parameters.data(), setup.scratch);
}

bool Problem::admits(double t, const double* x) {
    if (!info.has_branch_points) return true;
    rates(t, x, probe_.data());
    return all_finite(probe_.data(), size);
}

}  // namespace odec::runtime
