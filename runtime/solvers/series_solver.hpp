// Newton's method for an error-controlled step of TDHLM or TDMM.
//
// With f′ and f″ as functions of x alone, the step's equation holds powers of Z = hJ up to the fourth. On a stiff model
// it is then so curved, and rounds so badly, that only short steps converge. So the scaled derivatives are unknowns
// too, each defined by the one before:
//
//     u = h f(x),   y = known_y + α x + α′ u,   p = h f(y),   q = h ḟ(y, p),   r = h f̈(y, p, q),
//     x = known + β u + φ q + γ r,
//
// where a dot is the derivative along a curve with slope p and curvature q. TDMM has y = x. The solution is the same,
// but each equation now has the Jacobian Z, as the stages of a Radau method do. Partial fractions over the roots z of
// 1 − βz − (φz² + γz³)(α + α′z) split Newton's system into one with the matrix z − Z for each root.
#pragma once

#include "runtime/solvers/shifted_solver.hpp"

namespace odec::runtime {

/// The weights of the new point's own terms.
struct SeriesWeights {
    double beta = 0;
    double phi = 0;
    double gamma = 0;
    double alpha = 1;
    double alpha_slope = 0;
};

/// The roots, and the weights that take residuals to the shifted systems and their solutions back.
class PartialFractions {
public:
    explicit PartialFractions(bool is_hybrid) : is_hybrid_(is_hybrid) { reset(); }

    /// The search for the roots begins at the last ones.
    void reset();
    void fit(const SeriesWeights& weights);
    /// Fractions for nearby weights lead to the same solution, and hardly more slowly.
    [[nodiscard]] bool suits(const SeriesWeights& w) const {
        constexpr double near = 0.02;
        return std::abs(w.beta - fitted_.beta) + std::abs(w.phi - fitted_.phi) + std::abs(w.alpha - fitted_.alpha) <
               near;
    }

    ShiftedSolver::Shifts roots{};
    /// For each residual, of u, p, q and r, its weight in each row of the shifted systems.
    std::array<std::array<double, 4>, 4> inward{};
    /// For each unknown, x, u, p and q, the weight of each row.
    std::array<std::array<double, 4>, 4> outward{};

private:
    bool is_hybrid_;
    SeriesWeights fitted_;
};

class SeriesSolver {
public:
    /// For four states. x and y are taken from the start of the step, which spares them its rounding.
    struct Unknowns {
        Quad x, u, p, q, r;
        Quad known, known_y;
        Quad weights;  ///< Of the tolerance.
    };

    SeriesSolver(Problem& problem, const Tolerance& tolerance, bool is_hybrid);

    void reset() { fractions_.reset(); }
    [[gnu::always_inline]] void set_weights(const SeriesWeights& weights) {
        weights_ = weights;
        inverse_gamma_ = 1 / weights.gamma;
        if (!fractions_.suits(weights)) fractions_.fit(weights);
    }
    /// Before solve(), the known terms and a guess of x, u, p and q. Afterwards, the solution.
    [[nodiscard]] Unknowns& unknowns(std::size_t i) { return unknowns_[i / 4]; }

    enum class Outcome { Solved, Diverged, Undefined };
    /// For a step of h from `start`, which is padded.
    Outcome solve(double t, double h, const double* start, bool may_be_compiled);
    [[nodiscard]] ShiftedSolver& shifted() { return shifted_; }
    [[nodiscard]] double first_shift() const { return fractions_.roots[ShiftedSolveLayout::FirstReal]; }

private:
    template <bool IsHybrid>
    friend struct SeriesIteration;

    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_hybrid_;
    SeriesLayout layout_;
    Kernel& series_;
    ShiftedSolver shifted_;
    SeriesWeights weights_;
    double inverse_gamma_ = 0;
    PartialFractions fractions_;
    ClockArray clock_;
    AlignedVector points_, terms_;
    std::vector<Unknowns, boost::alignment::aligned_allocator<Unknowns, 64>> unknowns_;
};

}  // namespace odec::runtime
