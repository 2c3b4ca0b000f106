#include "runtime/monitors/resolution_monitor.hpp"

#include <algorithm>
#include <array>

#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {
namespace {

// The largest defect times the step may be so many tolerances. A sound segment of high degree comes near that.
constexpr double max_defect = 8;
constexpr double max_plausible_defect = 1e4;
constexpr double implausible_step_factor = 0.25;
// The bound on an effect is seldom tight, so it may be so many tolerances.
constexpr double max_effect = 2;
constexpr double max_growth_of_size = 1000;
// The defect is not sampled at the very end of a piece, beyond which f may not exist.
constexpr std::array defect_places{0.4, 0.95};
// A piece this short holds a singular point, and only the pieces around it can tell whether that matters.
constexpr double sliver = 0x1p-50;
constexpr int max_slivers = 6;
constexpr int max_pieces = 400;
// An argument that is never resolved, however short the piece, is rounding noise. Samples this far apart must then do.
constexpr double coarse_piece = 1.0 / 8;
constexpr double least_progress = 1e-6;
constexpr double max_retry_factor = 0.9;
constexpr int max_refusals = 60;
// An unresolved operation may change a small state unseen by this fraction of its size.
constexpr double max_hidden_growth = 0.1;

double time_at(const Segment& segment, double fraction) { return segment.start.high + fraction * segment.step; }

/// The shortest steps pass, so a solution that truly crosses a singularity is not held up for ever.
Verdict shorten(const Step& step, double start_of_run, double factor, std::string_view reason) {
    const double shortest = 4 * epsilon * (std::abs(step.t) + std::abs(step.t - start_of_run));
    if (factor == 1 || std::abs(step.h) <= 2 * shortest || step.refusals + 1 >= max_refusals) return {};
    return Verdict::retry(reason, std::max(std::min(factor, max_retry_factor) * std::abs(step.h), shortest));
}

}  // namespace

OperationBounds::OperationBounds(Problem& problem)
    : problem_(problem), sampler_(problem), low_(in_quads(problem.size)), high_(low_), bounds_(low_) {}

void OperationBounds::hold(double* x) const {
    for (std::size_t i = 0; i < held.size(); ++i) x[i] = std::isnan(held[i]) ? x[i] : held[i];
}

bool OperationBounds::hold_noise(const Segment& segment, const Tolerance& tolerance) {
    constexpr double max_noise = 3;
    segment.enclose(0.0, 1.0, low_.data(), high_.data());
    held.resize(problem_.watched);
    bool holds_any = false;
    for (std::size_t i = 0; i < held.size(); ++i) {
        const double size = std::max(-low_[i], high_[i]);
        const bool is_noise = size > 0 && size <= max_noise * tolerance.absolute()[i];
        held[i] = is_noise ? std::copysign(size, low_[i] + high_[i]) : std::nan("");
        holds_any = holds_any || is_noise;
    }
    return holds_any;
}

bool OperationBounds::resolves(const Segment& segment, const double* before, const double* after) {
    for (int j = 1; j + 1 < resolution::samples; ++j) segment.evaluate(resolution::place(j), sampler_.point(j));
    return sampler_.is_resolved(segment.start.high, segment.step, before, after);
}

bool OperationBounds::resolves(const Segment& segment, Piece piece) {
    const double length = piece.to - piece.from;
    for (int j = 0; j < resolution::samples; ++j) {
        segment.evaluate(piece.from + resolution::place(j) * length, sampler_.point(j));
        hold(sampler_.point(j));
    }
    return sampler_.is_resolved(time_at(segment, piece.from), length * segment.step, sampler_.point(0),
                                sampler_.point(resolution::samples - 1));
}

double OperationBounds::effect(const Segment& segment, Piece piece, const AlignedVector& weights) {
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
                  problem_.regime() != 0 ? problem_.info.switches.size() : 0,
                  problem_.setup.past};
    problem_.system.bound_effects(problem_.setup, box, bounds_.data());
    const std::size_t first_unknown = problem_.info.first_unknown();
    double worst = 0;
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        if (!(weights[i] > 0)) continue;
        // The row of an unknown holds its constraint, which does not add up over the step.
        const double weight = i < first_unknown ? weights[i] * std::abs(segment.step)
                                                : 1 / problem_.unknowns().allowed_residuals[i - first_unknown];
        worst = std::max(worst, weight * bounds_[i]);
    }
    return worst;
}

std::size_t OperationBounds::most_affected() const {
    return static_cast<std::size_t>(std::ranges::max_element(bounds_) - bounds_.begin());
}

ResolutionMonitor::ResolutionMonitor(Problem& problem)
    : problem_(problem),
      bounds_(problem),
      weights_(in_quads(problem.size)),
      x_(weights_),
      rates_(weights_),
      slope_(weights_),
      nudged_rates_(weights_),
      verdicts_(bounds_.verdicts()) {}

/// It is in tolerances. The engines themselves answer for leaving the domain of f.
double ResolutionMonitor::defect(const Segment& segment, double fraction) {
    segment.evaluate(fraction, x_.data(), slope_.data());
    problem_.watched_rates(time_at(segment, fraction), x_.data(), rates_.data());
    double worst = 0;
    for (std::size_t i = 0; i < problem_.watched; ++i)
        worst = std::max(worst, weights_[i] * std::abs(slope_[i] - segment.step * rates_[i]));
    return worst;
}

