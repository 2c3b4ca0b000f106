// The compiled functions that the runtime can ask for, and how it calls them.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace odec::runtime {

/// Each element of each array is `width` doubles, one for each lane.
using KernelCode = void (*)(double* local, const double* modes, const double* clock, const double* state,
                            const double* second, double* third, std::int64_t count);

/// Unless said otherwise, a kernel reads t from `clock` and x from `state`, and writes its results to `third`.
enum class KernelKind : std::uint8_t {
    Rates,
    Jacobian,             ///< The entries of patterns[0].
    Derivatives,          ///< f′, then f″.
    DerivativeJacobians,  ///< The entries of patterns[0] for f′, then of patterns[1] for f″.
    Outputs,
    Switches,     ///< The switching functions.
    SwitchRates,  ///< Their time derivatives.
    Triggers,     ///< The events' conditions.
    StepLimit,    ///< The longest step that cannot miss a smooth pulse.
    Cd,           ///< clock: t, H; second: atol. Gives x, then how many equations `order` Newton iterations left open.
    Rosenbrock,   ///< clock: t, h, rtol; second: atol. Gives x, three vectors of dense output, then the error.
    /// clock: t, H, rtol, the most steps of H to go; second: atol. Gives the coefficients 1 to `order` in powers of
    /// (time / H), then x, then how many steps of H the tolerance allows.
    TaylorStep,
    /// clock: t, H. Gives row 0, and writes `saved` values to `second`. A row is coefficient k of the left factors of
    /// the `products`, the same of the right ones, and coefficient k + 1 of x.
    TaylorFirst,
    /// clock: H / (k + 1), k, 1 / k, coefficient k of t; state: that of x; second: the saved values, then each
    /// product's terms that hold neither coefficient 0 nor k. Gives row k.
    TaylorNext,
    /// clock: the grid's origin, h. Takes `count` steps in `state`: x at each point, newest first, then f likewise
    /// if the scheme keeps it, the number of the newest point, and a count of unsolved equations.
    FixedLoop,
};

/// A fixed-step formula, as tables that the compiler turns into a loop. Index j goes with the point j steps back.
struct FixedScheme {
    enum class Kind : std::uint8_t { Explicit, Pec, Pece, Converge, Esimm, EsimmFull, Rk4 };

    Kind kind = Kind::Rk4;
    int points = 1;
    std::vector<double> a, b, predictor_a, predictor_b;

    [[nodiscard]] bool keeps_rates() const { return kind <= Kind::Converge; }
    bool operator==(const FixedScheme&) const = default;
};

struct KernelRequest {
    KernelKind kind = KernelKind::Rates;
    int order = 0;
    int width = 1;
    bool as_written = false;  ///< For a host: conditions are evaluated, not read from the modes.
    std::vector<int> cd_order;
    FixedScheme scheme;

    bool operator==(const KernelRequest&) const = default;
};

/// Where a square matrix can be non-zero, in compressed rows.
struct Pattern {
    std::vector<int> row_starts{0};
    std::vector<int> columns;

    [[nodiscard]] std::size_t size() const { return row_starts.size() - 1; }
};

/// Shared by all runs of a model.
class CompiledKernel {
public:
    virtual ~CompiledKernel() = default;
    /// Computes the terms that depend on parameters alone. `local` points to the lane's first element.
    virtual void bind(const double* parameters, double* local, std::vector<double>& scratch) const = 0;

    KernelCode code = nullptr;
    std::size_t local_size = 0;
    std::vector<Pattern> patterns;
    std::size_t products = 0;
    std::size_t saved = 0;
};

/// A compiled kernel with one run's memory.
class Kernel {
public:
    Kernel(const CompiledKernel& compiled, const double* modes)
        : compiled_(compiled), code_(compiled.code), modes_(modes), local_(compiled.local_size) {}

    [[nodiscard]] const CompiledKernel& compiled() const { return compiled_; }
    void bind(const double* parameters, std::vector<double>& scratch, std::size_t lane = 0) {
        if (!local_.empty()) compiled_.bind(parameters, &local_[lane], scratch);
    }

    void operator()(double t, const double* x, double* out) { code_(local_.data(), modes_, &t, x, nullptr, out, 1); }
    void operator()(const double* clock, const double* state, const double* second, double* third,
                    std::int64_t count = 1) {
        code_(local_.data(), modes_, clock, state, second, third, count);
    }

private:
    const CompiledKernel& compiled_;
    KernelCode code_;
    const double* modes_;
    std::vector<double> local_;
};

}  // namespace odec::runtime
