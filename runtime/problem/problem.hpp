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
class Unknowns;
enum class Cause : std::uint8_t;

/// The ranges of the switching functions, which the driver lends to kernels that test them themselves.
struct WatchedRanges {
    const double* low = nullptr;
    const double* high = nullptr;
    double* changes = nullptr;  ///< Of the functions in the last few steps, which a loop of fixed steps keeps up.

    template <class KernelLayout, class Arguments>
    [[gnu::always_inline]] void write(const KernelLayout& layout, Arguments& arguments) const {
        for (std::size_t i = 0; i < layout.low.size && low != nullptr; ++i) {
            arguments[layout.low[i]] = low[i];
            arguments[layout.high[i]] = high[i];
        }
    }
};

class Problem {
public:
    /// `gradient_by` is that of a Plan.
    explicit Problem(const System& model, std::vector<std::size_t> gradient_by = {});
    Problem(const Problem&) = delete;
    Problem& operator=(const Problem&) = delete;
    ~Problem();

    /// Null if the compiler declines. The kernel lives as long as the problem.
    Kernel* find_kernel(const KernelRequest& request);
    Kernel& kernel(const KernelRequest& request);
    Kernel& kernel(KernelKind kind) { return kernel(KernelRequest{.kind = kind}); }

    /// Kernels that are asked for from now on can slide along these surfaces. Those in hand stay as they are.
    void set_regime(const Surfaces& surfaces);
    /// Numbers the sets of surfaces. 0 is the empty one.
    [[nodiscard]] std::size_t regime() const { return regime_; }

    /// Call after changing `setup`.
    void parameters_changed();
    /// The same, if the derived parameters are up to date.
    void bind_parameters();
    /// Counts the times that they have changed.
    [[nodiscard]] std::int64_t bindings() const { return bindings_; }
    /// Sets one of the Internals, if the model has it, and says whether it changed. It is not yet bound.
    bool set_internal(std::optional<std::size_t> place, double value);
    /// The widths of the roots' edges, among the parameters.
    [[nodiscard]] std::span<double> edge_widths() {
        return std::span(setup.parameters).subspan(info.internals.edges, info.edges);
    }
    [[nodiscard]] bool has_wide_edges() const {
        return info.edges > 0 && largest(&setup.parameters[info.internals.edges], info.edges) > 0;
    }
    [[nodiscard]] std::vector<KernelRequest> requests() const;

    /// From now on no kernel is interpreted.
    void use_native();
    /// It passes this on to each Kernel.
    void foresee(double growth);
    /// Spent waiting for kernels.
    [[nodiscard]] double seconds_compiling() const;

    void rates(double t, const double* x, double* out) {
        if (rates_ == nullptr) load_rates();
        rates_by(*rates_, t, x, out);
        if (own < size && !(has_tangent_rates_ && all_finite(out + own, size - own))) tangent_field().rates(t, x, out);
    }
    /// It leaves out the rates of the tangents.
    void own_rates(double t, const double* x, double* out) {
        if (own_rates_ == nullptr) own_rates_ = &kernel(KernelKind::Rates);
        rates_by(*own_rates_, t, x, out);
    }
    /// For the Rates kernel of any regime. The unknowns of x are only a guess, and are solved for.
    void rates_by(Kernel& kernel, double t, const double* x, double* out) {
        ++stats.rhs_evals;
        info.unknowns == 0 ? kernel(t, x, out) : rates_with_unknowns(kernel, t, x, out);
    }
    /// The right side of M x′ = f, with the constraints as they stand in the last rows. It leaves out the tangents.
    void residuals(double t, const double* x, double* out);
    /// For a model that has some. It lives as long as the problem.
    Unknowns& unknowns();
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
    /// When the run first warned that the model leaves its course open, which no stricter run can settle.
    [[nodiscard]] std::optional<double> undecided_from() const { return undecided_from_; }
    void forget_warnings();

    /// What a run has to report so far.
    struct Account {
        Stats stats;
        std::int64_t starting_steps = 0;
        std::vector<std::string> warnings;
        std::vector<Cause> warned_causes;
        std::optional<double> undecided_from;
    };
    void give(Account& account) const;
    /// The seconds spent stay spent.
    void take_over(const Account& account);

    const System& system;
    const ModelInfo& info;
    const std::size_t size;
    const std::size_t own;  ///< The states that are not tangents.
    const std::vector<std::size_t> gradient_parameters;
    /// The states that need more care than error control. The tangents of a gradient do not.
    const std::size_t watched;
    Setup setup;
    Vector modes;
    WatchedRanges ranges;
    double* vector_growth = nullptr;  ///< That of the Lyapunov vectors, which a loop may add to.
    std::vector<Component*> components;
    double start_time = 0;
    bool is_one_sided = false;  ///< The run began where its tangents may hold for one sign of the perturbation only.
    Stats stats;
    std::int64_t starting_steps = 0;  ///< Of the fixed steps, so many were the starter's.
    StepLog log;

private:
    struct Loaded {
        std::size_t regime;
        KernelRequest request;
        Kernel kernel;
    };

    void load_rates();
    void rates_with_unknowns(Kernel& kernel, double t, const double* x, double* out);

    std::list<Loaded> kernels_;
    std::vector<std::unique_ptr<TangentField>> fields_;
    std::unique_ptr<Unknowns> unknowns_;
    std::vector<Surfaces> regimes_{1};
    std::size_t regime_ = 0;
    Kernel* rates_ = nullptr;
    Kernel* own_rates_ = nullptr;
    bool has_tangent_rates_ = false;  // Whether `rates_` gives them. If not, or if they are not finite, the field does.
    std::vector<double> bound_parameters_;
    std::int64_t bindings_ = 0;
    Vector probe_;
    double seconds_deriving_ = 0;
    bool uses_native_ = false;
    std::vector<std::string> warnings_;
    std::vector<Cause> warned_causes_;
    std::optional<double> undecided_from_;
};

}  // namespace odec::runtime
