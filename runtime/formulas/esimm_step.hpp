// An error-controlled step of ESIMM; esimm.hpp has the method. The error is estimated by the difference from the order
// below, which costs no further basic step.
#pragma once

#include "runtime/formulas/esimm.hpp"
#include "runtime/formulas/step_control.hpp"

namespace odec::runtime::esimm_step {

inline constexpr int highest_order = 6;
/// More growth makes the stages so alike that their weights grow large. New weights cost nearly as much as a step.
inline constexpr ControlSettings control{.safety = 0.8, .max_growth = 2, .least_cut = 0.86, .least_growth = 1.25};

/// It is in units of the fastest mode's time. Longer CD steps have errors that no extrapolation of them shows.
inline constexpr double longest_split_step = 4;

constexpr int stages_of(int order) { return order > 3 ? order - 1 : 2; }
constexpr int points_of(int order) { return order > 3 ? order : 3; }

/// All the scalars that pass from one step to the next. Point 1 is the newest.
template <class Real>
struct Memory {
    Real step{};
    Real even_steps{};           ///< Steps of this length that have been taken in a row.
    std::array<Real, 9> ages{};  ///< How long before point 1 each point lies. It is padded to two quads.
    std::array<Real, highest_order> weights{}, error_weights{};  ///< On each stage's difference from the second.
    Real steps_held{};

    /// The step has been taken.
    [[gnu::always_inline]] void commit(int points) {
        even_steps += 1;
        for (int j = points; j > 1; --j) ages[j] = ages[j - 1] + step;
    }

    /// The points in units of the step, as weights.hpp has them.
    [[nodiscard, gnu::always_inline]] std::array<Real, highest_order + 1> nodes() const {
        std::array<Real, highest_order + 1> nodes{0, -1};
        const Real inverse = 1 / step;
        for (int j = 2; j <= highest_order; ++j) nodes[j] = -1 - ages[j] * inverse;
        return nodes;
    }

    [[gnu::always_inline]] void fit(Real h, int order) {
        even_steps = choose(h == step, even_steps, Real(0));
        step = h;
        const auto at = nodes();
        if (order == 2) {
            // The last two steps against one long one. The error of each is the same multiple of its length cubed.
            weights[1] = 1;
            error_weights[1] = -1 / (3 * at[2] * (at[2] + 1));
            return;
        }
        // The order below has the same proportions but for one factor, which saves half the divisions.
        std::array<Real, highest_order> upper{};
        std::array<Real, highest_order> lower{};
        Real upper_sum = 0;
        Real lower_sum = 0;
        for (int i = 1; i < order; ++i) {
            upper[i] = esimm_proportion(order, at.data(), i);
            lower[i] = i + 1 < order ? upper[i] * (at[i] - at[order - 1]) : Real(0);
            upper_sum += upper[i];
            lower_sum += lower[i];
        }
        const Real upper_scale = 1 / upper_sum;
        const Real lower_scale = 1 / lower_sum;
        for (int i = 1; i < order; ++i) {
            if (i == 2) continue;
            weights[i] = upper[i] * upper_scale;
            error_weights[i] = weights[i] - lower[i] * lower_scale;
        }
    }

    /// The new point and its error, from the end of each stage. `end(j)` is that of the stage from point j.
    template <class End>
    [[nodiscard, gnu::always_inline]] auto combine(int stages, const End& end) const {
        const auto base = end(2);
        std::remove_const_t<decltype(base)> change{};
        auto error = change;
        for (int j = stages; j > 2; --j) {
            change += weights[j] * (end(j) - base);
            error += error_weights[j] * (end(j) - base);
        }
        return std::array{base + change + weights[1] * (end(1) - base), error + error_weights[1] * (end(1) - base)};
    }
};

}  // namespace odec::runtime::esimm_step
