#include "runtime/components/constraints.hpp"

#include <fmt/format.h>

#include <ranges>

namespace odec::runtime {
namespace {

// These drifts are in tolerances.
constexpr double negligible_drift = 0.1;
constexpr double harmful_drift = 30;
constexpr double sharpest_cut = 0.01;
constexpr int max_refusals = 6;
// This is a fraction of the terms of a constraint.
constexpr double rounding = 1000 * epsilon;
// An unknown is allowed this fraction of the error that the tolerance of the states leaves in it.
constexpr double fraction_of_error = 0.1;
// Where a constraint is flat, its unknown may be so many times less accurate, lest it ring and hold back the steps.
constexpr double slack_if_flat = 1000;
// An unknown may rise from 0 with no derivative there. Its atol is at least this fraction of the least that a state
// has.
constexpr double least_fraction = 1e-12;

/// The fraction of its terms by which a constraint may miss.
double accuracy_at(const Tolerance& tolerance) { return std::max(rounding, fraction_of_error * tolerance.relative()); }

}  // namespace

Constraints::Constraints(Problem& problem, const Tolerance& tolerance, State& state)
    : problem_(problem),
      tolerance_(tolerance),
      state_(state),
      unknowns_(problem.unknowns()),
      first_(problem.info.first_unknown()),
      count_(problem.info.unknowns),
      held_(count_),
      held_invariants_(problem.info.invariants.size()),
      leeway_(count_),
      shifts_(count_) {
    state_.sides.resize(count_);
    unknowns_.sides = state_.sides.data();
    if (!problem.info.invariants.empty()) invariants_.emplace(problem);
}

void Constraints::start(double, const double* x) {
    state_.met = {};
    for (std::size_t k = 0; k < count_; ++k) state_.sides[k] = std::copysign(1.0, x[first_ + k]);
    unknowns_.reset();
    unknowns_.least_size = least_fraction * least_fraction * default_atol;
    std::ranges::fill(held_, 0.0);
    std::ranges::fill(held_invariants_, 0.0);
}

double Constraints::allowed_residual(std::size_t k, const Tolerance& tolerance, const double* x) const {
    return accuracy_at(tolerance) * unknowns_.term_size(k) + unknowns_.spread(k, tolerance, x);
}

void Constraints::propose_atol(const Tolerance& tolerance, double t, const double* x, std::span<double> atol) {
    // An unknown may drive a state that is followed far down, and must then go with it.
    double least = default_atol;
    for (std::size_t i = 0; i < first_; ++i) least = std::min(least, tolerance.allowed(i, x[i]));
    least = std::max(least_fraction * least, least_atol);
    unknowns_.least_size = least_fraction * least;

    // The terms carry the states' relative errors, and a nudge shows what their absolute ones do.
    point_.assign(x, x + problem_.size);
    for (std::size_t i = 0; i < first_; ++i)
        point_[i] += std::copysign(fraction_of_error * Unknowns::uneven(i) * tolerance.absolute()[i], x[i]);
    unknowns_.evaluate(t, point_.data());
    for (std::size_t k = 0; k < count_; ++k) leeway_[k] = unknowns_.residual(k);
    unknowns_.evaluate(t, x);
    for (std::size_t k = 0; k < count_; ++k)
        leeway_[k] = finite_or_zero(std::abs(leeway_[k] - unknowns_.residual(k))) +
                     accuracy_at(tolerance) * unknowns_.term_size(k);
    shifts_ = leeway_;
    bool is_linear = unknowns_.factor();
    unknowns_.find_leeways(leeway_.data());
    for (std::size_t k = 0; k < count_; ++k) {
        atol[first_ + k] = std::max(leeway_[k], least);
        is_linear = is_linear && slack_if_flat * slack_if_flat * leeway_[k] <= std::abs(x[first_ + k]);
    }
    for (std::size_t k = 0; k < count_; ++k) unknowns_.allowed_residuals[k] = allowed_residual(k, tolerance, x);
    rings_ = false;
    if (!is_linear) allow_for_bends(t, x, least, atol);
}

/// Where a constraint is flat, as q·|q| is at 0, its slope says nothing of how far the unknown may move. So this solves
/// for far larger residuals than those in `shifts_`, and allows as much of the shift as the slope fails to explain.
void Constraints::allow_for_bends(double t, const double* x, double least, std::span<double> atol) {
    for (std::size_t k = 0; k < count_; ++k) {
        leeway_[k] = slack_if_flat * Unknowns::uneven(k) * shifts_[k];
        shifts_[k] = finite_or_zero(unknowns_.residual(k)) + leeway_[k];
    }
    unknowns_.divide(leeway_.data());
    point_.assign(x, x + problem_.size);
    const bool is_solved = !unknowns_.solve(t, point_.data(), Unknowns::effort_in_a_step, shifts_.data());
    for (std::size_t i = first_; i < problem_.size; ++i) {
        const double size = std::abs(x[i]);
        const double shift = std::abs(point_[i] - x[i]);
        const double by_slope = std::abs(leeway_[i - first_]);
        // A shift that is lost in the errors of the others says nothing.
        if (is_solved && std::max(shift, by_slope) < atol[i]) continue;
        const double bend = std::abs(shift - by_slope) / std::max(shift, by_slope);
        const bool is_flat = is_solved && bend > 0.5;
        atol[i] = std::max(is_solved ? std::max(shift * bend, is_flat ? 0 : atol[i]) : std::min(atol[i], size), least);
        rings_ = rings_ || (is_flat && size > atol[i] / slack_if_flat && size < atol[i]);
    }
}

/// It is in tolerances, and NaN if a constraint has no value.
double Constraints::drift(double t, const double* x, const Tolerance& tolerance) {
    unknowns_.evaluate(t, x);
    Largest drift;
    for (std::size_t k = 0; k < count_; ++k)
        drift.add(unknowns_.residual(k) == 0 ? 0 : unknowns_.residual(k) / allowed_residual(k, tolerance, x));
    return drift.value();
}

Verdict Constraints::judge(Step& step) {
    double drifted = drift(step.t + step.h, step.after, step.tolerance);
    if (!(drifted > harmful_drift) || step.refusals >= max_refusals) return {};
    // Next to a multiple root, a residual says little of how far off the unknown is.
    point_.assign(step.after, step.after + problem_.size);
    if (!unknowns_.solve(step.t + step.h, point_.data(), Unknowns::effort_in_a_step)) {
        add_scaled(point_.data(), -1, step.after, problem_.size);
        drifted = std::min(drifted, step.tolerance.norm(point_.data(), step.after, step.after));
    }
    if (drifted <= harmful_drift) return {};
    return Verdict::retry("constraint-drift", std::abs(step.h) * std::max(harmful_drift / 2 / drifted, sharpest_cut));
}

/// Within its tolerance of 0, the errors of a step decide an unknown's sign. They must not choose between two roots.
void Constraints::keep_sides(double t, double* x, const Tolerance& tolerance) {
    bool may_have_strayed = false;
    point_.assign(x, x + problem_.size);
    for (std::size_t i = first_; i < problem_.size; ++i) {
        if (std::abs(state_.met.x[i]) > tolerance.absolute()[i])
            state_.sides[i - first_] = std::copysign(1.0, state_.met.x[i]);
        if (std::abs(state_.met.x[i]) > tolerance.absolute()[i] || x[i] * state_.sides[i - first_] >= 0) continue;
        point_[i] = -x[i];
        may_have_strayed = true;
    }
    if (!may_have_strayed) return;
    // A root on the other side is another branch only if the constraint slopes the other way there.
    unknowns_.evaluate(t, x);
    unknowns_.factor();
    const Vector signs = unknowns_.signature();
    if (unknowns_.solve(t, point_.data(), Unknowns::effort_in_a_step)) return;
    if (!unknowns_.agrees_with(signs) && unknowns_.agrees_with(std::span(signs).first(unknowns_.divisors())))
        std::ranges::copy(point_, x);
}

void Constraints::correct(Step& step, double* x) {
    keep_sides(step.end, x, step.tolerance);
    // What is left must be within the tolerance of the next step, which may be far tighter than this one's.
    unknowns_.evaluate(step.end, x);
    const auto is_met = [&](std::size_t k) {
        return std::abs(unknowns_.residual(k)) <=
               negligible_drift * accuracy_at(step.tolerance) * unknowns_.term_size(k);
    };
    if (invariants_ || !std::ranges::all_of(std::views::iota(std::size_t{0}, count_), is_met)) {
        if (const std::optional<Failure> failure = project(step.end, x)) throw Failure(*failure);
    }
    state_.met.x.assign(x, x + problem_.size);
}

std::optional<Failure> Constraints::project(double t, double* x) {
    const std::optional<std::size_t> lost = unknowns_.solve(t, x, Unknowns::effort_at_an_instant);
    // No row is to show −0.
    for (std::size_t i = first_; i < problem_.size; ++i) x[i] += 0.0;
    if (!lost) return invariants_ ? invariants_->project(t, x) : std::nullopt;
    // The errors of the states may have taken them just past a double root, as of q² = h at h = 0.
    return drift(t, x, tolerance_) <= harmful_drift ? std::nullopt : std::optional(no_solution(problem_, t, x, *lost));
}

void Constraints::remember(const double* x) {
    state_.met.x.assign(x, x + problem_.size);
    state_.met.parameters.assign(problem_.setup.parameters.begin(), problem_.setup.parameters.end());
    state_.met.modes = problem_.modes;
}

void Constraints::begin_instant(double t, const double* x, bool is_by_host) {
    std::ranges::fill(held_, 0.0);
    std::ranges::fill(held_invariants_, 0.0);
    if (is_by_host) return;
    remember(x);
    unknowns_.evaluate(t, x);
    for (std::size_t k = 0; k < count_; ++k) held_[k] = finite_or_zero(unknowns_.residual(k));
    if (!invariants_) return;
    invariants_->evaluate(t, x);
    for (std::size_t k = 0; k < held_invariants_.size(); ++k) held_invariants_[k] = invariants_->residual(k);
}

bool Constraints::is_held(double t, const double* x) {
    unknowns_.evaluate(t, x);
    for (std::size_t k = 0; k < count_; ++k) {
        const double slack = held_[k] != 0 ? rounding : 4 * epsilon;
        if (!(std::abs(unknowns_.residual(k) - held_[k]) <= slack * unknowns_.term_size(k))) return false;
    }
    return true;
}

/// Whether an event or the host has set an unknown.
bool Constraints::has_new_guess(const double* x) const {
    for (std::size_t i = first_; i < problem_.size; ++i) {
        if (!(std::abs(x[i] - state_.met.x[i]) <= harmful_drift * tolerance_.allowed(i, x[i]))) return true;
    }
    return false;
}

bool Constraints::settle_invariants(double t, double* x, bool is_start) {
    // Initial values that were typed to six digits are mended in silence.
    constexpr double noteworthy = 1e-5;
    if (!invariants_) return false;
    invariants_->evaluate(t, x);
    if (!invariants_->find_broken(rounding, held_invariants_.data())) return false;
    const std::optional<std::size_t> broken = is_start ? invariants_->find_broken(noteworthy) : std::nullopt;
    point_.assign(x, x + problem_.size);
    if (const std::optional<Failure> failure = project(t, x)) throw Failure(*failure);
    std::ranges::fill(held_, 0.0);
    invariants_->evaluate(t, x);
    for (std::size_t k = 0; k < held_invariants_.size(); ++k) held_invariants_[k] = invariants_->residual(k);
    if (!broken) return true;
    std::size_t most = 0;
    for (std::size_t i = 1; i < first_; ++i)
        most = std::abs(x[i] - point_[i]) > std::abs(x[most] - point_[most]) ? i : most;
    problem_.warn(
        {Cause::Inconsistent, t,
         fmt::format("the initial values do not meet the constraint on line {}, or its derivatives. The run "
                     "starts from some that do: `{}` is {:.9g}, and not {:.9g}.",
                     problem_.info.invariants[*broken].line, problem_.info.state_name(most), x[most], point_[most])});
    return true;
}

bool Constraints::settle(double t, double* x) {
    const bool is_start = state_.met.x.empty();
    bool has_moved = !is_held(t, x);
    if (has_moved) {
        point_.assign(x, x + problem_.size);
        is_start || has_new_guess(x) ? solve_from_guess(problem_, t, x, held_.data())
                                     : solve_across_jump(problem_, t, state_.met, x, held_.data());
        // What is left of the residuals is then rounding.
        const auto stays = [&](double a, double b) {
            return std::abs(a - b) <= 1e-9 * std::abs(a) + unknowns_.least_size;
        };
        has_moved = !std::equal(point_.begin(), point_.end(), x, stays);
    }
    has_moved = settle_invariants(t, x, is_start) || has_moved;
    remember(x);
    return has_moved;
}

}  // namespace odec::runtime
