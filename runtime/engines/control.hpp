// Step-size and order control. An error is measured in tolerances, so 1 is the most that passes.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/formulas/step_control.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// The errors at which a step is held, for the order that was asked about last.
class HeldErrors {
public:
    void fit(const ControlSettings& settings, int order) {
        if (std::exchange(order_, order) == order) return;
        least = settings.least_held_error(order);
        most = settings.most_held_error(order);
    }

    double least = 0;
    double most = 0;

private:
    int order_ = 0;
};

/// PredictiveRule, with what happens at a start and after a failure.
class PredictiveControl {
public:
    explicit PredictiveControl(const ControlSettings& settings, double first_factor = first_growth)
        : settings_(settings), first_growth_(first_factor) {}

    void reset() { rule = {.max_factor = first_growth_}; }

    /// A quick way to tell that after_success() would keep the step.
    [[nodiscard, gnu::always_inline]] bool holds(double error, int order) {
        held_.fit(settings_, order);
        return rule.keeps_step(error, held_.least, held_.most);
    }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        const double factor = holds(error, order) ? 1 : rule.factor(settings_, step, error, order);
        rule.remember(settings_, step, error);
        return std::abs(step) * factor;
    }

    double after_failure(double step, double error, int order) {
        rule.max_factor = 1;
        return std::abs(step) * retry_factor(error, order);
    }

    /// Newton's method did not converge, which says nothing of the error.
    double after_divergence(double step) {
        rule.max_factor = 1;
        rule.last_error = 0;
        return std::abs(step) * 2 * deepest_cut;
    }

    PredictiveRule<double> rule{.max_factor = 1};

private:
    ControlSettings settings_;
    double first_growth_;
    HeldErrors held_;
};

/// holding_rule(), with what happens at a start and after a failure. While the step is held, a multistep formula's
/// weights stay the same too.
class HoldingControl {
public:
    explicit HoldingControl(const ControlSettings& settings) : settings_(settings) {}

    /// The run goes on from a very short step.
    void restart() {
        steps_held = 0;
        free_steps_ = starting_steps;
    }
    [[nodiscard]] bool is_starting() const { return free_steps_ > 0; }

    [[gnu::always_inline]] double after_success(double step, double error, int order) {
        steps_held += 1;
        const bool was_starting = is_starting();
        free_steps_ -= was_starting ? 1 : 0;
        held_.fit(settings_, order);
        const bool may_grow = steps_held >= order || was_starting;
        if (error < held_.most && (error > held_.least || !may_grow)) [[likely]]
            return std::abs(step);
        return holding_rule(settings_, std::abs(step), error, order, may_grow, steps_held);
    }

    double after_failure(double step, double error, int order) {
        steps_held = 0;
        return std::abs(step) * retry_factor(error, order);
    }

    double steps_held = 0;

private:
    // So many steps after a start may each grow. Any more would let the formula magnify its rounding errors.
    static constexpr int starting_steps = 5;

    ControlSettings settings_;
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
