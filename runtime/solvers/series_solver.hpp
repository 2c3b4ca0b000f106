// Newton's method for an error-controlled step of TDHLM or TDMM: see formulas/series_newton.hpp.
#pragma once

#include "runtime/solvers/partial_fractions.hpp"
#include "runtime/solvers/shifted_solver.hpp"

namespace odec::runtime {

/// The smallest models have a kernel for whole iterations. For the others, it makes the sums between smaller kernels.
class SeriesSolver {
public:
    enum Unknown { X, U, P, Q, R };
    enum Known { OfX = 4, OfY };
    enum class Outcome { Solved, Diverged, Undefined };

    SeriesSolver(Problem& problem, const Tolerance& tolerance, bool is_hybrid);

    void prepare() {
        load_series();
        shifted_.prepare();
    }
    void reset() {
        fractions_.reset();
        shifted_.reset();
    }
    [[gnu::always_inline]] void set_weights(const SeriesWeights<double>& w) {
        clock_[layout_.beta] = w.beta;
        clock_[layout_.phi] = w.phi;
        clock_[layout_.inverse_gamma] = w.inverse_gamma;
        clock_[layout_.alpha] = w.alpha;
        clock_[layout_.alpha_slope] = w.alpha_slope;
        if (!fractions_.suits(w)) fit_fractions(w);
    }

    /// These are for the four states from i on. The guess is of x, u, p and q, and is used up by solve().
    [[nodiscard, gnu::always_inline]] Quad& guess(int row, std::size_t i) {
        return quad_at(layout_.guess[row].in(guess_.data()) + i);
    }
    [[nodiscard, gnu::always_inline]] Quad& solution(int row, std::size_t i) {
        return quad_at(layout_.solution[row].in(results_.data()) + i);
    }
    [[nodiscard]] double* solution(int row) { return layout_.solution[row].in(results_.data()); }
    /// The error weights of the step.
    [[nodiscard, gnu::always_inline]] Quad& weights(std::size_t i) { return quad_at(&weights_[i]); }

    /// For a step of h from `start`, which is padded. A compiled LU may fail where the general one would not.
    [[gnu::always_inline]] Outcome solve(double t, double h, const double* start, bool may_be_compiled) {
        for (std::size_t i = 0; i < layout_.n; i += 4)
            weights(i) = tolerance_.weights(i, quad_at(start + i), quad_at(start + i) + guess(X, i));
        clock_[layout_.t] = is_hybrid_ ? t + h / 2 : t + h;
        clock_[layout_.step] = h;
        clock_[layout_.end_time] = t + h;
        return whole_ != nullptr && may_be_compiled ? solve_whole(start) : solve_in_parts(start, may_be_compiled);
    }
    [[nodiscard]] ShiftedSolver& shifted() { return shifted_; }
    [[nodiscard]] double first_shift() const { return fractions_.roots[FirstReal]; }

private:
    void load_series();
    template <bool IsHybrid>
    friend class PartsOfIteration;

    static constexpr int max_iterations = 8;

    /// From the sizes of the last two changes, in tolerances. Nothing if the iteration should go on.
    [[gnu::always_inline]] static std::optional<Outcome> judge(int iteration, double before, double size) {
        constexpr double accuracy = 0.05;
        // The first iteration removes the linear part of the error, so the rate after it flatters the later ones.
        constexpr double best_rate = 0.005;
        constexpr double slowest_rate = 0.7;
        // Rounding may keep the changes from falling below this.
        constexpr double noise = 0.3;
        // With the rate θ = size / before, what is left is size · θ / (1 − θ).
        const bool leaves_little =
            iteration > 0 && size * size <= accuracy * (before - size) && size * best_rate <= accuracy;
        if (size <= accuracy || leaves_little) return Outcome::Solved;
        if (!(size < infinity)) return Outcome::Undefined;
        // The first two iterations may only pass a change along the chain of derivatives.
        if (iteration > 1 && size > slowest_rate * before) return size <= noise ? Outcome::Solved : Outcome::Diverged;
        return iteration + 1 < max_iterations ? std::nullopt : std::optional(Outcome::Diverged);
    }

    [[gnu::always_inline]] Outcome solve_whole(const double* start) {
        shifted_.use_factors(layout_.factors.in(results_.data()));
        for (int iteration = 1;; iteration += 2) {
            (*whole_)(clock_.data(), start, guess_.data(), results_.data());
            problem_.stats.rhs_evals += is_hybrid_ ? 4 : 2;
            ++problem_.stats.jacobian_evals;
            std::array<LargestOfQuads, 2> sizes;
            for (std::size_t i = 0; i < layout_.n; i += 4) {
                for (std::size_t k = 0; k < sizes.size(); ++k)
                    sizes[k].add(quad_at(layout_.changes[k].in(results_.data()) + i) * weights(i));
            }
            const double size = sizes[1].value();
            if (const auto outcome = judge(iteration, sizes[0].value(), size)) return *outcome;
            std::copy_n(results_.begin(), layout_.solution[R].offset, guess_.begin());
        }
    }

    Outcome solve_in_parts(const double* start, bool may_be_compiled);
    void fit_fractions(const SeriesWeights<double>& weights);

    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_hybrid_;
    Kernel* whole_;
    SeriesNewtonLayout layout_;
    SeriesLayout series_layout_;
    Kernel* series_;
    ShiftedSolver shifted_;
    PartialFractions fractions_;
    ClockArray clock_;  // The kernel of the series reads only its first three.
    AlignedVector guess_, results_, weights_, points_, terms_;
};

}  // namespace odec::runtime
