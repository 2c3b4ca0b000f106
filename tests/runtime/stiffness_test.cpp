#include "runtime/formulas/stiffness.hpp"

#include <doctest/doctest.h>

namespace {

using odec::runtime::StiffnessPolicy;

constexpr double edge = 1;
constexpr double far = 1e6;

/// How many reviews of an explicit step at the edge of stability it takes to turn stiff.
int reviews_to_turn_stiff(StiffnessPolicy& policy, double remaining = far) {
    int reviews = 0;
    for (; !policy.is_stiff() && reviews < 100; ++reviews) policy.after_explicit_step(edge, edge, remaining);
    return reviews;
}

void give_up_on_implicit_steps(StiffnessPolicy& policy) {
    while (policy.is_stiff()) policy.after_implicit_step(0.01 * edge, edge, odec::runtime::stiffness::rosenbrock_cost);
}

TEST_CASE("a step that stability holds back turns the run stiff, unless little is left") {
    StiffnessPolicy policy;
    const auto schedule = policy.after_explicit_step(0.1 * edge, edge, far);
    CHECK(!policy.is_stiff());
    CHECK(schedule.longest < edge);
    CHECK(reviews_to_turn_stiff(policy, 10 * edge) == 100);
    CHECK(reviews_to_turn_stiff(policy) == 1);
}

TEST_CASE("mild stiffness needs more evidence") {
    StiffnessPolicy policy;
    CHECK(reviews_to_turn_stiff(policy, 200 * edge) == 2);
}

TEST_CASE("an implicit engine has time to start") {
    StiffnessPolicy policy;
    reviews_to_turn_stiff(policy);
    for (int review = 0; review < odec::runtime::stiffness::bdf_cost.reviews_to_start; ++review)
        policy.after_implicit_step(0.01 * edge, edge, odec::runtime::stiffness::bdf_cost);
    CHECK(policy.is_stiff());
    policy.after_implicit_step(0.01 * edge, edge, odec::runtime::stiffness::bdf_cost);
    CHECK(!policy.is_stiff());
}

TEST_CASE("a change that did not pay makes the next one harder, and one that paid does not") {
    StiffnessPolicy policy;
    for (const int expected : {1, 2, 4}) {
        CHECK(reviews_to_turn_stiff(policy) == expected);
        give_up_on_implicit_steps(policy);
    }
    reviews_to_turn_stiff(policy);
    policy.after_implicit_step(100 * edge, edge, odec::runtime::stiffness::rosenbrock_cost);
    give_up_on_implicit_steps(policy);
    CHECK(reviews_to_turn_stiff(policy) == 1);
}

TEST_CASE("a costly implicit engine is made only if the steps to go would cost more") {
    for (const double remaining : {150.0, 250.0}) {
        StiffnessPolicy policy(150);
        for (int review = 0; review < 4 && !policy.is_stiff(); ++review) policy.after_explicit_step(1, 1, remaining);
        CHECK(policy.is_stiff() == (remaining > 200));
    }
}

TEST_CASE("a start is stiff only if f decays far faster than x moves, and the span is long") {
    const auto is_stiff = [](double decay, double motion, double remaining) {
        StiffnessPolicy policy;
        policy.before_first_step(decay, motion, remaining);
        return policy.is_stiff();
    };
    CHECK(is_stiff(3000, 1, 100));
    CHECK_FALSE(is_stiff(3000, 3000, 100));
    CHECK_FALSE(is_stiff(3000, 1, 0.1));
    CHECK_FALSE(is_stiff(-3000, 1, 100));
}

}  // namespace
