#include "runtime/solvers/series_solver.hpp"

namespace odec::runtime {
namespace {

using enum ShiftedSolveLayout::Row;

/// Two real numbers and a complex one, in the order of the shifted systems' rows.
[[gnu::always_inline]] inline Quad times(Quad a, Quad b) {
    const Quad crossed = __builtin_shufflevector(b, b, 0, 2, 1, 3) * Quad{0, -1, 1, 0};
    return __builtin_shufflevector(a, a, 0, 1, 1, 3) * b + __builtin_shufflevector(a, a, 0, 2, 2, 3) * crossed;
}

[[gnu::always_inline]] inline Quad reciprocal(Quad a) {
    const Quad squares = a * a;
    return a * Quad{1, 1, -1, 1} / (squares + __builtin_shufflevector(squares, squares, 0, 2, 1, 3) * Quad{0, 1, 1, 0});
}

[[gnu::always_inline]] inline void fit_fractions(PartialFractions* fractions, const SeriesWeights* weights,
                                                 bool is_hybrid) {
    constexpr int max_iterations = 30;
    const auto [beta, phi, gamma, alpha, alpha_slope] = *weights;
    const Quad one{1, 1, 0, 1};
    const std::array c{-phi * alpha, -(gamma * alpha + phi * alpha_slope), -gamma * alpha_slope};
    const auto slope_at = [&](Quad z, Quad square) __attribute__((always_inline)) {
        return (2 * c[0] * z - beta * one) + times(square, 3 * c[1] * one + 4 * c[2] * z);
    };
    Quad z = quad_at(fractions->roots.data());
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const Quad square = times(z, z);
        const Quad value = (one - beta * z) + times(square, (c[0] * one + c[1] * z) + c[2] * square);
        const Quad change = times(value, reciprocal(slope_at(z, square)));
        z -= change;
        // The error that is left is about the square of this, and only slows the step's own iteration by as much.
        const Quad size = magnitude(change);
        if (std::max(std::max(size[0], size[1]), std::max(size[2], size[3])) < 0.02) break;
    }
    quad_at(fractions->roots.data()) = z;

    const Quad square = times(z, z);
    const Quad residue = -reciprocal(slope_at(z, square));
    const Quad for_q = times(residue, phi * one + gamma * z);
    const Quad for_p = times(for_q, z);
    const Quad for_u = beta * residue + alpha_slope * times(for_q, square);
    const std::array<Quad, 4> inward{for_u, is_hybrid ? for_p : for_p + for_u, for_q, gamma * residue};
    const Quad p = alpha * z + alpha_slope * square;
    const std::array<Quad, 4> outward{one, z, p, times(p, z)};
    for (std::size_t k = 0; k < 4; ++k) {
        quad_at(fractions->inward[k].data()) = inward[k];
        // The conjugate root adds the conjugate term.
        quad_at(fractions->outward[k].data()) = outward[k] * Quad{1, 2, -2, 1};
    }
}

}  // namespace

void PartialFractions::reset() {
    fitted_ = {};
    // Those of the one-step formulas. TDMM has no second real root, and finds its first one twice.
    roots = is_hybrid_ ? ShiftedSolver::Shifts{2.37, 1.67, 2.17, -2.71} : ShiftedSolver::Shifts{2.63, 1.69, 2.51, 2.63};
}

void PartialFractions::fit(const SeriesWeights& weights) {
    fitted_ = weights;
    dispatch<fit_fractions>(this, &weights, is_hybrid_);
}

template <bool IsHybrid>
struct SeriesIteration {
    using Unknowns = SeriesSolver::Unknowns;
    using Outcome = SeriesSolver::Outcome;

    static constexpr int max_iterations = 8;
    // In tolerances. Rounding may keep the changes from falling below the second.
    static constexpr double accuracy = 0.05;
    static constexpr double noise = 0.3;
    // The first two iterations may also pass a change along the chain of derivatives, so only later ones are judged.
    static constexpr double slowest_rate = 0.7;

    /// Meets the two linear equations, and writes the points at which the others are evaluated.
    [[gnu::always_inline]] static void place(SeriesSolver& s, std::size_t i, Unknowns& v, Quad start) {
        const SeriesWeights& w = s.weights_;
        double* points = s.points_.data() + i;
        if constexpr (IsHybrid) {
            quad_at(s.layout_.x.in(points)) = start + (v.known_y + w.alpha * v.x + w.alpha_slope * v.u);
            quad_at(s.layout_.end.in(points)) = start + v.x;
        } else {
            v.p = v.u;
            quad_at(s.layout_.x.in(points)) = start + v.x;
        }
        quad_at(s.layout_.slope.in(points)) = v.p;
        quad_at(s.layout_.curvature.in(points)) = v.q;
        v.r = ((v.x - v.known) - w.beta * v.u - w.phi * v.q) * s.inverse_gamma_;
    }

