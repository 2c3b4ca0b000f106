// One run's view of a model: its parameters, the modes of its switches, and kernels bound to both.
#pragma once

#include <list>
#include <utility>

#include "odec/odec.hpp"
#include "runtime/contract/system.hpp"
#include "runtime/numerics/vectors.hpp"
#include "runtime/problem/step_log.hpp"
#include "runtime/problem/tangent_field.hpp"

namespace odec::runtime {

class Component;
class Failure;
enum class Cause : std::uint8_t;

class Problem {
public:
    /// `gradient_by` is that of a Plan.
    explicit Problem(const System& model, std::vector<std::size_t> gradient_by = {});
    Problem(const Problem&) = delete;
    Problem& operator=(const Problem&) = delete;
    ~Problem() = default;

    /// Null if the compiler declines. The kernel lives as long as the problem.
    Kernel* find_kernel(const KernelRequest& request);
    Kernel& kernel(const KernelRequest& request);
    Kernel& kernel(KernelKind kind) { return kernel(KernelRequest{.kind = kind}); }

    /// Kernels that are asked for from now on can slide along these surfaces. Those in hand stay as they are.
    void set_regime(const Surfaces& surfaces);
    [[nodiscard]] const Surfaces& surfaces() const { return regimes_[regime_]; }
    /// Numbers the sets of surfaces. 0 is the empty one.
    [[nodiscard]] std::size_t regime() const { return regime_; }

    /// Call after changing `setup`.
    void parameters_changed();
    /// The same, if the derived parameters are up to date.
    void bind_parameters();
    /// Sets one of the Internals, if the model has it, and says whether it changed. It is not yet bound.
    bool set_internal(std::optional<std::size_t> place, double value);
    [[nodiscard]] std::vector<KernelRequest> requests() const;

    /// From now on no kernel is interpreted.
    void use_native();
    /// It passes this on to each Kernel.
    void foresee(double growth);
    /// Spent waiting for kernels.
    [[nodiscard]] double seconds_compiling() const;

    void rates(double t, const double* x, double* out) {
        if (rates_ == nullptr) load_rates();
        ++stats.rhs_evals;
        (*rates_)(t, x, out);
        if (own < size && !(has_tangent_rates_ && all_finite(out + own, size - own))) tangent_field().rates(t, x, out);
    }
    /// It leaves out the rates of the tangents.
    void own_rates(double t, const double* x, double* out) {
        if (own_rates_ == nullptr) own_rates_ = &kernel(KernelKind::Rates);
        ++stats.rhs_evals;
        (*own_rates_)(t, x, out);
    }
    void watched_rates(double t, const double* x, double* out) {
        watched < size ? own_rates(t, x, out) : rates(t, x, out);
    }
    /// It is that of the present regime, and lives as long as the problem.
    TangentField& tangent_field();
    /// Whether f exists at x. For engines that would otherwise accept a point without evaluating it.
    bool admits(double t, const double* x);

    /// Each cause gives one warning in a run.
    void warn(const Failure& failure);
    [[nodiscard]] bool has_warned(Cause cause) const { return std::ranges::count(warned_causes_, cause) > 0; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
    void forget_warnings();

    const System& system;
    const ModelInfo& info;
    const std::size_t size;
    const std::size_t own;  ///< The states that are not tangents.
    const std::vector<std::size_t> gradient_parameters;
    /// The states that need more care than error control. The tangents of a gradient do not.
    const std::size_t watched;
    Setup setup;
    Vector modes;
    /// If set: the ranges of the switching functions, for a loop that tests them itself.
    const double* watched_low = nullptr;
    const double* watched_high = nullptr;
    std::vector<Component*> components;
    double start_time = 0;
    bool is_one_sided = false;  ///< The run began where its tangents may hold for one sign of the perturbation only.
    Stats stats;
    StepLog log;

private:
    struct Loaded {
        std::size_t regime;
        KernelRequest request;
        Kernel kernel;
    };

    void load_rates();

    std::list<Loaded> kernels_;
    std::vector<std::unique_ptr<TangentField>> fields_;
    std::vector<Surfaces> regimes_{1};
    std::size_t regime_ = 0;
    Kernel* rates_ = nullptr;
    Kernel* own_rates_ = nullptr;
    bool has_tangent_rates_ = false;  // Whether `rates_` gives them. If not, or if they are not finite, the field does.
    Vector bound_parameters_;
    Vector probe_;
    double seconds_deriving_ = 0;
    bool uses_native_ = false;
    std::vector<std::string> warnings_;
    std::vector<Cause> warned_causes_;
};

}  // namespace odec::runtime
