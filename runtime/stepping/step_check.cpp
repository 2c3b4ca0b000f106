#include "runtime/stepping/step_check.hpp"

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// In tolerances, for the largest defect times the step. A sound segment of high degree comes near it at its end.
constexpr double max_defect = 8;
constexpr double max_plausible_defect = 1e4;
constexpr double wild_retry_share = 0.25;
// In tolerances, for a bound that is seldom tight.
constexpr double max_effect = 2;
constexpr double max_growth_of_size = 1000;
// In units of atol.
constexpr double max_noise = 3;
// Where the defect is sampled in a piece. Not at its very end, beyond which f may not exist.
constexpr std::array defect_places{0.4, 0.95};
// A piece this short holds a singular point, and only the pieces around it can tell whether that matters.
constexpr double sliver = 0x1p-50;
constexpr int max_slivers = 6;
constexpr int max_pieces = 400;
// An argument that is never tame, however short the piece, is rounding noise. Samples this far apart must then do.
constexpr double coarse_piece = 1.0 / 8;
constexpr double least_progress = 1e-6;
constexpr double max_retry_share = 0.9;
constexpr int max_refusals = 60;
// The share of its own size by which an operation that is not tame may change a small state unseen.
constexpr double max_hidden_growth = 0.1;

double time_at(const Segment& segment, double fraction) { return segment.start.high + fraction * segment.step; }

}  // namespace

StepCheck::StepCheck(Problem& problem, const Tolerance& tolerance, SmallStates& small_states)
    : problem_(problem),
      tolerance_(tolerance),
      small_states_(small_states),
      is_active_(!problem.info.is_always_tame()),
      sampler_(problem),
      low_(is_active_ ? in_quads(problem.size) : 0),
      high_(low_),
      rates_(low_),
      slope_(low_),
      weights_(low_),
      held_(low_.size()),
      verdicts_(sampler_.verdicts()) {}

void StepCheck::start(double t) {
    start_ = t;
    longest_ = infinity;
    refusals_ = 0;
    warning_.clear();
}

void StepCheck::hold(double* x) const {
    for (std::size_t i = 0; i < problem_.watched; ++i) x[i] = std::isnan(held_[i]) ? x[i] : held_[i];
}

/// What a state does within its atol is noise, which no step could resolve. Says whether there is such a state.
bool StepCheck::hold_unresolved_states(const Segment& segment) {
    segment.enclose(0.0, 1.0, low_.data(), high_.data());
    is_whole_step_enclosed_ = true;
    bool holds_any = false;
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        const double size = std::max(-low_[i], high_[i]);
        const bool is_noise = size > 0 && size <= max_noise * tolerance_.absolute()[i];
        held_[i] = is_noise ? std::copysign(size, low_[i] + high_[i]) : std::numeric_limits<double>::quiet_NaN();
        holds_any = holds_any || is_noise;
    }
    return holds_any;
}

bool StepCheck::is_tame(const Segment& segment, Piece piece) {
    const double length = piece.to - piece.from;
    for (int j = 0; j < tameness::samples; ++j) {
        segment.evaluate(piece.from + tameness::place(j) * length, sampler_.point(j));
        hold(sampler_.point(j));
    }
    return sampler_.is_tame(time_at(segment, piece.from), length * segment.step, sampler_.point(0),
                            sampler_.point(tameness::samples - 1));
}

/// The most that the operations which the last samples showed not to be tame could do in a whole step, if they went on
/// as in this piece. It is in units of the weights.
double StepCheck::effect(const Segment& segment, Piece piece) {
    if (!std::exchange(is_whole_step_enclosed_, false) || piece.from != 0 || piece.to != 1)
        segment.enclose(piece.from, piece.to, low_.data(), high_.data());
    hold(low_.data());
    hold(high_.data());
    const double from = time_at(segment, piece.from);
    const double to = time_at(segment, piece.to);
    const Box box{std::min(from, to),
                  std::max(from, to),
                  low_.data(),
                  high_.data(),
                  problem_.modes.data(),
                  sampler_.verdicts().data(),
                  problem_.regime() != 0 ? problem_.info.switches.size() : 0};
    problem_.system.bound_effects(problem_.setup, box, rates_.data());
    double worst = 0;
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        if (weights_[i] > 0) worst = std::max(worst, weights_[i] * rates_[i]);
    }
    return worst * std::abs(segment.step);
}

/// In tolerances. The engines themselves answer for leaving the domain of f.
double StepCheck::defect(const Segment& segment, double fraction) {
    double* x = sampler_.point(0);
    segment.evaluate(fraction, x, slope_.data());
    problem_.watched_rates(time_at(segment, fraction), x, rates_.data());
    double worst = 0;
    for (std::size_t i = 0; i < problem_.watched; ++i)
        worst = std::max(worst, weights_[i] * std::abs(slope_[i] - segment.step * rates_[i]));
    return worst;
}

