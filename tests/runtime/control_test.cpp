// The policies that choose steps and orders, on numbers alone.
#include "runtime/engines/control.hpp"

#include "runtime/engines/ringing.hpp"
#include "runtime/formulas/linear_step.hpp"
#include "tests/support.hpp"

namespace {

using namespace odec::runtime;

TEST_CASE("a held step grows only after as many steps as the order, and shrinks at once") {
    HoldingControl control(linear_step::control);
    for (int step = 1; step < 4; ++step) CHECK(control.after_success(1, 1e-9, 4) == 1);
    CHECK(control.after_success(1, 1e-9, 4) == 2.5);
    for (int step = 0; step < 10; ++step) CHECK(control.after_success(1, 0.3, 4) == 1);
    CHECK(control.after_success(1, 0.95, 4) == testing::near(0.8, 0.05));
}

TEST_CASE("only the first few steps after a start may each grow") {
    HoldingControl control(linear_step::control);
    control.restart();
    int growing = 0;
    while (control.after_success(1, 0, 4) > 1 && growing < 100) ++growing;
    CHECK(growing == 5);
}

TEST_CASE("the order changes only for a gain") {
    CHECK(OrderErrors{.lower = 5, .same = 0.5, .higher = 0.01}.best_change(3) == 1);
    CHECK(OrderErrors{.lower = 0.05, .same = 0.5, .higher = 2}.best_change(3) == -1);
    CHECK(OrderErrors{.lower = 0.6, .same = 0.5, .higher = 0.45}.best_change(3) == 0);
    CHECK(OrderErrors{.same = 0.5}.best_change(1) == 0);
}

int reviews_until_capped(RingingPolicy& policy, double decay) {
    int reviews = 0;
    for (; !policy.caps_order() && reviews < 1000; ++reviews) policy.note_step(1, decay);
    return reviews;
}

TEST_CASE("ringing caps the order until the step has escaped, and a vain trial makes the next one later") {
    RingingPolicy policy;
    CHECK(reviews_until_capped(policy, 0.05) == 1000);
    CHECK(reviews_until_capped(policy, 0.8) == RingingPolicy::first_patience);
    for (int review = 0; review < RingingPolicy::trial_length; ++review) policy.note_step(1, 0.8);
    CHECK(reviews_until_capped(policy, 0.8) == 2 * RingingPolicy::first_patience);
    policy.note_step(100, 0.8);
    CHECK(!policy.caps_order());
    CHECK(reviews_until_capped(policy, 0.8) == RingingPolicy::first_patience);
}

}  // namespace
