// Step-size control. An error is measured in tolerances, so 1 is the most that passes.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/formulas/rough_pow.hpp"

namespace odec::runtime {

/// The change of step that would bring an error estimate of this order to the tolerance.
inline double ideal_factor(double error, int order) { return rough_pow(error, -1.0 / (order + 1)); }

/// After a failed attempt. An error of NaN gives the deepest cut.
inline double retry_factor(double error, int order) {
    constexpr double deepest = 0.2;
    return error < 1e100 ? std::clamp(0.8 * ideal_factor(error, order), deepest, 0.85) : deepest;
}

/// For one-step methods. Gustafsson's rule also follows the trend of the error, which saves rejections.
class PredictiveControl {
public:
    explicit PredictiveControl(int order, double safety = 0.9) : order_(order), safety_(safety) {}

    void reset() {
        last_step_ = 0;
        max_factor_ = first_growth;
    }

    double after_success(double step, double error) {
        const double ideal = ideal_factor(std::max(error, 1e-20), order_);
        const double trend = last_step_ != 0 ? step * ideal / last_step_ : 1;
        const double factor = std::clamp(safety_ * ideal * std::min(trend, 1.0), 0.2, max_factor_);
        // An error far below the tolerance is mostly chance, and sets no trend.
        last_step_ = error > 1e-3 ? step * ideal : 0;
        max_factor_ = growth;
        return std::abs(step) * factor;
    }

    double after_failure(double step, double error) {
        max_factor_ = 1;
        return std::abs(step) * retry_factor(error, order_);
    }

private:
    static constexpr double growth = 6;
    static constexpr double first_growth = 30;

    int order_;
    double safety_;
    double last_step_ = 0;  // The size that would have been ideal.
    double max_factor_ = first_growth;
};

/// For multistep formulas, which stay stable only if the step changes seldom and by little.
class HoldingControl {
public:
    void reset() { steps_held_ = 0; }

    double after_success(double step, double error, int order) {
        const double factor = 0.8 * ideal_factor(error, order);
        const bool may_grow = ++steps_held_ >= order && factor > 1.15;
        if (!may_grow && factor > 0.9) return std::abs(step);
        steps_held_ = 0;
        return std::abs(step) * std::min(factor, 2.5);
    }

    double after_failure(double step, double error, int order) {
        steps_held_ = 0;
        return std::abs(step) * retry_factor(error, order);
    }

private:
    int steps_held_ = 0;
};

}  // namespace odec::runtime
