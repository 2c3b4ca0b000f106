// The rules that choose the next step from an error, which is measured in tolerances, so that 1 is the most that
// passes. They have no branches, so generated code follows the same ones as engines/control.hpp.
#pragma once

#include "runtime/formulas/real.hpp"
#include "runtime/formulas/rough_pow.hpp"
#include "runtime/formulas/weights.hpp"

namespace odec::runtime {

/// No attempt is shorter than this fraction of the one before.
inline constexpr double deepest_cut = 0.2;
/// The first step is a cautious guess, so the second may be so many times as long.
inline constexpr double first_growth = 30;
/// Past points from before a sudden change mislead a multistep formula however short the step. It forgets them after
/// so many failures in a row.
inline constexpr int failures_before_restart = 4;

/// The change of step that would bring an error estimate of this order to the tolerance.
template <class Real>
[[gnu::always_inline]] inline Real ideal_factor(Real error, int order) {
    return rough_pow(error, -1.0 / (order + 1));
}

/// The factor on a step that has failed. An error of NaN gives the deepest cut.
template <class Real>
[[gnu::always_inline]] inline Real retry_factor(Real error, int order) {
    const Real wanted = lesser(greater(0.8 * ideal_factor(error, order), Real(deepest_cut)), Real(0.85));
    return choose(error < 1e100, wanted, Real(deepest_cut));
}

/// The length of the next step towards a limit. It is stretched a little to get there. Otherwise the last two are
/// even, since a very short one would upset a multistep formula that goes on afterwards.
template <class Real>
[[gnu::always_inline]] inline Real step_within(Real room, Real wanted, double max_step) {
    constexpr double stretch = 1.02;
    return choose(lesser(stretch * wanted, Real(max_step)) >= room, room,
                  choose(2 * wanted > room, 0.5 * room, wanted));
}

struct ControlSettings {
    double safety = 0.9;
    double max_growth = 6;
    /// A change by a factor between these two is not worth new weights.
    double least_cut = 1;
    double least_growth = 1;

    /// The step is held at errors between these two, which spares most steps the power.
    [[nodiscard]] double least_held_error(int order) const { return monomial::value(order + 1, safety / least_growth); }
    [[nodiscard]] double most_held_error(int order) const { return monomial::value(order + 1, safety / least_cut); }
};

/// For multistep formulas, which stay stable only if the step changes seldom and by little. Gives the next length, and
/// clears the count of steps at this one if it changes.
template <class Real, class Condition>
[[gnu::always_inline]] inline Real holding_rule(const ControlSettings& settings, Real length, Real error, int order,
                                                Condition may_grow, Real& steps_held) {
    const Real factor = settings.safety * ideal_factor(error, order);
    const auto changes = (may_grow && factor > settings.least_growth) || factor <= settings.least_cut;
    steps_held = choose(changes, Real(0), steps_held);
    return choose(changes, length * lesser(factor, Real(settings.max_growth)), length);
}

/// For formulas that are stable on any grid. Gustafsson's rule also follows the trend of the error, which saves
/// rejections (Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8).
template <class Real>
struct PredictiveRule {
    Real last_step{};
    Real last_error{};
    Real max_factor{};

    [[nodiscard, gnu::always_inline]] auto keeps_step(Real error, double least_held, double most_held) const {
        return error > least_held && error < most_held && error < last_error + last_error;
    }

    [[nodiscard, gnu::always_inline]] Real factor(const ControlSettings& settings, Real step, Real error,
                                                  int order) const {
        const Real ideal = ideal_factor(greater(error, Real(1e-20)), order);
        // An error far below the tolerance is mostly chance, and sets no trend.
        const Real trend =
            choose(last_error > 1e-3, step * ideal / (last_step * ideal_factor(last_error, order)), Real(1));
        const Real wanted =
            lesser(greater(settings.safety * ideal * lesser(trend, Real(1)), Real(deepest_cut)), max_factor);
        return choose(wanted <= settings.least_cut || wanted >= settings.least_growth, wanted, Real(1));
    }

    [[gnu::always_inline]] void remember(const ControlSettings& settings, Real step, Real error) {
        last_step = step;
        last_error = error;
        max_factor = settings.max_growth;
    }
};

}  // namespace odec::runtime
