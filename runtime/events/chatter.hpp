// Three ways in which crossings come so often that the run would never end. Each policy watches one event or switch.
#pragma once

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// An event whose firings pile up before some time, as the impacts of a ball do (Zeno behaviour).
class PileUp {
public:
    /// Firings this close, as a fraction of the time since the start, are a few hundred roundings of t apart.
    static constexpr double close_fraction = 1e-13;
    /// A bounce that rises fewer roundings of its function than this is no longer resolved.
    static constexpr double least_bounce = 1000;
    /// An ordinary firing takes 1 off the score, so these must outweigh it even where the kinds alternate.
    static constexpr int close_firing_score = 2;
    static constexpr int low_bounce_score = 3;
    /// Lets about ten coincidences pass.
    static constexpr int max_score = 20;

    /// Firings that other events set off come at one instant, and say nothing.
    void note_firing(double t, double elapsed, bool is_in_cascade) {
        gap_ = std::abs(t - last_time_);
        last_time_ = t;
        const bool is_close = !is_in_cascade && gap_ <= close_fraction * elapsed;
        score_ = is_close ? score_ + close_firing_score : std::max(score_ - 1, 0);
    }
    /// The last firing sent a function back at `speed`, from a level that is known to within `rounding`.
    void note_bounce(double speed, double rounding) {
        if (speed * gap_ < least_bounce * rounding) score_ += low_bounce_score;
    }

    [[nodiscard]] bool is_certain() const { return score_ > max_score; }
    /// The time between the last two firings. It is infinite after the first.
    [[nodiscard]] double gap() const { return gap_; }

private:
    double last_time_ = infinity;
    double gap_ = infinity;
    int score_ = 0;
};

/// A kink whose argument has sunk to the tolerance, and crosses with the error of each step. f is continuous there, so
/// a dead band as wide as those errors costs nothing.
class Hovering {
public:
    /// It is measured in tolerances. An explicit engine at the edge of its stability rings by tens of them, and the
    /// slope at a crossing times the gap overstates a swing.
    static constexpr double max_swing = 1e4;
    static constexpr int crossings_needed = 3;
    /// It is measured in tolerances. The band doubles up to this while the crossings go on.
    static constexpr double widest_band = 64;

    /// `speed` is that of the argument, in tolerances for each unit of time.
    void note_crossing(double t, double speed) {
        streak_ = speed * std::abs(t - last_time_) < max_swing ? streak_ + 1 : 0;
        last_time_ = t;
    }
    /// It is in tolerances, and 0 if the kink does not hover.
    [[nodiscard]] double band() const {
        return streak_ < crossings_needed ? 0 : std::min(std::exp2(streak_ - crossings_needed), widest_band);
    }

private:
    double last_time_ = infinity;
    double streak_ = 0;
};

/// A jump of f that the solution spirals in on, crossing ever more often, as under x″ = −sign(x) − x′. Neither side
/// points at the surface, so it is not sliding. A dead band ends it, at a loss of accuracy.
/// `dwell` is the shortest time that the run means to resolve.
class Spiralling {
public:
    /// It is measured in dwells. Shorter than a dwell, so that the dead band lengthens the gaps.
    static constexpr double close_gap = 0.1;
    /// For that reason, only a far longer gap shows that the solution has left.
    static constexpr double leaving_gap = 1000;
    /// After these, a band as wide as the tolerance is tried, which ends what is only noise.
    static constexpr int crossings_to_suspect = 5;
    /// It is measured in dwells. That band lengthens the gaps too, and has not helped unless they get longer than this.
    static constexpr double suspected_gap = 2;
    static constexpr int crossings_needed = 50;

    void note_crossing(double t, double dwell) {
        const double longest_gap = is_certain() ? leaving_gap : is_suspected() ? suspected_gap : close_gap;
        const bool is_close = std::abs(t - last_time_) < longest_gap * dwell;
        streak_ = is_close ? std::min(streak_ + 1, crossings_needed) : 0;
        last_time_ = t;
    }
    [[nodiscard]] bool is_suspected() const { return streak_ >= crossings_to_suspect; }
    [[nodiscard]] bool is_certain() const { return streak_ == crossings_needed; }

private:
    double last_time_ = infinity;
    int streak_ = 0;
};

}  // namespace odec::runtime
