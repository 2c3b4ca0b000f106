// The measure of progress, the rule for a routine step and the policy for iteration, on numbers alone.
#include "runtime/monitors/progress.hpp"

#include <doctest/doctest.h>

#include "runtime/engines/iteration_policy.hpp"

namespace {

using namespace odec::runtime;

/// A run from t = 0 that has come to t = 1.
struct Pacer {
    Pacer() {
        progress.start(0, 0);
        CHECK(go(1.0 / Progress::steps_in_a_window) == Trouble::None);
    }

    /// Takes a window of steps of this length, over which the state moves so many tolerances.
    Trouble go(double h, double movement = 1e6) {
        do {
            t = t.plus(h);
        } while (!progress.is_review_due(++steps));
        return progress.assess(t, steps, movement);
    }

    /// Says after how many failures, so many steps apart, a review is due.
    int fail_until_review(bool is_undefined, std::int64_t apart) {
        for (int count = 1;; ++count, steps += apart) {
            t = t.plus(1e-3 * static_cast<double>(apart));
            progress.note_failure(t, steps, is_undefined, 1e-3);
            if (progress.is_review_due(steps)) return count;
        }
    }

    Progress progress;
    Time t;
    std::int64_t steps = 0;
};

TEST_CASE("the pace is the mean step of a window, however far below the spacing of the time") {
    Window window;
    const Time start{1e6};
    window.open(start, 10);
    CHECK(window.close(start.plus(4e-15), 14) / 1e-15 == doctest::Approx(1));
    CHECK(window.close(start.plus(4e-15), 14) == 0);
}

TEST_CASE_FIXTURE(Pacer, "steps that are tiny beside the time so far have stalled, and yet shorter ones are stuck") {
    CHECK(steps == Progress::steps_in_a_window);
    CHECK(go(1e-8) == Trouble::None);
    CHECK(go(1e-12) == Trouble::Stalled);
    CHECK(go(1e-3) == Trouble::None);
    CHECK(go(1e-21) == Trouble::Stuck);
    // After an event, a solution may have a scale of time of its own.
    progress.restart(t);
    CHECK(go(1e-21) == Trouble::Stalled);
}

TEST_CASE_FIXTURE(Pacer, "a run that takes no time is stuck only if its state stands still too") {
    for (int window = 0; window < 3 * Progress::max_standstills; ++window) CHECK(go(1e-17) == Trouble::Stalled);
    for (int window = 1; window < Progress::max_standstills; ++window) CHECK(go(1e-17, 1) == Trouble::Stalled);
    CHECK(go(1e-17, 1) == Trouble::Stuck);
}

TEST_CASE_FIXTURE(Pacer, "failures end a window early, and undefined values sooner") {
    CHECK(fail_until_review(false, 1) == Progress::failures_in_a_window);
    CHECK(progress.assess(t, steps, 1e6) == Trouble::Failing);
    CHECK(fail_until_review(true, 1) == Progress::undefined_in_a_window);
    CHECK(progress.assess(t, steps, 1e6) == Trouble::Undefined);
    CHECK(!progress.is_often_undefined());
    // Those that are far apart may only be steps that were too long, so they take longer to count.
    CHECK(fail_until_review(true, Progress::steps_to_forget_undefined + 1) == Progress::failures_in_a_window);
    CHECK(progress.assess(t, steps, 1e6) == Trouble::Failing);
    CHECK(progress.is_often_undefined());
}

TEST_CASE_FIXTURE(Pacer, "undefined values that end window after window come often") {
    for (int window = 1; window <= 3; ++window) {
        fail_until_review(true, 1);
        CHECK(progress.assess(t, steps, 1e6) == Trouble::Undefined);
        CHECK(progress.is_often_undefined() == (window == 3));
    }
}

TEST_CASE_FIXTURE(Pacer, "a step that has collapsed is stuck at once") {
    progress.note_failure(t, steps, false, 1e-20);
    CHECK(progress.is_review_due(steps));
    CHECK(progress.assess(t, steps, 0) == Trouble::Stuck);
}

TEST_CASE("a step is routine only within every bound, in either direction") {
    for (const double sign : {1.0, -1.0}) {
        const RoutineRun<double> plain{.step = sign,
                                       .time = {10 * sign},
                                       .steps_taken = 10,
                                       .last_number = 12,
                                       .shortest = 0.5,
                                       .longest = 1,
                                       .next_stop = 11.5 * sign,
                                       .limit = 15 * sign,
                                       .max_step = infinity,
                                       .direction = sign};
        const auto is_routine_with = [&](double RoutineRun<double>::* bound, double value) {
            RoutineRun<double> run = plain;
            run.*bound = value;
            return run.is_routine(2);
        };
        CHECK(plain.is_routine(2));
        CHECK(!plain.is_routine(2.1));
        CHECK(!is_routine_with(&RoutineRun<double>::last_number, 11));
        CHECK(!is_routine_with(&RoutineRun<double>::shortest, 1));
        CHECK(!is_routine_with(&RoutineRun<double>::longest, 0.9));
        CHECK(!is_routine_with(&RoutineRun<double>::next_stop, 11 * sign));

        RoutineRun<double> run = plain;
        run.go_on(2);
        CHECK(run.time.high == 11 * sign);
        CHECK(run.step == 2 * sign);
        CHECK(run.steps_taken == 11);
    }
    for (const double x : {-2.0, 1.0, 3.0}) CHECK(straying(x, 1.0, 3.0) <= 0);
    for (const double x : {-4.0, 0.0, 0.5, 3.5}) CHECK(straying(x, 1.0, 3.0) > 0);
}

int pause_after_failure(IterationPolicy& policy) {
    policy.note_failure();
    int steps = 0;
    while (!policy.iterates_simply()) ++steps;
    return steps;
}

TEST_CASE("simple iteration is tried ever more seldom while it fails, and at once again if it has been working") {
    IterationPolicy policy;
    CHECK(policy.iterates_simply());
    for (int pause = 1; pause <= IterationPolicy::longest_pause; pause *= 2)
        CHECK(pause_after_failure(policy) == pause);
    policy.note_successes(IterationPolicy::successes_to_forget - 1);
    CHECK(pause_after_failure(policy) == IterationPolicy::longest_pause);
    policy.note_successes(IterationPolicy::successes_to_forget);
    CHECK(pause_after_failure(policy) == 0);
    CHECK(pause_after_failure(policy) == 1);
}

}  // namespace
