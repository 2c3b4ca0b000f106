// Tells the last of a run's rows at even times, which is at its end and so may be out of phase with the others.
#pragma once

#include <cmath>
#include <limits>
#include <utility>

namespace odec::cli {

class Stroboscope {
public:
    /// For each row of one run, in order.
    bool is_in_phase(double t) {
        const double earlier = std::exchange(interval_, std::abs(t - last_));
        last_ = t;
        return !(interval_ < (1 - 1e-6) * earlier);
    }

private:
    double last_ = std::numeric_limits<double>::quiet_NaN();
    double interval_ = last_;
};

}  // namespace odec::cli