/// An operation that is idle along the segment may have been far from idle where the engine evaluated it, and have led
/// Newton's method to a false root. A stiff model has a large defect too, but one that a small error explains.
bool ResolutionMonitor::is_plausible(const Segment& segment) {
    constexpr double middle = 0.5;
    if (defect(segment, middle) <= max_plausible_defect) return true;
    // The nudges are uneven, so that they do not cancel in a difference of states.
    for (std::size_t i = 0; i < problem_.watched; ++i) x_[i] += std::cos(static_cast<double>(i)) / weights_[i];
    problem_.watched_rates(time_at(segment, middle), x_.data(), nudged_rates_.data());
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        const double explained = 1 / weights_[i] + std::abs(segment.step * (nudged_rates_[i] - rates_[i]));
        if (std::abs(slope_[i] - segment.step * rates_[i]) > max_plausible_defect * explained) return false;
    }
    return true;
}

/// The last samples have shown that the step is not resolved. This gives 1 if it is sound nevertheless.
double ResolutionMonitor::trusted_fraction(const Segment& segment) {
    if (bounds_.effect(segment, {}, weights_) <= max_effect) return is_plausible(segment) ? 1 : implausible_step_factor;
    std::ranges::copy(bounds_.verdicts(), verdicts_.begin());
    double cleared = 0;
    double length = 0.5;
    double shortest = sliver;
    bool has_met_feature = false;
    bool may_grow = false;
    for (int pieces = 0, slivers = 0; cleared < 1; ++pieces) {
        if (pieces == max_pieces && cleared > least_progress) return cleared;
        if (pieces == max_pieces || slivers == max_slivers) length = shortest = coarse_piece;
        const Piece piece{cleared, std::min(cleared + length, 1.0)};
        const bool is_resolved = bounds_.resolves(segment, piece);
        const bool is_idle = !is_resolved && bounds_.effect(segment, piece, weights_) <= max_effect;
        if (!is_resolved && !is_idle) {
            if (length > shortest) {
                length /= 2;
                may_grow = false;
                continue;
            }
            ++slivers;
        }
        // The bound on the effect leaves out an operation that is resolved in this piece, but not in the step.
        has_met_feature = has_met_feature || !is_idle || !std::ranges::equal(bounds_.verdicts(), verdicts_);
        // The error estimate covers the first piece, as it would a step of that length.
        for (std::size_t k = 0; k < defect_places.size() && has_met_feature && cleared > 0; ++k) {
            const double excess = defect(segment, std::lerp(piece.from, piece.to, defect_places[k])) / max_defect;
            if (excess > 1) return std::max(cleared, std::min(0.5, 1 / excess));
        }
        cleared = piece.to;
        if (std::exchange(may_grow, true)) length *= 2;
    }
    return has_met_feature || is_plausible(segment) ? 1 : implausible_step_factor;
}

Verdict ResolutionMonitor::judge(Step& step) {
    if (step.is_resolved) return {};
    if (bounds_.hold_noise(step.segment(), step.tolerance) ? bounds_.resolves(step.segment(), {})
                                                           : bounds_.resolves(step.segment(), step.before, step.after))
        return {};
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        // A step that has gone wild must not set its own tolerance.
        const double size = std::abs(step.before[i]);
        const double most = max_growth_of_size * (size + step.tolerance.floor(i));
        weights_[i] = 1 / step.tolerance.allowed(i, std::clamp(std::abs(step.after[i]), size, most));
    }
    const Segment& segment = step.segment();
    const double fraction = trusted_fraction(segment);
    Verdict verdict = shorten(step, problem_.start_time, fraction, "resolution");
    const bool is_let_through = fraction < 1 && verdict.kind == Verdict::Kind::Accept;
    if (is_let_through && !bounds_.resolves(segment, {}) && !(bounds_.effect(segment, {}, weights_) < infinity))
        verdict.failure = passed_pole(problem_, step.t, step.after, bounds_.most_affected());
    return verdict;
}

HiddenGrowthMonitor::HiddenGrowthMonitor(Problem& problem, const SmallStates& small_states)
    : problem_(problem), small_states_(small_states), bounds_(problem), weights_(problem.watched) {
    bounds_.held.resize(problem.watched);
}

Verdict HiddenGrowthMonitor::judge(Step& step) {
    constexpr double least_fraction = 1e-9;
    if (step.is_resolved || !small_states_.has_any_fallen()) return {};
    for (std::size_t i = 0; i < weights_.size(); ++i) {
        const bool has_fallen = small_states_.has_fallen(i);
        bounds_.held[i] = has_fallen ? small_states_.threshold(i) : std::nan("");
        weights_[i] = has_fallen ? 1 / bounds_.held[i] : 0;
    }
    for (double fraction = 1; fraction > least_fraction;) {
        if (bounds_.resolves(step.segment(), {0, fraction}) ||
            fraction * bounds_.effect(step.segment(), {0, fraction}, weights_) <= max_hidden_growth)
            return shorten(step, problem_.start_time, fraction, "hidden-growth");
        fraction /= 2;
    }
    return {};
}

}  // namespace odec::runtime