/// An operation that is idle along the segment may have been far from idle where the engine evaluated it, and have led
/// Newton's method to a false root. A stiff model has a large defect too, but one that a small error explains.
bool StepCheck::is_plausible(const Segment& segment) {
    constexpr double middle = 0.5;
    if (defect(segment, middle) <= max_plausible_defect) return true;
    double* x = sampler_.point(0);
    double* nudged_rates = sampler_.point(1);
    // Uneven shares, so that they do not cancel in a difference of states.
    for (std::size_t i = 0; i < problem_.watched; ++i) x[i] += std::cos(static_cast<double>(i)) / weights_[i];
    problem_.watched_rates(time_at(segment, middle), x, nudged_rates);
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        const double explained = 1 / weights_[i] + std::abs(segment.step * (nudged_rates[i] - rates_[i]));
        if (std::abs(slope_[i] - segment.step * rates_[i]) > max_plausible_defect * explained) return false;
    }
    return true;
}

/// For a step that is not tame: 1 if it is sound nevertheless, and otherwise the share of it to try.
double StepCheck::trusted_share(const Candidate& step, const Segment& segment) {
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        // A step that has gone wild must not set its own tolerance.
        const double size = std::abs(step.before[i]);
        const double most = max_growth_of_size * (size + tolerance_.floor(i));
        weights_[i] = 1 / tolerance_.allowed(i, std::clamp(std::abs(step.after[i]), size, most));
    }
    if (effect(segment, {0, 1}) <= max_effect) return is_plausible(segment) ? 1 : wild_retry_share;

    std::ranges::copy(sampler_.verdicts(), verdicts_.begin());
    double cleared = 0;
    double length = 0.5;
    double shortest = sliver;
    bool has_met_feature = false;
    bool may_grow = false;
    for (int pieces = 0, slivers = 0; cleared < 1; ++pieces) {
        if (pieces == max_pieces && cleared > least_progress) return cleared;
        if (pieces == max_pieces || slivers == max_slivers) length = shortest = coarse_piece;
        const Piece piece{cleared, std::min(cleared + length, 1.0)};
        const bool is_resolved = is_tame(segment, piece);
        const bool is_idle = !is_resolved && effect(segment, piece) <= max_effect;
        if (!is_resolved && !is_idle) {
            if (length > shortest) {
                length /= 2;
                may_grow = false;
                continue;
            }
            ++slivers;
        }
        // The bound on the effect leaves out an operation that is tame in this piece, but not in the step.
        has_met_feature = has_met_feature || !is_idle || !std::ranges::equal(sampler_.verdicts(), verdicts_);
        // The error estimate covers the first piece, as it would a step of that length.
        for (std::size_t k = 0; k < defect_places.size() && has_met_feature && cleared > 0; ++k) {
            const double excess = defect(segment, std::lerp(piece.from, piece.to, defect_places[k])) / max_defect;
            if (excess > 1) return std::max(cleared, std::min(0.5, 1 / excess));
        }
        cleared = piece.to;
        if (std::exchange(may_grow, true)) length *= 2;
    }
    return has_met_feature || is_plausible(segment) ? 1 : wild_retry_share;
}

/// A small state is below the notice of the tolerance, and so is a brief spell in which it would grow. The step is
/// therefore judged again as if such states were just large enough to count.
double StepCheck::share_for_small_states(const Segment& segment) {
    constexpr double least_share = 1e-9;
    small_states_.lift(held_.data());
    std::ranges::fill(weights_, 0.0);
    small_states_.lift(weights_.data());
    for (double& weight : weights_) weight = weight > 0 ? 1 / weight : 0;
    for (double share = 1; share > least_share;) {
        if (is_tame(segment, {0, share}) || share * effect(segment, {0, share}) <= max_hidden_growth) return share;
        share /= 2;
        small_states_.alert();
    }
    return 1;
}

void StepCheck::note_pole(const Candidate& step, const Segment& segment) {
    if (!warning_.empty() || is_tame(segment, {0, 1}) || effect(segment, {0, 1}) < infinity) return;
    const auto state = static_cast<std::size_t>(std::ranges::max_element(rates_) - rates_.begin());
    warning_ = passed_pole(problem_, step.t, step.after, state).what();
}

bool StepCheck::refuses(Candidate& step) {
    const Segment& segment = step.segment();
    for (int j = 1; j + 1 < tameness::samples; ++j) segment.evaluate(tameness::place(j), sampler_.point(j));
    double share = 1;
    if (!sampler_.is_tame(step.t, step.h, step.before, step.after)) {
        small_states_.resolve_near_zero(step.t, step.before, step.after);
        if (!hold_unresolved_states(segment) || !is_tame(segment, {0, 1})) share = trusted_share(step, segment);
        if (share == 1 && small_states_.has_fallen()) share = share_for_small_states(segment);
    }
    if (share < 1) {
        // The shortest steps pass, so a solution that truly crosses a singularity is not held up for ever.
        const double shortest = 4 * epsilon * (std::abs(step.t) + std::abs(step.t - start_));
        if (std::abs(step.h) > 2 * shortest && ++refusals_ < max_refusals) {
            longest_ = std::max(std::min(share, max_retry_share) * std::abs(step.h), shortest);
            passes_ = 0;
            return true;
        }
        note_pole(step, segment);
    }
    pass();
    return false;
}

void StepCheck::report(std::vector<std::string>& warnings) const {
    if (!warning_.empty() && std::ranges::find(warnings, warning_) == warnings.end()) warnings.push_back(warning_);
}

}  // namespace odec::runtime
