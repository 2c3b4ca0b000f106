// Step-size and order control. An error is measured in tolerances, so 1 is the most that passes.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/formulas/rough_pow.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// No attempt is shorter than this share of the one before.
inline constexpr double deepest_cut = 0.2;
/// Past points from before a sudden change mislead a multistep formula however short the step. It forgets them after
/// so many failures in a row.
inline constexpr int failures_before_restart = 4;

/// The change of step that would bring an error estimate of this order to the tolerance.
inline double ideal_factor(double error, int order) { return rough_pow(error, -1.0 / (order + 1)); }

/// After a failed attempt. An error of NaN gives the deepest cut.
inline double retry_factor(double error, int order) {
    return error < 1e100 ? std::clamp(0.8 * ideal_factor(error, order), deepest_cut, 0.85) : deepest_cut;
}

/// The errors at which a step of one order is held, which spares most steps the power.
class HeldErrors {
public:
    [[nodiscard]] bool has(double error, int order) const { return order == order_ && error > least_ && error < most_; }
    /// Between these two, each to the power of the order + 1.
    void fit(int order, double least, double most) {
        if (std::exchange(order_, order) == order) return;
        least_ = most_ = 1;
        for (int i = 0; i <= order; ++i) {
            least_ *= least;
            most_ *= most;
        }
    }

private:
    int order_ = 0;
    double least_ = 0;
    double most_ = 0;
};

/// For formulas that are stable on any grid. Gustafsson's rule also follows the trend of the error, which saves
/// rejections.
class PredictiveControl {
public:
    struct Settings {
        double safety = 0.9;
        double max_growth = 6;
        double first_growth = 30;  ///< The first step is a cautious guess.
        /// A change by a factor between these two is not worth new weights.
        double least_cut = 1;
        double least_growth = 1;
    };

    explicit PredictiveControl(const Settings& settings) : settings_(settings) {}

    void reset() {
        held_ = {};
        last_error_ = 0;
        max_factor_ = settings_.first_growth;
    }

    /// A quick way to tell that after_success() would keep the step.
    [[nodiscard]] bool holds(double error, int order) const {
        return held_.has(error, order) && error < 2 * last_error_;
    }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        const double factor = holds(error, order) ? 1 : factor_after(step, error, order);
        last_step_ = step;
        last_error_ = error;
        max_factor_ = settings_.max_growth;
        return std::abs(step) * factor;
    }

    double after_failure(double step, double error, int order) {
        max_factor_ = 1;
        return std::abs(step) * retry_factor(error, order);
    }

    /// Newton's method did not converge, which says nothing of the error.
    double after_divergence(double step) {
        max_factor_ = 1;
        last_error_ = 0;
        return std::abs(step) * 2 * deepest_cut;
    }

private:
    [[gnu::always_inline]] double factor_after(double step, double error, int order) {
        const double ideal = ideal_factor(std::max(error, 1e-20), order);
        // An error far below the tolerance is mostly chance, and sets no trend.
        const double trend = last_error_ > 1e-3 ? step * ideal / (last_step_ * ideal_factor(last_error_, order)) : 1;
        const double factor = std::clamp(settings_.safety * ideal * std::min(trend, 1.0), deepest_cut, max_factor_);
        if (factor <= settings_.least_cut || factor >= settings_.least_growth) [[likely]]
            return factor;
        held_.fit(order, settings_.safety / settings_.least_growth, settings_.safety / settings_.least_cut);
        return 1;
    }

    Settings settings_;
    HeldErrors held_;
    double last_step_ = 0;
    double last_error_ = 0;
    double max_factor_ = 1;
};

/// For multistep formulas, which stay stable only if the step changes seldom and by little. While it is held, their
/// weights stay the same too.
class HoldingControl {
public:
    struct Settings {
        double max_growth = 2.5;
        /// A change by a factor between these two is not made.
        double least_cut = 0.9;
        double least_growth = 1.15;
    };

    explicit HoldingControl(const Settings& settings) : settings_(settings) {}

    /// From a very short step.
    void restart() {
        held_ = {};
        steps_held_ = 0;
        free_steps_ = starting_steps;
    }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        ++steps_held_;
        if (held_.has(error, order)) [[likely]]
            return std::abs(step);
        return choose(std::abs(step), error, order);
    }

    double after_failure(double step, double error, int order) {
        steps_held_ = 0;
        return std::abs(step) * retry_factor(error, order);
    }

private:
    static constexpr double safety = 0.8;
    // So many steps after a start may each grow. Any more would let the formula magnify its rounding errors.
    static constexpr int starting_steps = 5;

    double choose(double step, double error, int order) {
        const bool is_starting = free_steps_ > 0;
        if (is_starting) {
            --free_steps_;
        } else {
            held_.fit(order, safety / settings_.least_growth, safety / settings_.least_cut);
        }
        const double factor = safety * ideal_factor(error, order);
        const bool may_grow = (steps_held_ >= order || is_starting) && factor > settings_.least_growth;
        if (!may_grow && factor > settings_.least_cut) return step;
        steps_held_ = 0;
        return step * std::min(factor, settings_.max_growth);
    }

    Settings settings_;
    int steps_held_ = 0;
    int free_steps_ = 0;
    HeldErrors held_;
};

/// The error that the last step would have had at its own order and at those beside it; infinity where there is none.
struct OrderErrors {
    double lower = infinity;
    double same = 0;
    double higher = infinity;

    /// −1, 0 or 1, whichever allows the longest step.
    [[nodiscard]] int best_change(int order) const {
        // A change must gain a little, or chance would keep changing the order.
        constexpr double least_gain = 1.05;
        const double now = least_gain * ideal_factor(same, order);
        const double down = lower < 1e100 ? ideal_factor(lower, order - 1) : 0;
        const double up = higher < 1e100 ? ideal_factor(higher, order + 1) : 0;
        return std::max(down, up) <= now ? 0 : up > down ? 1 : -1;
    }
    [[nodiscard]] double after(int change) const { return change < 0 ? lower : change > 0 ? higher : same; }
};

}  // namespace odec::runtime
