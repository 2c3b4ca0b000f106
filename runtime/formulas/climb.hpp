// Tells the maxima of one value from the errors of the run. A maximum counts if the value rises to it, and then falls
// from it, by more than those can explain. It sees only numbers.
#pragma once

#include <algorithm>
#include <cmath>

namespace odec::runtime {

class Climb {
public:
    /// This is a fraction of the value. A state that is at rest may wander by a few roundings in each step.
    static constexpr double least_rise = 1e-13;
    /// It is measured in tolerances. An explicit engine at the edge of its stability rings by some of them.
    static constexpr double ringing = 20;

    Climb() = default;
    /// A run may start at a maximum, but not on the way down from one.
    Climb(double value, bool is_falling) : trough_(is_falling ? value : -HUGE_VAL) {}

    /// It says whether this fall confirms the summit.
    bool descend_to(double value) {
        const bool has_fallen = has_risen_ && value < summit_ - noise_;
        has_risen_ = has_risen_ && !has_fallen;
        trough_ = has_fallen ? value : std::min(trough_, value);
        return has_fallen;
    }

    /// After descend_to() with that value. It says whether this is the summit so far. `find_noise()` gives how far
    /// errors may move the value here.
    template <class Noise>
    bool rise_to(double value, const Noise& find_noise) {
        // Of a plateau, the end counts.
        if (!(has_risen_ ? value >= summit_ - least_rise * std::abs(value) : value > trough_)) return false;
        const double noise = find_noise();
        if (!has_risen_ && !(value > trough_ + noise)) return false;
        has_risen_ = true;
        summit_ = value;
        noise_ = noise;
        return true;
    }

private:
    double trough_ = 0;
    bool has_risen_ = false;
    double summit_ = 0;
    double noise_ = 0;
};

}  // namespace odec::runtime
