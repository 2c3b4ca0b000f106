// Which explicit engine `auto` uses on a large model whose kinks are left to error control. Where most steps hold one,
// every order needs about the same step, and a high one only costs more.
#pragma once

#include <algorithm>

#include "runtime/stepping/restart_policy.hpp"

namespace odec::runtime {

/// It sees only numbers.
class KinkPolicy {
public:
    using Choice = RestartPolicy::Choice;

    static constexpr int attempts_in_a_round = 48;

    [[nodiscard]] Choice choice() const { return choice_; }
    /// `cost` is for each unit of time, and `failed` is the fraction of the attempts that were rejected.
    void after_round(double cost, double failed) {
        costs_[choice_] = cost;
        if (choice_ == Choice::Usual && failed < telling_failures) return;
        for (double& other : costs_) other *= &other == &costs_[choice_] ? 1 : fading;
        choice_ = static_cast<Choice>(std::ranges::min_element(costs_) - costs_.begin());
    }
    /// The pair has met an undefined value.
    void give_up() {
        costs_[choice_] = 2 * costs_[Choice::Usual];
        choice_ = Choice::Usual;
    }

private:
    static constexpr double telling_failures = 0.3;
    /// Costs fade by this factor in each round. A choice that costs twice as much is tried again after about thirty.
    static constexpr double fading = 0.977;

    Choice choice_ = Choice::Usual;
    std::array<double, 3> costs_{};
};

}  // namespace odec::runtime
