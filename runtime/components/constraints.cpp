#include "runtime/components/constraints.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// An exponential that starts far too high comes down by one e-fold in each.
constexpr int max_iterations = 1000;
constexpr int max_halvings = 60;
constexpr int other_guesses = 12;
constexpr double accuracy = 1e-9;
// Newton's threshold, relative to the accuracy asked for. It takes one more step from there.
constexpr double converged = 1e-2;
// These two drifts are in tolerances.
constexpr double max_drift = 30;
constexpr double harmful_drift = 200;
constexpr double sharpest_cut = 0.01;
constexpr int max_refusals = 6;
// These two are relative to the terms of a constraint.
constexpr double visible_fraction = 1e-3;
constexpr double rounding = 1000 * epsilon;
// The fraction of a drift that one step damps. Every engine is stable at that.
constexpr double damping_per_step = 0.1;
// Damping can itself shorten the steps, so it follows them down only by this factor in each.
constexpr double step_memory = 0.95;
// An unknown is allowed at least this fraction of the error that the tolerance of the other states leaves in it.
constexpr double least_error_fraction = 0.01;
// If a step of Newton's method will square its error, it is allowed this fraction of the root of the tolerance.
constexpr double fraction_before_squaring = 3e-3;
// The tail of a pulse is not followed into underflow.
constexpr double least_floor = 1e-60;

}  // namespace

Constraints::Constraints(Problem& problem, const Tolerance& tolerance, State& state)
    : problem_(problem),
      tolerance_(tolerance),
      state_(state),
      layout_(problem.size, problem.info.unknowns),
      kernel_(problem.kernel(KernelKind::Constraints)),
      first_(layout_.n - layout_.m),
      results_(layout_.size(Array::Result)),
      target_(layout_.m),
      zeros_(target_),
      guess_(target_),
      from_(target_),
      direction_(target_),
      weights_(target_),
      atol_(target_) {}

void Constraints::start(double, const double*) {
    target_ = state_.blurs = zeros_;
    state_.usual_step = 0;
}

void Constraints::evaluate(double t, const double* x, const Vector& target) {
    kernel_(&t, x, target.data(), results_.data());
}

void Constraints::begin_instant(double t, const double* x, bool is_by_host) {
    if (is_by_host) return std::fill(target_.begin(), target_.end(), 0.0);
    evaluate(t, x, zeros_);
    std::ranges::transform(std::span(layout_.residual.in(results_.data()), layout_.m), target_.begin(), finite_or_zero);
}

