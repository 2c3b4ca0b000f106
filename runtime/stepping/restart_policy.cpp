#include "runtime/stepping/restart_policy.hpp"

#include <algorithm>

namespace odec::runtime {
namespace {

// It is measured in stretches of the usual engine.
constexpr double allowed_loss = 3;
// Costs fade by this factor in each round. A choice that costs twice as much is tried again after about twenty.
constexpr double fading = 0.965;
// Where most stretches take one attempt, a lower order is likely to do too.
constexpr double few_attempts = 1.25;
constexpr double quick_fading = 0.85;

}  // namespace

void RestartPolicy::after_stretch(double cost) {
    spent_ += cost;
    ++stretches_;
    const bool is_losing = choice_ != Usual && spent_ > usual_cost_ * (stretches_ + allowed_loss);
    if (stretches_ < stretches_in_a_round && !is_losing) return;

    costs_[choice_] = spent_ / stretches_;
    if (choice_ == Usual) usual_cost_ = costs_[Usual];
    const bool has_room = costs_[choice_] < few_attempts * attempt_costs[choice_];
    for (std::size_t other = 0; other < costs_.size(); ++other) {
        const double factor = other == choice_ ? 1 : has_room && other > choice_ ? quick_fading : fading;
        costs_[other] = std::max(factor * costs_[other], attempt_costs[other]);
    }
    choice_ = static_cast<Choice>(std::ranges::min_element(costs_) - costs_.begin());
    spent_ = 0;
    stretches_ = 0;
}

}  // namespace odec::runtime
