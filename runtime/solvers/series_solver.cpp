#include "runtime/solvers/series_solver.hpp"

namespace odec::runtime {
namespace {

[[gnu::always_inline]] inline Quad mul_add(double weight, Quad value, Quad sum) { return weight * value + sum; }

using Iteration = SeriesIteration<double, Quad, mul_add>;

}  // namespace

template <bool IsHybrid>
class PartsOfIteration {
public:
    [[gnu::always_inline]] static SeriesSolver::Outcome solve(SeriesSolver* solver, const double* start,
                                                              bool may_be_compiled) {
        SeriesSolver& s = *solver;
        const SeriesNewtonLayout& layout = s.layout_;
        const SeriesWeights<double> weights{s.clock_[layout.beta], s.clock_[layout.phi], s.clock_[layout.inverse_gamma],
                                            s.clock_[layout.alpha], s.clock_[layout.alpha_slope]};
        for (std::size_t i = 0; i < layout.n; i += 4) {
            for (const int row : {X, U, P, Q}) s.solution(row, i) = s.guess(row, i);
            place(s, i, load(s, i), weights, start);
        }
        s.shifted_.factor(s.clock_[layout.t], s.series_layout_.x.in(s.points_.data()), s.clock_[layout.step],
                          s.fractions_.roots, may_be_compiled);

        double before = 0;
        for (int iteration = 0;; ++iteration) {
            (*s.series_)(s.clock_.data(), s.points_.data(), nullptr, s.terms_.data());
            s.problem_.stats.rhs_evals += IsHybrid ? 2 : 1;
            form_right_sides(s);
            s.shifted_.solve();
            const double size = update(s, weights, start);
            if (const auto outcome = SeriesSolver::judge(iteration, before, size)) return *outcome;
            before = size;
        }
    }

private:
    using enum SeriesSolver::Unknown;

    [[gnu::always_inline]] static Iteration::Unknowns load(SeriesSolver& s, std::size_t i) {
        return {s.solution(X, i),
                s.solution(U, i),
                s.solution(P, i),
                s.solution(Q, i),
                s.solution(R, i),
                s.guess(SeriesSolver::OfX, i),
                s.guess(SeriesSolver::OfY, i)};
    }

    /// Keeps the unknowns, and writes the points at which their equations are evaluated.
    [[gnu::always_inline]] static void place(SeriesSolver& s, std::size_t i, Iteration::Unknowns v,
                                             const SeriesWeights<double>& weights, const double* start) {
        const SeriesLayout& layout = s.series_layout_;
        double* points = s.points_.data() + i;
        quad_at(layout.x.in(points)) = quad_at(start + i) + Iteration::constrain(v, weights, IsHybrid);
        if constexpr (IsHybrid) quad_at(layout.end.in(points)) = quad_at(start + i) + v.x;
        quad_at(layout.slope.in(points)) = s.solution(P, i) = v.p;
        quad_at(layout.curvature.in(points)) = s.solution(Q, i) = v.q;
        s.solution(X, i) = v.x;
        s.solution(U, i) = v.u;
        s.solution(R, i) = v.r;
    }

    [[gnu::always_inline]] static void form_right_sides(SeriesSolver& s) {
        const SeriesLayout& layout = s.series_layout_;
        for (std::size_t i = 0; i < layout.n; i += 4) {
            const double* results = s.terms_.data() + i;
            const std::array<Quad, 4> terms{IsHybrid ? quad_at(layout.end_term.in(results)) : Quad{},
                                            quad_at(layout.terms[0].in(results)), quad_at(layout.terms[1].in(results)),
                                            quad_at(layout.terms[2].in(results))};
            const ByShift<Quad> right = Iteration::right_sides(load(s, i), terms, s.fractions_.inward, IsHybrid);
            for (int row = 0; row < (IsHybrid ? 4 : 3); ++row) quad_at(s.shifted_.right(row) + i) = right[row];
        }
    }

    /// Gives the size of the change, in tolerances.
    [[gnu::always_inline]] static double update(SeriesSolver& s, const SeriesWeights<double>& weights,
                                                const double* start) {
        LargestOfQuads size;
        for (std::size_t i = 0; i < s.layout_.n; i += 4) {
            ByShift<Quad> solutions;
            for (int row = 0; row < 4; ++row) solutions[row] = quad_at(s.shifted_.solution(row) + i);
            Iteration::Unknowns v = load(s, i);
            const auto changes = Iteration::update(v, solutions, s.fractions_.outward, IsHybrid);
            place(s, i, v, weights, start);
            size.add((magnitude(changes[0]) + fraction_of_u * magnitude(changes[1]) +
                      fraction_of_q * magnitude(changes[2])) *
                     s.weights(i));
        }
        return size.value();
    }
};

SeriesSolver::SeriesSolver(Problem& problem, const Tolerance& tolerance, bool is_hybrid)
    : problem_(problem),
      tolerance_(tolerance),
      is_hybrid_(is_hybrid),
      whole_(problem.size <= max_static_lu_size
                 ? problem.find_kernel({.kind = KernelKind::SeriesNewton, .is_hybrid = is_hybrid})
                 : nullptr),
      layout_(problem.size, whole_ != nullptr ? whole_->compiled().saved : 0),
      series_layout_(problem.size, is_hybrid),
      series_(whole_ != nullptr ? nullptr : &problem.kernel({.kind = KernelKind::Series, .is_hybrid = is_hybrid})),
      shifted_(problem, tolerance, is_hybrid, whole_ != nullptr),
      fractions_(is_hybrid),
      guess_(layout_.size(Array::Extra)),
      results_(layout_.size(Array::Result)),
      weights_(in_quads(problem.size)),
      points_(series_layout_.size(Array::State)),
      terms_(series_layout_.size(Array::Result)) {}

void SeriesSolver::fit_fractions(const SeriesWeights<double>& weights) {
    fractions_.fit(weights);
    std::ranges::copy(fractions_.roots, &clock_[layout_.shifts]);
    for (std::size_t row = 0; row < fractions_.inward.size(); ++row) {
        std::ranges::copy(fractions_.inward[row], &clock_[layout_.inward[4 * row]]);
        std::ranges::copy(fractions_.outward[row], &clock_[layout_.outward[4 * row]]);
    }
}

void SeriesSolver::load_series() {
    if (series_ == nullptr) series_ = &problem_.kernel({.kind = KernelKind::Series, .is_hybrid = is_hybrid_});
}

SeriesSolver::Outcome SeriesSolver::solve_in_parts(const double* start, bool may_be_compiled) {
    load_series();
    return is_hybrid_ ? dispatch<PartsOfIteration<true>::solve>(this, start, may_be_compiled)
                      : dispatch<PartsOfIteration<false>::solve>(this, start, may_be_compiled);
}

}  // namespace odec::runtime
