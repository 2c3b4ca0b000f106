// The compiled functions that the runtime can ask for, and how it calls them.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "odec/double_double.hpp"
#include "odec/options.hpp"
#include "runtime/contract/past.hpp"
#include "runtime/formulas/linear.hpp"

namespace odec::runtime {

/// Each element of each array is `width` doubles, one for each lane. `past` is the context in which delays are
/// read, and may be null.
using KernelCode = void (*)(double* local, const double* modes, const double* clock, const double* state,
                            const double* extra, double* result, const Past* past, std::int64_t count);

/// layouts.hpp gives the arguments of each.
enum class KernelKind : std::uint8_t {
    /// In the place of each unknown that is to be solved for: how fast its constraint would change if all stood still.
    Rates,
    /// The same with the constraints themselves there: the right side of M x′ = f. Its derivatives are those below.
    Residuals,
    /// The entries of patterns[0]. Unless it is as written, shared sums follow the states as algebraic unknowns, and it
    /// is declined if it would be costly to make.
    Jacobian,
    PlainJacobian,  ///< The same for a small model, with a row and a column for each state and no others.
    /// The entries of patterns[0], which give the rates of the tangents. Its columns are the model's own states, the
    /// shared sums as in the Jacobian, and the terms that each direction adds.
    TangentField,
    SaturatedTangentField,  ///< The same at greater cost, but 0 where a term has levelled off by overflow.
    Derivatives,
    TimeDerivative,       ///< ∂f/∂t.
    DerivativeJacobians,  ///< The entries of patterns[0], whose rows are f′, f″ and their shared sums.
    JacobianProduct,      ///< J times the extra array.
    Outputs,
    Switches,  ///< The switching functions.
    SwitchSlopes,
    SwitchChanges,  ///< Of the switching functions, in each direction of the tangents.
    Masks,
    Triggers,         ///< The events' conditions.
    Arguments,        ///< What tells whether the nonlinear operations are resolved.
    SwitchArguments,  ///< The same for the switching functions. Declined if they have none.
    LoopExcess,  ///< Whether all that is nonlinear in the sums that stay loops is resolved. Declined if there is none.
    SwitchLoopExcess,
    DelayedTimes,  ///< The time that each delay reads.
    Constraints,
    Invariants,
    Edges,
    Magnitudes,  ///< As System::rate_magnitudes() gives them.
    Cd,          ///< With `order` Newton iterations for each equation that has no closed form.
    Corrector,
    Series,
    SeriesNewton,
    ShiftedFactor,
    ShiftedSolve,
    ShiftedFilter,  ///< ShiftedSolve for the first shift alone.
    Rosenbrock,
    TaylorStep,
    /// Locates the first crossing in the step that TaylorStep has taken. Declined if no switch is screened.
    TaylorCrossing,
    TaylorFirst,
    TaylorNext,
    FixedLoop,
    /// These three loop over routine steps under error control, at one order: see controlled_loop.hpp.
    LinearLoop,
    EsimmLoop,
    ThirdDerivativeLoop,
    /// One step of a map or of a noisy model, by the Recurrence that `order` names. Declined if that does not suit the
    /// noise.
    Recurrence,
    RecurrenceLoop,
};

/// The schemes for noise.
enum class Recurrence : std::uint8_t { Euler, Milstein, ItoTaylor };

constexpr std::size_t draws_per_step(Recurrence scheme, std::size_t noises) {
    return scheme == Recurrence::ItoTaylor ? 2 * noises : noises;
}

/// Whether the kernel does a method's own arithmetic, and is not only a function of the model.
constexpr bool is_part_of_a_step(KernelKind kind) {
    switch (kind) {
        case KernelKind::Cd:
        case KernelKind::Corrector:
        case KernelKind::Series:
        case KernelKind::SeriesNewton:
        case KernelKind::Rosenbrock:
        case KernelKind::TaylorStep:
        case KernelKind::TaylorFirst:
        case KernelKind::TaylorNext:
        case KernelKind::Recurrence:
        case KernelKind::RecurrenceLoop:
        case KernelKind::LinearLoop:
        case KernelKind::EsimmLoop:
        case KernelKind::ThirdDerivativeLoop:
        case KernelKind::FixedLoop: return true;
        default: return false;
    }
}

/// No kernel holds the LU of a larger model.
inline constexpr std::size_t max_static_lu_size = 64;

/// A fixed-step formula, as tables that the compiler turns into a loop. Index j goes with the point j steps back.
struct FixedScheme {
    enum class Kind : std::uint8_t { Explicit, Pec, Pece, Converge, Esimm, EsimmFull, Heun, Rk4, Tdhlm, Tdmm };

    Kind kind = Kind::Rk4;
    int points = 1;
    std::vector<DoubleDouble> a, b, predictor_a, predictor_b;
    /// For TDHLM and TDMM, with `a` for the off-step point: see ThirdDerivativeFormula.
    DoubleDouble phi, gamma, alpha_slope;
    int basic_order = 2;  ///< For ESIMM: see Plan.

