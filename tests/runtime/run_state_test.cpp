// A run that is restored goes on as the one that was saved, with all that it has to remember.
#include <numbers>

#include "api/access.hpp"
#include "api/run.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;

/// The first state at the end, after a run that was saved on the way, taken to the end, and restored.
double end_after_restore(const std::string& text, double save_at, const std::string& method = "auto") {
    odec::detail::Run run(odec::detail::Access::shared_program(odec::compile(text)), {.method = method});
    odec::runtime::Driver& driver = run.driver;
    REQUIRE(driver.advance_to(save_at));
    odec::runtime::Checkpoint saved;
    driver.save(saved);
    REQUIRE(driver.advance_to(run.start.to));
    const double first = driver.state()[0];
    const std::int64_t events = run.outcome().stats.events;

    driver.restore(saved);
    CHECK(driver.time() == save_at);
    REQUIRE(driver.advance_to(run.start.to));
    CHECK(driver.state()[0] == first);
    CHECK(run.outcome().stats.events == events);
    return driver.state()[0];
}

TEST_CASE("a restored run has its state, under every engine") {
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(end_after_restore("init x = 1, v = 0\nx' = v\nv' = -x\ntime 0 .. 7", 2, method) ==
              near(std::cos(7), 1e-5));
    }
}

TEST_CASE("a restored run has the past of its delays") {
    // By the method of steps, x(3) = −1/6.
    CHECK(end_after_restore("init x = 1\nx' = -x(t - 1)\ntime 0 .. 3", 1.5) == near(-1.0 / 6, 1e-6));
}

TEST_CASE("a restored run has its parameters, its schedules and the events that were waiting") {
    const std::string start = "param u = 1\ninit x = 0\nx' = u\ntime 0 .. 4\n";
    CHECK(end_after_restore(start + "at 2: u = 3*u", 1) == near(8, 1e-9));
    CHECK(end_after_restore(start + "every 1.5: x = 2*x", 2) == near(10, 1e-9));
    CHECK(end_after_restore(start + "when t > 1 after 2: u = -u", 2) == near(2, 1e-9));
    CHECK(end_after_restore(start + "when x > 1.5: x = 0", 2) == near(1, 1e-9));
}

TEST_CASE("a restored run slides if the saved one did") {
    // x sticks at 0 until the force reaches 1, at t = 2, and is (t − 2)²/4 from then on.
    const std::string text = "init x = 0.25\nx' = t/2 - sign(x)\ntime 0 .. 4";
    for (const double save_at : {0.1, 1.0, 3.0}) CHECK(end_after_restore(text, save_at) == near(1, 1e-6));
}

TEST_CASE("a restored run keeps its constraints") {
    CHECK(end_after_restore("init x = 1\nunknown y = 1\nx' = -y\n0 = y^3 - x^3\ntime 0 .. 1", 0.5) ==
          near(1 / std::numbers::e, 1e-6));
}

TEST_CASE("a restored run still follows a state that grows back from below its atol") {
    for (const double save_at : {1.0, 10.0})
        CHECK(end_after_restore("init x = 1\nx' = (t - 10)*x\ntime 0 .. 20", save_at, "dop853") == near(1, 1e-5));
}

}  // namespace