    /// A derivative that does not exist counts as 0, and error control does the rest.
    [[gnu::always_inline]] static void form_right_sides(SeriesSolver& s) {
        const auto& inward = s.fractions_.inward;
        for (std::size_t i = 0, n = s.layout_.n; i < n; i += 4) {
            const Unknowns& v = s.unknowns(i);
            const double* terms = s.terms_.data() + i;
            const Quad of_u = IsHybrid ? quad_at(s.layout_.end_term.in(terms)) - v.u : Quad{};
            const Quad of_p = quad_at(s.layout_.terms[0].in(terms)) - v.p;
            const Quad of_q = finite_or_zero(quad_at(s.layout_.terms[1].in(terms))) - v.q;
            const Quad of_r = finite_or_zero(quad_at(s.layout_.terms[2].in(terms))) - v.r;
#pragma GCC unroll 4
            for (int row = 0; row < (IsHybrid ? 4 : 3); ++row) {
                Quad sum = inward[1][row] * of_p;
                if constexpr (IsHybrid) sum += inward[0][row] * of_u;
                quad_at(s.shifted_.right(static_cast<ShiftedSolver::Row>(row)) + i) =
                    sum + inward[2][row] * of_q + inward[3][row] * of_r;
            }
        }
    }

    /// Gives the size of the change, in tolerances. Each derivative counts by its part in the dense output.
    [[gnu::always_inline]] static double update(SeriesSolver& s, const double* start) {
        const auto& outward = s.fractions_.outward;
        LargestOfQuads size;
        for (std::size_t i = 0, n = s.layout_.n; i < n; i += 4) {
            const Quad first = quad_at(s.shifted_.solution(FirstReal) + i);
            const Quad second = IsHybrid ? quad_at(s.shifted_.solution(SecondReal) + i) : Quad{};
            const Quad re = quad_at(s.shifted_.solution(RealPart) + i);
            const Quad im = quad_at(s.shifted_.solution(ImaginaryPart) + i);
            const auto change = [&](std::size_t unknown) __attribute__((always_inline)) {
                const auto& w = outward[unknown];
                Quad sum = w[FirstReal] * first;
                if constexpr (IsHybrid) sum += w[SecondReal] * second;
                return sum + w[RealPart] * re + w[ImaginaryPart] * im;
            };
            Unknowns& v = s.unknowns(i);
            const Quad of_x = change(0);
            const Quad of_u = change(1);
            const Quad of_q = change(3);
            v.x += of_x;
            v.u += of_u;
            v.q += of_q;
            if constexpr (IsHybrid) v.p += change(2);
            place(s, i, v, quad_at(start + i));
            size.add((magnitude(of_x) + 0.25 * magnitude(of_u) + 0.05 * magnitude(of_q)) * v.weights);
        }
        return size.value();
    }

    [[gnu::always_inline]] static Outcome solve(SeriesSolver* solver, double t, double h, const double* start,
                                                bool may_be_compiled) {
        SeriesSolver& s = *solver;
        for (std::size_t i = 0, n = s.layout_.n; i < n; i += 4) {
            Unknowns& v = s.unknowns(i);
            const Quad before = quad_at(start + i);
            place(s, i, v, before);
            v.weights = s.tolerance_.weights(i, before, before + v.x);
        }
        const double time = IsHybrid ? t + h / 2 : t + h;
        s.clock_[s.layout_.t] = time;
        s.clock_[s.layout_.step] = h;
        s.clock_[s.layout_.end_time] = t + h;
        s.shifted_.factor(time, s.layout_.x.in(s.points_.data()), h, s.fractions_.roots, may_be_compiled);

        double before = 0;
        for (int iteration = 0; iteration < max_iterations; ++iteration) {
            s.series_(s.clock_.data(), s.points_.data(), nullptr, s.terms_.data());
            s.problem_.stats.rhs_evals += IsHybrid ? 2 : 1;
            form_right_sides(s);
            s.shifted_.solve();
            const double size = update(s, start);
            if (!(size < infinity)) return Outcome::Undefined;
            if (size <= accuracy) return Outcome::Solved;
            // With the rate θ = size / before, what is left is size · θ / (1 − θ).
            if (iteration > 0 && size * size <= accuracy * (before - size)) return Outcome::Solved;
            if (iteration > 1 && size > slowest_rate * before)
                return size <= noise ? Outcome::Solved : Outcome::Diverged;
            before = size;
        }
        return Outcome::Diverged;
    }
};

SeriesSolver::SeriesSolver(Problem& problem, const Tolerance& tolerance, bool is_hybrid)
    : problem_(problem),
      tolerance_(tolerance),
      is_hybrid_(is_hybrid),
      layout_(problem.size, is_hybrid),
      series_(problem.kernel({.kind = KernelKind::Series, .is_hybrid = is_hybrid})),
      shifted_(problem, tolerance, is_hybrid),
      fractions_(is_hybrid),
      points_(layout_.size(Array::State)),
      terms_(layout_.size(Array::Result)),
      unknowns_(in_quads(problem.size) / 4) {}

SeriesSolver::Outcome SeriesSolver::solve(double t, double h, const double* start, bool may_be_compiled) {
    return is_hybrid_ ? dispatch<SeriesIteration<true>::solve>(this, t, h, start, may_be_compiled)
                      : dispatch<SeriesIteration<false>::solve>(this, t, h, start, may_be_compiled);
}

}  // namespace odec::runtime