    [[nodiscard]] bool keeps_rates() const { return !b.empty(); }
    bool operator==(const FixedScheme&) const = default;
};

/// The surfaces that a solution may slide along. Each lists the switches that change on it, and the first one's
/// function defines it.
using Surfaces = std::vector<std::vector<std::size_t>>;

struct KernelRequest {
    KernelKind kind = KernelKind::Rates;
    int order = 0;
    int width = 1;
    bool as_written = false;  ///< For a host: conditions are evaluated, not read from the modes.
    int stages = 1;           ///< Of Cd.
    bool is_hybrid = false;   ///< For TDHLM, and not TDMM.
    bool by_orders = false;   ///< For a wide TaylorStep: one run builds its series so, and the bits must agree.
    bool stands_alone =
        false;             ///< For a loop under error control that has no engine behind it: see LoopStatus::is_retry.
    bool insists = false;  ///< On a Jacobian that is costly to make, if it fits in memory.
    /// For Rates, Jacobian and JacobianProduct, which are otherwise those of the model's own states. Such Rates may be
    /// declined.
    bool with_tangents = false;
    /// For Jacobian and JacobianProduct: the constraints are replaced by the rates of the unknowns that keep them. That
    /// is always so for a kernel that holds derivatives of f by time, or its split.
    bool differentiates_constraints = false;
    Corrector corrector = Corrector::Converge;
    LinearFamily family = LinearFamily::Lil;
    std::vector<int> cd_order;
    FixedScheme scheme;
    Surfaces sliding;  ///< Set by the Problem, from its regime.

    bool operator==(const KernelRequest&) const = default;
};

/// Where a square matrix can be non-zero, in compressed rows.
struct Pattern {
    std::vector<int> row_starts{0};
    std::vector<int> columns;

    [[nodiscard]] std::size_t size() const { return row_starts.size() - 1; }
};

struct Box;

/// One way to run a kernel: interpreted, or as native code. Both give the same bits.
class Executable {
public:
    virtual ~Executable() = default;
    /// Computes the terms that depend on parameters alone. `local` points to the lane's first element.
    virtual void bind(const double* parameters, const Past* past, double* local,
                      std::vector<double>& scratch) const = 0;

    KernelCode code = nullptr;
    std::size_t local_size = 0;
    bool is_native = true;
};

/// Shared by all runs of a model.
class CompiledKernel {
public:
    virtual ~CompiledKernel() = default;
    /// Native code if it has been made.
    [[nodiscard]] virtual const Executable& quickest() const = 0;
    [[nodiscard]] virtual const Executable& native() const = 0;
    /// Counts interpreted calls, and says how many times over all those so far would have repaid compiling.
    virtual double count_calls(std::int64_t calls) const = 0;
    /// For SwitchArguments: how much each function can vary in the box through the operations that are not resolved
    /// there.
    virtual void bound_effects(const double* parameters, const Box& box, double* out,
                               std::vector<double>& scratch) const = 0;

    std::size_t parameters = 0;
    std::vector<Pattern> patterns;
    std::size_t products = 0;
    std::size_t saved = 0;
    std::size_t phases = 0;
    std::size_t distances = 0;
    bool has_looped_phase = false;  ///< The last phase stands for LoopExcess.
};

/// A compiled kernel with one run's memory. It moves to native code once the calls have repaid that.
class Kernel {
public:
    Kernel(const CompiledKernel& compiled, const double* modes, const Past* past = nullptr);

    [[nodiscard]] const CompiledKernel& compiled() const { return compiled_; }
    void bind(const double* parameters, std::vector<double>& scratch, std::size_t lane = 0);
    /// The work to come may be this many times that done so far.
    void foresee(double growth);
    void use_native();
    /// Spent waiting for native code.
    [[nodiscard]] double seconds_compiling() const { return seconds_compiling_; }

    void operator()(double t, const double* x, double* out) { (*this)(&t, x, nullptr, out); }
    void operator()(const double* clock, const double* state, const double* extra, double* result,
                    std::int64_t count = 1) {
        if (is_interpreted_) [[unlikely]]
            count_calls(count);
        code_(local_.data(), modes_, clock, state, extra, result, past_, count);
    }

    /// For a loop that has decided for itself to make more passes than one.
    void count_passes(std::int64_t passes) {
        if (is_interpreted_) count_calls(passes);
    }

private:
    void count_calls(std::int64_t calls);

    const CompiledKernel& compiled_;
    const Executable* executable_;
    KernelCode code_;
    bool is_interpreted_;
    const double* modes_;
    const Past* past_;
    std::vector<double> local_;
    std::vector<double> parameters_;  // As they were bound, while it is interpreted.
    double seconds_compiling_ = 0;
};

}  // namespace odec::runtime