/// Against the accuracy that is asked of Newton's method, whatever the tolerance. NaN if it does not exist.
double Constraints::correction_size(const double* x) const {
    Largest size;
    for (std::size_t k = 0; k < layout_.m; ++k)
        size.add(correction(k) == 0 ? 0 : correction(k) / (accuracy * std::abs(x[first_ + k]) + rounding * blur(k)));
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
        if (!all_finite(layout_.correction.in(results_.data()), m)) return false;
        std::copy_n(z, m, from_.begin());
        std::copy_n(layout_.correction.in(results_.data()), m, direction_.begin());
        for (std::size_t k = 0; k < m; ++k) {
            const double weight = 1 / results_[layout_.term_sizes[k].offset];
            weights_[k] = weight > 0 && weight < infinity ? weight : 1;
        }
        const bool is_near = size <= 1 || drift(x) <= converged;
        const double before = misfit();
        for (int halvings = 0;; ++halvings) {
            for (std::size_t k = 0; k < m; ++k) z[k] = from_[k] - std::ldexp(direction_[k], -halvings);
            if (size <= converged) return true;
            evaluate(t, x, target);
            if (misfit() < before && all_finite(layout_.correction.in(results_.data()), m)) break;
            if (!is_near && halvings < max_halvings) continue;
            // Rounding, if the correction is that small.
            std::ranges::copy(from_, z);
            return is_near;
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

bool Constraints::settle(double t, double* x) {
    evaluate(t, x, target_);
    const bool is_exact = std::ranges::all_of(target_, [](double target) { return target == 0; });
    const double size = correction_size(x);
    if (size <= converged || (!is_exact && (size <= 1 || drift(x) <= converged))) {
        note_blurs();
        return false;
    }
    if (!solve(t, x, target_)) throw no_solution(t, x);
    note_blurs();
    return true;
}

Failure Constraints::no_solution(double t, const double* x) {
    evaluate(t, x, zeros_);
    std::size_t worst = 0;
    const auto miss = [&](std::size_t k) { return std::abs(correction(k)); };
    for (std::size_t k = 1; k < layout_.m && miss(worst) < infinity; ++k) worst = miss(k) <= miss(worst) ? worst : k;
    return Failure(
        Cause::Constraints, t,
        fmt::format(
            "no value of `{}` near {:.6g} meets the constraints. They may have no solution here, or not determine "
            "it, as when their index is above 1. If they have one, give a nearer guess.",
            problem_.info.state_name(first_ + worst), x[first_ + worst]));
}

std::optional<Failure> Constraints::project(double t, double* x) {
    std::copy_n(x + first_, layout_.m, guess_.begin());
    if (iterate(t, x, zeros_)) return std::nullopt;
    std::ranges::copy(guess_, x + first_);
    evaluate(t, x, zeros_);
    return drift(x) <= max_drift ? std::nullopt : std::optional(no_solution(t, x));
}

/// It follows evaluate(), and gives the largest residual or the largest correction, whichever is fewer tolerances.
double Constraints::drift(const double* x) const { return drift(x, {tolerance_.absolute() + first_, layout_.m}); }

double Constraints::drift(const double* x, std::span<const double> atol) const {
    const auto ratio = [](double miss, double allowed) { return miss == 0 ? 0 : miss / allowed; };
    Largest residuals;
    Largest corrections;
    for (std::size_t k = 0; k < layout_.m; ++k) {
        const double size = finite_or_zero(results_[layout_.term_sizes[k].offset]);
        residuals.add(ratio(results_[layout_.residual[k].offset], tolerance_.relative() * size));
        corrections.add(ratio(correction(k), atol[k] + tolerance_.relative() * std::abs(x[first_ + k])));
    }
    return std::fmin(residuals.value(), corrections.value());
}

void Constraints::note_blurs() {
    for (std::size_t k = 0; k < layout_.m; ++k) state_.blurs[k] = blur(k);
}

/// `atol` is that of the unknowns alone.
void Constraints::find_atol(const Tolerance& tolerance, const double* x, std::span<double> atol) const {
    const double exact = std::max(rounding, least_error_fraction * tolerance.relative());
    const double rough = std::max(exact, fraction_before_squaring * std::sqrt(tolerance.relative()));
    // An unknown may drive a state that is followed far down, and must then go with it.
    double least = least_floor;
    for (std::size_t i = 0; i < first_; ++i) least = std::min(least, rounding * tolerance.allowed(i, x[i]));
    least = std::max(least, std::numeric_limits<double>::min());
    for (std::size_t k = 0; k < layout_.m; ++k) {
        atol[k] = problem_.info.are_unknowns_read_raw
                      ? std::max(tolerance.absolute()[first_ + k], exact * state_.blurs[k])
                      : std::max(rough * state_.blurs[k], least);
    }
}

void Constraints::propose_atol(const Tolerance& tolerance, const double* x, std::span<double> atol) {
    find_atol(tolerance, x, atol.subspan(first_));
}

/// Against the atol that the unknowns will have at that point.
double Constraints::drift_after_step(double t, const double* x) {
    evaluate(t, x, zeros_);
    note_blurs();
    find_atol(tolerance_, x, atol_);
    return drift(x, atol_);
}

Verdict Constraints::judge(Step& step) {
    const double drifted = drift_after_step(step.t + step.h, step.after);
    if (!(drifted > harmful_drift) || step.refusals >= max_refusals || &step.tolerance != &tolerance_) return {};
    return Verdict::retry("constraint-drift", std::abs(step.h) * std::max(harmful_drift / 2 / drifted, sharpest_cut));
}

Verdict Constraints::arrive(Step& step) {
    state_.usual_step = std::max(std::abs(step.h), step_memory * state_.usual_step);
    // It goes in powers of two, so that it seldom changes.
    const double damping = std::exp2(std::floor(std::log2(2 * damping_per_step / state_.usual_step)));
    if (problem_.set_internal(problem_.info.internals.damping, finite_or_zero(std::copysign(damping, step.h))))
        problem_.bind_parameters();
    const double drifted = drift_after_step(step.end, step.after);
    // At a fixed step, a drift that is a visible part of the terms may mean that the step has passed a fold.
    const bool is_tolerable =
        drifted <= max_drift || (step.is_fixed && drifted * tolerance_.relative() <= visible_fraction);
    return is_tolerable ? Verdict{} : Verdict::project("constraint-drift");
}

}  // namespace odec::runtime
