#include "runtime/stepping/stiffness.hpp"

namespace odec::runtime {
namespace {

// Step control swings about the edge, so a step past this fraction of it counts as held back.
constexpr double held_back_fraction = 0.55;
// With fewer explicit steps to go, starting an implicit engine costs more than it saves.
constexpr double min_steps_left = 40;
// With fewer than this, the stiffness is mild, and often passes within a few steps, as after a neuron's spike.
constexpr double mild_steps_left = 1000;
// An implicit engine has repaid its start once a step is this many times the edge.
constexpr double paying_multiple = 2;
// Each change that did not pay doubles the evidence needed for the next, up to this.
constexpr int most_evidence = 16;
// A step must change by this factor before its length alone calls for another review.
constexpr double notable_change = 1.2;
// Curved steps are reviewed ever more seldom, down to short_wait times two to this power.
constexpr int most_doublings = 4;
// The first reviews come quickly, since many models turn stiff at once.
constexpr int early_reviews = 3;
// A start is stiff if f decays so many times faster than x moves, and so many times within the span.
constexpr double least_separation = 100;
constexpr double least_decays = 1e5;

}  // namespace

void StiffnessPolicy::before_first_step(double decay, double motion, double remaining) {
    if (decay > least_separation * motion && decay * remaining > least_decays) change_sides();
}

ReviewSchedule StiffnessPolicy::after_curved_step() {
    evidence_ = std::max(evidence_ - 1, 0);
    return {short_wait << std::min(reviews_on_this_side_++, most_doublings)};
}

ReviewSchedule StiffnessPolicy::after_explicit_step(double step, double edge, double remaining) {
    ++reviews_on_this_side_;
    const bool has_far_to_go = remaining > (min_steps_left + setup_steps_) * step;
    if (has_far_to_go && step > held_back_fraction * edge) {
        const bool is_mild = remaining < mild_steps_left * step;
        return ++evidence_ >= evidence_needed_ + (is_mild ? 1 : 0) ? change_sides() : ReviewSchedule{short_wait};
    }
    // Evidence fades and is not wiped out, since each restart at a switch gives a few steps that are not held back.
    evidence_ = std::max(evidence_ - 1, 0);
    return {.steps = reviews_on_this_side_ < early_reviews ? short_wait : long_wait,
            .longest = has_far_to_go ? std::max(held_back_fraction * edge, notable_change * step) : infinity};
}

ReviewSchedule StiffnessPolicy::after_implicit_step(double step, double edge, ImplicitCost cost) {
    ++reviews_on_this_side_;
    has_paid_off_ = has_paid_off_ || step > paying_multiple * edge;
    const double worthwhile = cost.fraction_of_edge * edge;
    if (step >= worthwhile) return {.steps = long_wait, .shortest = std::min(worthwhile, step / notable_change)};
    if (reviews_on_this_side_ <= cost.reviews_to_start) return {short_wait};
    evidence_needed_ = has_paid_off_ ? 1 : std::min(2 * evidence_needed_, most_evidence);
    return change_sides();
}

ReviewSchedule StiffnessPolicy::change_sides() {
    is_stiff_ = !is_stiff_;
    setup_steps_ = 0;
    has_paid_off_ = false;
    evidence_ = reviews_on_this_side_ = 0;
    return {short_wait};
}

}  // namespace odec::runtime
