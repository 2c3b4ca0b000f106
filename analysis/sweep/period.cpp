#include "analysis/sweep/period.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace odec::detail {
namespace {

// This is a fraction of the swing for the heights of peaks, and of the time between two for their times.
constexpr double likeness = 1e-3;
// What tells a period from a part of it must be so many times its own drift. Otherwise it may be a slow transient near
// a doubling, or chaos in narrow bands.
constexpr double least_contrast = 300;
constexpr std::size_t most_peaks_in_a_period = 512;
constexpr std::size_t kept_turns = 2 * most_peaks_in_a_period + 1;
// It is measured in periods. A peak is reported only once the value has fallen from it.
constexpr double longest_silence = 1.25;

}  // namespace

void PeriodFinder::keep(std::vector<Turn>& turns, Turn turn) {
    if (turns.size() == 2 * kept_turns) turns.erase(turns.begin(), turns.begin() + kept_turns);
    turns.push_back(turn);
}

/// The swing is that of the peaks compared, since against an earlier one any damped oscillation would seem to repeat.
double PeriodFinder::slack_since(std::size_t first) const {
    const auto [lowest, highest] = std::ranges::minmax(std::span(peaks_).subspan(first), {}, &Turn::value);
    double low = lowest.value;
    for (const Turn& trough : troughs_) {
        if ((trough.t - peaks_[first].t) * (peaks_.back().t - trough.t) > 0) low = std::min(low, trough.value);
    }
    return likeness * (highest.value - low) + atol_ + rtol_ * std::abs(highest.value);
}

/// In units of what is allowed. Each peak is compared with its like in the last period, and not in the next, so that a
/// slow drift adds up. The search ends once that is `enough`.
double PeriodFinder::misfit(std::size_t first, std::size_t lag, double slack, double enough) const {
    const std::size_t last = peaks_.size() - 1;
    const double spacing = std::abs(peaks_[last].t - peaks_[last - lag].t) / static_cast<double>(lag);
    double worst = 0;
    for (std::size_t k = first; k + lag <= last && worst <= enough; ++k) {
        const std::size_t like = k + (last - k) / lag * lag;
        const double rise = std::abs(peaks_[k].value - peaks_[like].value);
        if (!std::isfinite(rise)) return std::numeric_limits<double>::infinity();
        if (rise > 0) worst = std::max(worst, rise / slack);
        if (k == first) continue;
        const double lateness = (peaks_[k].t - peaks_[k - 1].t) - (peaks_[like].t - peaks_[like - 1].t);
        worst = std::max(worst, std::abs(lateness) / (likeness * spacing));
    }
    return worst;
}

/// The peaks repeat after `lag` of them, but for a `drift`. A shorter period may hold by their end, once a transient
/// that alternates has died out. It gives 0 if they are not clearly apart from one either.
std::size_t PeriodFinder::least_lag(std::size_t lag, double slack, double drift) const {
    const std::size_t first = peaks_.size() - 1 - 2 * lag;
    bool is_clear = true;
    for (std::size_t part = 1; part < lag; ++part) {
        if (lag % part != 0) continue;
        const double apart = misfit(first, part, slack, least_contrast);
        if (apart <= 1) return is_clear ? part : 0;
        is_clear = is_clear && apart >= least_contrast * drift;
    }
    return is_clear ? lag : 0;
}

double PeriodFinder::period(double end) const {
    const std::size_t count = peaks_.size();
    const std::size_t half = std::min((count + 1) / 2, kept_turns);
    const double usual_slack = count > 0 ? slack_since(count - half) : 0;
    for (std::size_t lag = 1; 2 * lag < count && lag <= most_peaks_in_a_period; ++lag) {
        const std::size_t first = count - std::max(half, 2 * lag + 1);
        const double slack = first == count - half ? usual_slack : slack_since(first);
        const double drift = misfit(first, lag, slack, 1);
        const std::size_t least = drift <= 1 ? least_lag(lag, slack, drift) : 0;
        if (least == 0) continue;
        const double period = std::abs(peaks_.back().t - peaks_[count - 1 - least].t);
        return std::abs(end - peaks_.back().t) <= longest_silence * period ? period : std::nan("");
    }
    return std::nan("");
}

}  // namespace odec::detail
