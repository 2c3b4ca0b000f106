#include "analysis/sweep/period.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace odec::detail {
namespace {

// This is a fraction of the swing for the heights of peaks, and of the time between two for their times.
constexpr double likeness = 1e-3;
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

/// Each peak is compared with its like in the last period, and not in the next, so that a slow drift adds up.
bool PeriodFinder::repeats(std::size_t first, std::size_t lag, double slack) const {
    const std::size_t last = peaks_.size() - 1;
    const double spacing = std::abs(peaks_[last].t - peaks_[last - lag].t) / static_cast<double>(lag);
    for (std::size_t k = first; k + lag <= last; ++k) {
        const std::size_t like = k + (last - k) / lag * lag;
        if (!(std::abs(peaks_[k].value - peaks_[like].value) <= slack)) return false;
        if (k == first) continue;
        const double lateness = (peaks_[k].t - peaks_[k - 1].t) - (peaks_[like].t - peaks_[like - 1].t);
        if (!(std::abs(lateness) <= likeness * spacing)) return false;
    }
    return true;
}

double PeriodFinder::period(double end) const {
    const std::size_t count = peaks_.size();
    const std::size_t half = std::min((count + 1) / 2, kept_turns);
    const double usual_slack = count > 0 ? slack_since(count - half) : 0;
    for (std::size_t lag = 1; 2 * lag < count && lag <= most_peaks_in_a_period; ++lag) {
        const std::size_t first = count - std::max(half, 2 * lag + 1);
        const double slack = first == count - half ? usual_slack : slack_since(first);
        if (!repeats(first, lag, slack)) continue;
        // A transient that alternates may have died out by the last of those peaks.
        std::size_t least = 1;
        while (least < lag && (lag % least != 0 || !repeats(count - 1 - 2 * lag, least, slack))) ++least;
        const double period = std::abs(peaks_.back().t - peaks_[count - 1 - least].t);
        return std::abs(end - peaks_.back().t) <= longest_silence * period ? period : std::nan("");
    }
    return std::nan("");
}

}  // namespace odec::detail
