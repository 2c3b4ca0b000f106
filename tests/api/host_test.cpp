// What a host in a control loop asks of an integrator. tests/hosts has the campaign on generated models.
#include "tests/support.hpp"

namespace {

using namespace testing;

const char* const lag = "param u = 0\ninit x = 0\nx' = u - x\noutput twice = 2*x\ntime 0 .. 10";

bool has_warning(const odec::Integrator& run, const std::string& words) {
    return std::ranges::any_of(run.outcome().warnings,
                               [&](const std::string& one) { return one.find(words) != std::string::npos; });
}

TEST_CASE("a handle reads and sets what its name does, in any integrator of the model") {
    const odec::Model model = odec::compile(lag);
    const odec::Integrator first(model);
    odec::Integrator run(model);
    const auto [u, x, twice] = std::array{first.handle("u"), first.handle("x"), first.handle("twice")};
    run.set(u, 3);
    run.set(x, 1);
    REQUIRE(run.advance_to(1));
    CHECK(run.get(u) == 3);
    CHECK(run.get(x) == near(3 - 2 * std::exp(-1), 1e-7));
    CHECK(run.get(twice) == 2 * run.get("x"));
    CHECK_THROWS_WITH_AS(run.set(twice, 1), doctest::Contains("is an output"), odec::Error);
    CHECK_THROWS_WITH_AS(run.feed(x, 1), doctest::Contains("only a parameter"), odec::Error);
    CHECK_THROWS_AS(run.set(u, NAN), odec::Error);
    CHECK_THROWS_AS(std::ignore = run.handle("y"), odec::Error);
    CHECK_THROWS_AS(run.set(odec::Integrator(odec::compile(lag)).handle("u"), 1), odec::Error);
    CHECK_THROWS_AS(run.set(odec::Integrator::Handle(), 1), odec::Error);
}

TEST_CASE("a fed input lets a multistep method run, and one that is set at every step is said not to") {
    const odec::Model model = odec::compile(lag);
    for (const std::string method : {"lil4", "ab4", "bdf3", "esimm4", "tdmm2"}) {
        for (const bool feeds : {true, false}) {
            INFO(method, " ", feeds);
            odec::Integrator run(model, {.method = method, .step = 1e-3});
            for (int frame = 0; frame < 2000; ++frame) {
                const double input = std::sin(run.time());
                feeds ? run.feed("u", input) : run.set("u", input);
                // Saving must not restart it either.
                if (frame % 2 == 0) std::ignore = run.save();
                REQUIRE(run.advance_to((frame + 1) * 1e-3));
            }
            // A held sample lags by up to a step.
            const double exact = (std::sin(2) - std::cos(2) + std::exp(-2)) / 2;
            CHECK(run.get("x") == near(exact, method == "ab4" && feeds ? 1e-6 : 1e-3));
            CHECK(has_warning(run, "has hardly run") == !feeds);
            CHECK((feeds ? run.starting_steps() < 6 : run.starting_steps() > 1990));
        }
    }
}

TEST_CASE("a fed input still moves switches and fires events") {
    const odec::Model model = odec::compile(
        "param u = 0\ninit x = 0, n = 0, z = 0\nx' = if(u + z > 0.505, 1, 0)\nn' = 0, z' = 0\n"
        "when u > 0.255: n = n + 1");
    for (const odec::Options& options : {odec::Options{.method = "lil4", .step = 0.01}, {.method = "bdf"}, {}}) {
        odec::Integrator run(model, options);
        for (int frame = 0; frame < 100; ++frame) {
            run.feed("u", frame * 0.01);
            REQUIRE(run.advance_to((frame + 1) * 0.01));
        }
        CHECK(run.get("x") == near(0.49, 1e-9));
        CHECK(run.get("n") == 1);
    }
}

TEST_CASE("a delay delays what the host sets") {
    for (const std::string rate : {"delay(u, 0.5)", "delay(half, 0.5)*2", "delay(u*one, 0.5)"}) {
        INFO(rate);
        odec::Integrator run(odec::compile("param u = 0, half = u/2\ninit y = 0, one = 1\none' = 0\ny' = " + rate));
        REQUIRE(run.advance_to(1));
        run.set("u", 1);
        REQUIRE(run.advance_to(1.25));
        CHECK(run.get("y") == 0);
        REQUIRE(run.advance_to(2));
        CHECK(run.get("y") == near(0.5, 1e-9));
    }
    odec::Integrator shifted(odec::compile("param u = 0, w = 1\ninit y = 0\ny' = delay(u*sin(t), 0.5) + w"));
    REQUIRE(shifted.advance_to(1));
    shifted.set("w", 2);
    CHECK(shifted.outcome().warnings.empty());
    shifted.set("u", 1);
    CHECK(has_warning(shifted, "acts at once"));
}

TEST_CASE("going back in time warns where errors grow, and not elsewhere") {
    const auto there_and_back = [](const std::string& equations, int frames) {
        odec::Integrator run(odec::compile("init x = 1, v = 0\n" + equations));
        REQUIRE(run.advance_to(10));
        for (int frame = 1; frame <= frames; ++frame) run.advance_to(10 - 5.0 * frame / frames);
        return has_warning(run, "going back in time is unstable");
    };
    for (const int frames : {1, 100}) {
        CHECK(there_and_back("x' = v\nv' = -3*v - x", frames));
        CHECK_FALSE(there_and_back("x' = v\nv' = -100*sin(x)", frames));
        CHECK_FALSE(there_and_back("x' = v\nv' = -100*x - 0.1*v", frames));
        CHECK_FALSE(there_and_back("x' = x\nv' = v", frames));
    }
}

TEST_CASE("a checkpoint outlives its run, brings back a run that has stopped, and is refused by another kind of run") {
    const odec::Model model = odec::compile("init x = 0\nx' = 1\nwhen x > 2: stop");
    odec::Integrator::Checkpoint saved;
    odec::Integrator run(model);
    CHECK_THROWS_WITH_AS(run.restore(saved), doctest::Contains("nothing has been saved"), odec::Error);
    {
        odec::Integrator earlier(model);
        earlier.prepare();
        REQUIRE(earlier.advance_to(1));
        earlier.save(saved);
        odec::Integrator::Checkpoint copy = saved;
        REQUIRE(earlier.advance_to(1.5));
        earlier.save(copy);
    }
    REQUIRE_FALSE(run.advance_to(5));
    run.restore(saved);
    CHECK(run.time() == 1);
    REQUIRE(run.advance_to(1.5));
    CHECK(run.get("x") == near(1.5, 1e-12));
    CHECK_THROWS_WITH_AS(odec::Integrator(model, {.method = "bdf"}).restore(saved), doctest::Contains("another method"),
                         odec::Error);
    CHECK_THROWS_WITH_AS(odec::Integrator(odec::compile(lag)).restore(saved), doctest::Contains("another model"),
                         odec::Error);
}

TEST_CASE("saving within a noisy step does not repeat its random numbers") {
    odec::Integrator run(odec::compile("noise w\ninit x = 0\nx' = w"), {.step = 1});
    REQUIRE(run.advance_to(0.25));
    const double first = run.get("x");
    std::ignore = run.save();
    REQUIRE(run.advance_to(0.5));
    CHECK(std::abs(run.get("x") - 2 * first) > 1e-6);
}

}  // namespace
