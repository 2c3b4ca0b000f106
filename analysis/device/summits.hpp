// Tells the peaks among the turns that a device has located, by the rule of runtime/events/peaks.hpp.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

namespace odec::detail {

/// For one value of one run.
class Summits {
public:
    /// The value must rise above `trough` for a first peak.
    explicit Summits(double trough) : trough_(trough) {}

    /// Gives the row of the peak that this fall confirms, which lasts until the next call, or else nothing.
    std::span<const double> descend_to(double value) {
        const bool has_fallen = has_risen_ && value < summit_ - noise_;
        has_risen_ = has_risen_ && !has_fallen;
        trough_ = has_fallen ? value : std::min(trough_, value);
        return has_fallen ? std::span<const double>(row_) : std::span<const double>();
    }

    /// After descend_to() with that value.
    void visit(double value, double noise, std::span<const double> row) {
        if (!(has_risen_ ? value >= summit_ : value > trough_ + noise)) return;
        has_risen_ = true;
        summit_ = value;
        noise_ = noise;
        row_.assign(row.begin(), row.end());
    }

private:
    double trough_;
    bool has_risen_ = false;
    double summit_ = 0;
    double noise_ = 0;
    std::vector<double> row_;
};

}  // namespace odec::detail
