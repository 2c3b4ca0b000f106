#include "runtime/problem/constraints.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// An exponential that starts far too high comes down by one e-fold in each.
constexpr int max_iterations = 1000;
constexpr int max_halvings = 60;
constexpr int other_guesses = 12;
// In tolerances. Newton's method takes one more step from there.
constexpr double converged = 1e-3;
constexpr double max_drift = 30;
// Of the terms of a constraint.
constexpr double rounding = 1000 * epsilon;
// The share of a drift that one step damps. Every engine is stable at that.
constexpr double damping_per_step = 0.1;

}  // namespace

Constraints::Constraints(Problem& problem, Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      layout_(problem.size, problem.info.unknowns),
      kernel_(problem.kernel(KernelKind::Constraints)),
      first_(layout_.n - layout_.m),
      results_(layout_.size(Array::Result)),
      target_(layout_.m),
      zeros_(target_),
      guess_(target_),
      from_(target_),
      direction_(target_),
      weights_(target_) {}

void Constraints::evaluate(double t, const double* x, const Vector& target) {
    kernel_(&t, x, target.data(), results_.data());
}

void Constraints::hold(double t, const double* x) {
    evaluate(t, x, zeros_);
    std::ranges::transform(std::span(layout_.residual.in(results_.data()), layout_.m), target_.begin(), finite_or_zero);
}

/// In tolerances; NaN if it does not exist.
double Constraints::correction_size(const double* x) const {
    Largest size;
    for (std::size_t k = 0; k < layout_.m; ++k) {
        const double noise = rounding * finite_or_zero(std::abs(results_[layout_.blur[k].offset]));
        const bool is_met = results_[layout_.correction[k].offset] == 0;
        size.add(is_met ? 0
                        : results_[layout_.correction[k].offset] /
                              (tolerance_.allowed(first_ + k, x[first_ + k]) + noise));
    }
    return size.value();
}

/// Newton's method. A step is halved until the residuals shrink, each against the size of its terms at the step's
/// start.
bool Constraints::iterate(double t, double* x, const Vector& target) {
    const std::size_t m = layout_.m;
    double* const z = x + first_;
    const auto misfit = [&] {
        double sum = 0;
        for (std::size_t k = 0; k < m; ++k)
            sum += std::pow((results_[layout_.residual[k].offset] - target[k]) * weights_[k], 2);
        return sum;
    };
    evaluate(t, x, target);
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const double size = correction_size(x);
        if (!(size < infinity)) return false;
        std::copy_n(z, m, from_.begin());
        std::copy_n(layout_.correction.in(results_.data()), m, direction_.begin());
        for (std::size_t k = 0; k < m; ++k) weights_[k] = finite_or_zero(1 / results_[layout_.term_sizes[k].offset]);
        const double before = misfit();
        for (int halvings = 0;; ++halvings) {
            for (std::size_t k = 0; k < m; ++k) z[k] = from_[k] - std::ldexp(direction_[k], -halvings);
            if (size <= converged) return true;
            evaluate(t, x, target);
            if (misfit() < before && correction_size(x) < infinity) break;
            if (size > 1 && halvings < max_halvings) continue;
            // Rounding, if the correction is within the tolerance.
            std::ranges::copy(from_, z);
            return size <= 1;
        }
    }
    return false;
}

/// The guess may lie where the Jacobian is singular, as 0 does for z² = 4, or in a trough. Others are then tried around
/// it.
bool Constraints::solve(double t, double* x, const Vector& target) {
    double* const z = x + first_;
    std::copy_n(z, layout_.m, guess_.begin());
    for (int attempt = 0; !iterate(t, x, target); ++attempt) {
        const double reach = std::pow(10.0, std::floor(attempt / 2.0) - 3) * (attempt % 2 == 0 ? 1 : -1);
        for (std::size_t k = 0; k < layout_.m; ++k)
            z[k] =
                guess_[k] + (attempt < other_guesses ? reach * (1 + std::abs(guess_[k])) * (1.5 + std::sin(k) / 2) : 0);
        if (attempt == other_guesses) return false;
    }
    return true;
}

bool Constraints::follow(double t, double* x) {
    evaluate(t, x, target_);
    const bool is_exact = std::ranges::all_of(target_, [](double target) { return target == 0; });
    const double size = correction_size(x);
    if (size <= converged || (size <= 1 && !is_exact)) {
        allow_for_rounding();
        return false;
    }
    if (!solve(t, x, target_)) {
        evaluate(t, x, target_);
        std::size_t worst = 0;
        const auto miss = [&](std::size_t k) { return std::abs(results_[layout_.correction[k].offset]); };
        for (std::size_t k = 1; k < layout_.m && miss(worst) < infinity; ++k)
            worst = miss(k) <= miss(worst) ? worst : k;
        throw Failure(
            t,
            fmt::format(
                "no value of `{}` near {:.6g} meets the constraints. They may have no solution here, or not determine "
                "it, as when their index is above 1. If they have one, give a nearer guess.",
                problem_.info.state_name(first_ + worst), x[first_ + worst]));
    }
    allow_for_rounding();
    return true;
}

void Constraints::project(double t, double* x) {
    std::copy_n(x + first_, layout_.m, guess_.begin());
    if (!iterate(t, x, zeros_)) std::ranges::copy(guess_, x + first_);
}

/// An unknown that is a small difference of large terms cannot be had more exactly than they are.
void Constraints::allow_for_rounding() {
    for (std::size_t k = 0; k < layout_.m; ++k)
        tolerance_.raise_floor(first_ + k, rounding * finite_or_zero(std::abs(results_[layout_.blur[k].offset])));
}

bool Constraints::review(double t, const double* x, double step) {
    // In powers of two, so that it seldom changes.
    const double damping = std::copysign(std::exp2(std::floor(std::log2(2 * damping_per_step / std::abs(step)))), step);
    if (problem_.set_internal(problem_.info.internals.damping, finite_or_zero(damping))) problem_.bind_parameters();
    evaluate(t, x, zeros_);
    allow_for_rounding();
    bool is_off = false;
    for (std::size_t k = 0; k < layout_.m; ++k)
        is_off = is_off || std::abs(results_[layout_.residual[k].offset]) >
                               max_drift * tolerance_.relative() * results_[layout_.term_sizes[k].offset];
    return is_off && correction_size(x) > max_drift;
}

}  // namespace odec::runtime
