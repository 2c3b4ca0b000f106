// When `auto` changes between an explicit and an implicit engine, and when it looks again. It has no branches, so a
// device follows the same policy.
#pragma once

#include "runtime/formulas/real.hpp"
#include "runtime/formulas/rough_pow.hpp"

namespace odec::runtime {
namespace stiffness {

/// Steps between reviews while a change seems near, and while it does not.
inline constexpr double short_wait = 4;
inline constexpr double long_wait = 32;

/// What an implicit engine needs to be worth keeping.
struct ImplicitCost {
    double fraction_of_edge;  ///< At shorter steps the explicit engine is cheaper.
    double reviews_to_start;  ///< It is not judged before its steps have had time to grow.
};
/// A BDF step costs much less than an explicit one of high order, but the first ones are very short.
inline constexpr ImplicitCost bdf_cost{0.15, 12};
/// In a large model the solution of its equations, and its sums, weigh more beside f.
inline constexpr ImplicitCost large_bdf_cost{0.4, 12};
inline constexpr ImplicitCost rosenbrock_cost{0.35, 1};

/// An explicit step is *straight* if it ends within so many tolerances of Euler's. Only then could a stiff engine, of
/// lower order, take a longer one.
inline double most_bend(double tolerance) {
    // The fast modes ring by this much at the edge of stability.
    constexpr double noise = 50;
    // An engine of order 4 meets the tolerance where the second-order term is about its 2/5th power.
    return noise + rough_pow(tolerance, 2.0 / 5 - 1);
}

}  // namespace stiffness

/// A review is due after this many steps, or after one whose length is outside the range.
template <class Real>
struct BasicReviewSchedule {
    Real steps = stiffness::short_wait;
    Real shortest = 0;
    Real longest = infinity;

    [[nodiscard]] auto is_upset_by(Real length) const { return length > longest || length <= shortest; }
};
using ReviewSchedule = BasicReviewSchedule<double>;

/// It sees only numbers. `edge` is the step at which the explicit engine would stop being stable.
template <class Real>
class BasicStiffnessPolicy {
public:
    using Schedule = BasicReviewSchedule<Real>;

    BasicStiffnessPolicy() = default;
    /// Making the implicit engine takes as long as `setup_steps` explicit steps.
    explicit BasicStiffnessPolicy(Real setup_steps) : setup_steps_(setup_steps) {}

    [[nodiscard]] auto is_stiff() const { return is_stiff_ != 0; }

    /// At the start f decays at one rate, and x moves at another.
    void before_first_step(Real decay, Real motion, Real remaining) {
        change_sides(decay > least_separation * motion && decay * remaining > least_decays);
    }

    /// The explicit step was not straight, so `edge` was not measured.
    Schedule after_curved_step() {
        Real wait = stiffness::short_wait;
        for (int k = 0; k < most_doublings; ++k) wait = choose(reviews_on_this_side_ > k, 2 * wait, wait);
        reviews_on_this_side_ += 1;
        evidence_ = faded_evidence();
        return {wait};
    }

    Schedule after_explicit_step(Real step, Real edge, Real remaining) {
        reviews_on_this_side_ += 1;
        const auto has_far_to_go = remaining > (min_steps_left + setup_steps_) * step;
        const auto is_held_back = has_far_to_go && step > held_back_fraction * edge;
        const Schedule next{
            .steps = wait(is_held_back || reviews_on_this_side_ < early_reviews),
            .longest = choose(has_far_to_go && !is_held_back, greater(held_back_fraction * edge, notable_change * step),
                              Real(infinity))};
        evidence_ = choose(is_held_back, evidence_ + 1, faded_evidence());
        change_sides(is_held_back && evidence_ >= evidence_needed_ + Real(remaining < mild_steps_left * step));
        return next;
    }

    Schedule after_implicit_step(Real step, Real edge, stiffness::ImplicitCost cost) {
        reviews_on_this_side_ += 1;
        has_paid_off_ = Real(has_paid_off_ != 0 || step > paying_multiple * edge);
        const Real worthwhile = cost.fraction_of_edge * edge;
        const auto is_worthwhile = step >= worthwhile;
        const auto gives_up = !is_worthwhile && reviews_on_this_side_ > cost.reviews_to_start;
        const Real needed = choose(has_paid_off_ != 0, Real(1), lesser(2 * evidence_needed_, Real(most_evidence)));
        evidence_needed_ = choose(gives_up, needed, evidence_needed_);
        change_sides(gives_up);
        return {wait(!is_worthwhile), choose(is_worthwhile, lesser(worthwhile, step / notable_change), Real(0))};
    }

    template <class Condition = bool>
    void change_sides(Condition changes = true) {
        is_stiff_ = choose(changes, 1 - is_stiff_, is_stiff_);
        for (Real* kept : {&setup_steps_, &has_paid_off_, &evidence_, &reviews_on_this_side_})
            *kept = choose(changes, Real(0), *kept);
    }

private:
    // Step control swings about the edge, so a step past this fraction of it counts as held back.
    static constexpr double held_back_fraction = 0.55;
    // With fewer explicit steps to go, starting an implicit engine costs more than it saves.
    static constexpr double min_steps_left = 40;
    // With fewer than this, the stiffness is mild, and often passes within a few steps, as after a neuron's spike.
    static constexpr double mild_steps_left = 1000;
    // An implicit engine has repaid its start once a step is this many times the edge.
    static constexpr double paying_multiple = 2;
    // Each change that did not pay doubles the evidence needed for the next, up to this.
    static constexpr double most_evidence = 16;
    // A step must change by this factor before its length alone calls for another review.
    static constexpr double notable_change = 1.2;
    // Curved steps are reviewed ever more seldom, down to short_wait times two to this power.
    static constexpr int most_doublings = 4;
    // The first reviews come quickly, since many models turn stiff at once.
    static constexpr double early_reviews = 3;
    // A start is stiff if f decays so many times faster than x moves, and so many times within the span.
    static constexpr double least_separation = 100;
    static constexpr double least_decays = 1e5;

    template <class Condition>
    static Real wait(Condition is_short) {
        return choose(is_short, Real(stiffness::short_wait), Real(stiffness::long_wait));
    }
    /// It is not wiped out, since each restart at a switch gives a few steps that are not held back.
    [[nodiscard]] Real faded_evidence() const { return greater(evidence_ - 1, Real(0)); }

    Real setup_steps_ = 0;
    Real is_stiff_ = 0;
    Real has_paid_off_ = 0;
    Real reviews_on_this_side_ = 0;
    Real evidence_ = 0;  // Reviews at which stability held the step back.
    Real evidence_needed_ = 1;
};
using StiffnessPolicy = BasicStiffnessPolicy<double>;

}  // namespace odec::runtime
