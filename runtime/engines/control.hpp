// Step-size and order control. An error is measured in tolerances, so 1 is the most that passes.
#pragma once

#include <algorithm>
#include <cmath>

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
        last_step_ = 0;
        max_factor_ = settings_.first_growth;
    }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        const double ideal = ideal_factor(std::max(error, 1e-20), order);
        const double trend = last_step_ != 0 ? step * ideal / last_step_ : 1;
        const double factor = std::clamp(settings_.safety * ideal * std::min(trend, 1.0), deepest_cut, max_factor_);
        // An error far below the tolerance is mostly chance, and sets no trend.
        last_step_ = error > 1e-3 ? step * ideal : 0;
        max_factor_ = settings_.max_growth;
        if (factor > settings_.least_cut && factor < settings_.least_growth) [[unlikely]]
            return std::abs(step);
        return std::abs(step) * factor;
    }

    double after_failure(double step, double error, int order) {
        max_factor_ = 1;
        return std::abs(step) * retry_factor(error, order);
    }

    /// Newton's method did not converge, which says nothing of the error.
    double after_divergence(double step) {
        max_factor_ = 1;
        last_step_ = 0;
        return std::abs(step) * 2 * deepest_cut;
    }

private:
    Settings settings_;
    double last_step_ = 0;  // The size that would have been ideal.
    double max_factor_ = 1;
};

/// For multistep formulas, which stay stable only if the step changes seldom and by little. While it is held, their
/// weights stay the same too.
class HoldingControl {
public:
    struct Settings {
        double max_growth = 2.5;
        double least_growth = 1.15;
    };

    explicit HoldingControl(const Settings& settings) : settings_(settings) {}

    /// From a very short step.
    void restart() {
        steps_held_ = held_order_ = 0;
        free_steps_ = starting_steps;
    }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        ++steps_held_;
        const bool holds = order == held_order_ && error > least_held_error_ && error < most_held_error_;
        if (holds) [[likely]]
            return std::abs(step);
        return choose(std::abs(step), error, order);
    }

    double after_failure(double step, double error, int order) {
        steps_held_ = 0;
        return std::abs(step) * retry_factor(error, order);
    }

private:
    static constexpr double safety = 0.8;
    static constexpr double least_cut = 0.9;
    // So many steps after a start may each grow. Any more would let the formula magnify its rounding errors.
    static constexpr int starting_steps = 5;

    double choose(double step, double error, int order) {
        const bool is_starting = free_steps_ > 0;
        if (is_starting) {
            --free_steps_;
        } else if (order != held_order_) {
            held_order_ = order;
            least_held_error_ = most_held_error_ = 1;
            for (int i = 0; i <= order; ++i) {
                least_held_error_ *= safety / settings_.least_growth;
                most_held_error_ *= safety / least_cut;
            }
        }
        const double factor = safety * ideal_factor(error, order);
        const bool may_grow = (steps_held_ >= order || is_starting) && factor > settings_.least_growth;
        if (!may_grow && factor > least_cut) return step;
        steps_held_ = 0;
        return step * std::min(factor, settings_.max_growth);
    }

    Settings settings_;
    int steps_held_ = 0;
    int free_steps_ = 0;
    // The errors at which a step of this order is held, which spares most steps the power.
    int held_order_ = 0;
    double least_held_error_ = 0;
    double most_held_error_ = 0;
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
