#include "runtime/problem/problem.hpp"

#include <chrono>

#include "runtime/problem/failure.hpp"
#include "runtime/problem/unknowns.hpp"
#include "runtime/support/wording.hpp"

namespace odec::runtime {

Problem::Problem(const System& model, std::vector<std::size_t> gradient_by)
    : system(model),
      info(model.info()),
      size(info.states),
      own(info.own_states()),
      gradient_parameters(std::move(gradient_by)),
      watched(gradient_parameters.empty() ? size : own),
      setup{std::vector<double>(info.parameters), std::vector<bool>(info.parameters)},
      modes(ModeLayout{info.switches.size()}.size(std::ranges::any_of(info.switches, &Switch::can_slide))),
      probe_(info.has_branch_points ? size : 0) {
    if (own < size) setup.instant.resize(InstantLayout(own, info.directions).size(Array::Extra));
    setup.watches_tangents = watched == size;
    parameters_changed();
}

Problem::~Problem() = default;

void Problem::warn(const Failure& failure) {
    if (has_warned(failure.cause())) return;
    warned_causes_.push_back(failure.cause());
    warnings_.emplace_back(failure.what());
    if (!undecided_from_ && (failure.cause() == Cause::Onset || failure.cause() == Cause::Branch))
        undecided_from_ = failure.time();
}

void Problem::forget_warnings() {
    warned_causes_.clear();
    warnings_.clear();
    undecided_from_.reset();
}

void Problem::give(Account& account) const {
    account.stats = stats;
    account.starting_steps = starting_steps;
    account.warnings = warnings_;
    account.warned_causes = warned_causes_;
    account.undecided_from = undecided_from_;
}

void Problem::take_over(const Account& account) {
    const double seconds = stats.solve_seconds;
    stats = account.stats;
    stats.solve_seconds = seconds;
    starting_steps = account.starting_steps;
    warnings_ = account.warnings;
    warned_causes_ = account.warned_causes;
    undecided_from_ = account.undecided_from;
}

bool Problem::set_internal(std::optional<std::size_t> place, double value) {
    if (!place) return false;
    setup.given[*place] = true;
    return std::exchange(setup.parameters[*place], value) != value;
}

Kernel* Problem::find_kernel(const KernelRequest& request) {
    const bool is_same_in_all = request.as_written || request.kind == KernelKind::SwitchSlopes ||
                                request.kind == KernelKind::SwitchChanges || request.kind == KernelKind::DelayedTimes ||
                                request.kind == KernelKind::Constraints || request.kind == KernelKind::Invariants;
    const std::size_t regime = is_same_in_all ? 0 : regime_;
    for (Loaded& loaded : kernels_) {
        if (loaded.regime == regime && loaded.request == request) return &loaded.kernel;
    }
    KernelRequest in_regime = request;
    in_regime.sliding = regimes_[regime];
    const auto began = std::chrono::steady_clock::now();
    const CompiledKernel* compiled = system.kernel(in_regime);
    seconds_deriving_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    if (compiled == nullptr) return nullptr;
    Kernel& kernel = kernels_.emplace_back(Loaded{regime, request, Kernel(*compiled, modes.data(), setup.past)}).kernel;
    kernel.bind(setup.parameters.data(), setup.scratch);
    if (uses_native_) kernel.use_native();
    return &kernel;
}

Kernel& Problem::kernel(const KernelRequest& request) {
    Kernel* found = find_kernel(request);
    if (found == nullptr)
        throw Error("the model is too large for this method; try " + option_setting(Option::Method, "auto"));
    return *found;
}

void Problem::set_regime(const Surfaces& surfaces) {
    if (regimes_[regime_] == surfaces) return;
    regime_ = static_cast<std::size_t>(std::ranges::find(regimes_, surfaces) - regimes_.begin());
    if (regime_ == regimes_.size()) regimes_.push_back(surfaces);
    rates_ = own_rates_ = nullptr;
}

void Problem::load_rates() {
    Kernel* whole = own < size ? find_kernel({.kind = KernelKind::Rates, .with_tangents = true}) : nullptr;
    has_tangent_rates_ = whole != nullptr;
    rates_ = whole != nullptr ? whole : &kernel(KernelKind::Rates);
}

void Problem::rates_with_unknowns(Kernel& kernel, double t, const double* x, double* out) {
    unknowns().rates(kernel, t, x, out);
}

void Problem::residuals(double t, const double* x, double* out) {
    if (info.unknowns == 0) return own_rates(t, x, out);
    ++stats.rhs_evals;
    kernel(KernelKind::Residuals)(t, x, out);
}

Unknowns& Problem::unknowns() {
    if (!unknowns_) unknowns_ = std::make_unique<Unknowns>(*this);
    return *unknowns_;
}

TangentField& Problem::tangent_field() {
    if (fields_.size() <= regime_) fields_.resize(regime_ + 1);
    std::unique_ptr<TangentField>& field = fields_[regime_];
    if (!field) field = std::make_unique<TangentField>(*this);
    return *field;
}

void Problem::parameters_changed() {
    system.derive_parameters(setup);
    bind_parameters();
}

std::vector<KernelRequest> Problem::requests() const {
    std::vector<KernelRequest> all;
    all.reserve(kernels_.size());
    for (const Loaded& loaded : kernels_) all.push_back(loaded.request);
    return all;
}

void Problem::use_native() {
    uses_native_ = true;
    for (Loaded& loaded : kernels_) loaded.kernel.use_native();
}

void Problem::foresee(double growth) {
    for (Loaded& loaded : kernels_) loaded.kernel.foresee(growth);
}

double Problem::seconds_compiling() const {
    double seconds = seconds_deriving_;
    for (const Loaded& loaded : kernels_) seconds += loaded.kernel.seconds_compiling();
    return seconds;
}

void Problem::bind_parameters() {
    if (setup.parameters == bound_parameters_) return;
    bound_parameters_ = setup.parameters;
    ++bindings_;
    for (Loaded& loaded : kernels_) loaded.kernel.bind(setup.parameters.data(), setup.scratch);
}

bool Problem::admits(double t, const double* x) {
    if (!info.has_branch_points) return true;
    watched_rates(t, x, probe_.data());
    return all_finite(probe_.data(), watched);
}

}  // namespace odec::runtime
