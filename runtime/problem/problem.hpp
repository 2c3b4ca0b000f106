// One run's view of a model: its parameters, the modes of its switches, and kernels bound to both.
#pragma once

#include <list>
#include <utility>

#include "odec/odec.hpp"
#include "runtime/contract/system.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

class Problem {
public:
    explicit Problem(const System& model);
    Problem(const Problem&) = delete;
    Problem& operator=(const Problem&) = delete;
    ~Problem() = default;

    /// Null if the compiler declines. The kernel lives as long as the problem.
    Kernel* find_kernel(const KernelRequest& request);
    Kernel& kernel(const KernelRequest& request);
    Kernel& kernel(KernelKind kind) { return kernel(KernelRequest{.kind = kind}); }

    /// Call after changing `setup`.
    void parameters_changed();
    /// The same, if the derived parameters are up to date.
    void bind_parameters();
    [[nodiscard]] std::vector<KernelRequest> requests() const;

    void rates(double t, const double* x, double* out) {
        if (rates_ == nullptr) rates_ = &kernel(KernelKind::Rates);
        ++stats.rhs_evals;
        (*rates_)(t, x, out);
    }
    /// Whether f exists at x. For engines that would otherwise accept a point without evaluating it.
    bool admits(double t, const double* x);

    const System& system;
    const ModelInfo& info;
    const std::size_t size;
    Setup setup;
    Vector modes;
    Stats stats;
    double seconds_compiling = 0;  ///< Spent waiting for kernels.

private:
    std::list<std::pair<KernelRequest, Kernel>> kernels_;
    Kernel* rates_ = nullptr;
    Vector bound_parameters_;
    Vector probe_;
};

}  // namespace odec::runtime
