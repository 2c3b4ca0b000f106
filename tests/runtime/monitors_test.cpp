// The monitors and the owner of the tolerance, on steps that are written out as numbers. No engine takes part.
#include "api/access.hpp"
#include "api/run.hpp"
#include "runtime/monitors/domain_edge.hpp"
#include "runtime/monitors/resolution_monitor.hpp"
#include "tests/support.hpp"

namespace {

using namespace odec::runtime;
using testing::near;

/// One state, which goes in a straight line.
class StraightStep final : public Step {
public:
    StraightStep(const Tolerance& in_force, double from, double to, double x_before, double x_after)
        : Step(in_force), before_{x_before}, after_{x_after} {
        t = from;
        segment_.start = {from};
        segment_.step = h = to - from;
        before = before_.data();
        after = after_.data();
        is_resolved = false;
        segment_.fit(std::array{Segment::Sample{0, {before}}, Segment::Sample{1, {after}}});
    }
    const Segment& segment() override { return segment_; }

private:
    std::array<double, 4> before_, after_;
    Segment segment_{1};
};

/// A model's kernels, and a tolerance that has been started at x for a span of 10.
struct Rig {
    Rig(const std::string& text, double x, std::optional<double> atol = {})
        : run(odec::detail::Access::shared_program(odec::compile(text + "\ntime 0 .. 10")), {}),
          problem(run.driver.problem()),
          state({1, default_rtol, atol}),
          control(problem, state, true) {
        const std::array<double, 4> point{x};
        control.start(0, point.data(), 10);
        control.restart(0, point.data());
    }

    void step_to(double t, double h, double x) {
        const std::array<double, 4> point{x};
        ++problem.stats.steps;
        control.after_step(t, h, point.data());
    }
    [[nodiscard]] double atol() const { return control.tolerance().absolute()[0]; }

    odec::detail::Run run;
    Problem& problem;
    ToleranceControl::State state;
    ToleranceControl control;
};

TEST_CASE("a step over a pulse is cut short of it, unless the pulse is elsewhere or too weak to matter") {
    const auto verdict = [](const std::string& height, double from, double to) {
        Rig rig("init x = 1\nx' = " + height + "*exp(-((t - 5)/0.01)^2)", 1);
        StraightStep step(rig.control.tolerance(), from, to, 1, 1);
        return ResolutionMonitor(rig.problem).judge(step);
    };
    const Verdict over = verdict("1", 1, 8);
    CHECK(over.kind == Verdict::Kind::Retry);
    CHECK(over.reason == "resolution");
    CHECK(over.step > 3);
    CHECK(over.step < 4);
    CHECK(verdict("1", 1, 4).kind == Verdict::Kind::Accept);
    CHECK(verdict("1e-12", 1, 8).kind == Verdict::Kind::Accept);
}

TEST_CASE("a brief spell of growth stops a step only while a state is below its atol") {
    Rig rig("init x = 1\nx' = 1000*exp(-((t - 5)/0.01)^2)*x", 1);
    HiddenGrowthMonitor monitor(rig.problem, rig.control.small_states());
    StraightStep step(rig.control.tolerance(), 1, 8, 1e-30, 1e-30);
    CHECK(monitor.judge(step).kind == Verdict::Kind::Accept);
    rig.step_to(1, 1, 1e-30);
    CHECK(ResolutionMonitor(rig.problem).judge(step).kind == Verdict::Kind::Accept);
    const Verdict verdict = monitor.judge(step);
    CHECK(verdict.reason == "hidden-growth");
    CHECK(verdict.step < 4);
}

TEST_CASE("a default atol rises with its state's scale, up to that of a state of 1") {
    Rig rig("init x = 1e-9\nx' = 0", 1e-9);
    CHECK(rig.atol() == near(1e-9 * default_atol, 1e-12));
    rig.step_to(1, 1, 1e-3);
    CHECK(rig.atol() == near(1e-3 * default_atol, 1e-12));
    rig.step_to(2, 1, 1e-4);
    CHECK(rig.atol() == near(1e-3 * default_atol, 1e-12));
    rig.step_to(3, 1, 1e6);
    CHECK(rig.atol() == default_atol);
}

TEST_CASE("a state below its atol needs a tighter one once its error has grown tenfold, and not while it decays") {
    const auto time_of_need = [](const std::string& rate) {
        Rig rig("init x = 1\nx' = " + rate, 1);
        int steps = 1;
        for (; steps < 100 && !rig.control.needs_tighter_atol(); ++steps) rig.step_to(0.1 * steps, 0.1, 1e-30);
        return 0.1 * steps;
    };
    CHECK(time_of_need("x") == near(std::log(10), 0.15));
    CHECK(time_of_need("-x") == near(10, 1e-12));
}

TEST_CASE("an atol is raised to what a state gains in the doubt about the time, unless the user gave it") {
    for (const std::optional<double> given : {std::optional<double>(), std::optional(1e-40)}) {
        Rig rig("init x = 0\nx' = exp(-100*(t - 20)^2)", 0, given);
        const double before = rig.atol();
        const std::array<double, 4> zero{};
        CHECK(rig.control.raise_atol_to_roundoff(20, zero.data(), 1e-13) == !given);
        CHECK(rig.atol() == near(given ? before : 1e-13, 1e-6));
    }
}

TEST_CASE("a state is put on the edge of its domain only if it is near, heads there and would rest there") {
    const auto projected = [](const std::string& rate, double x) {
        Rig rig("init x = 0.5\nx' = " + rate, 0.5);
        std::array<double, 4> point{x};
        DomainEdge(rig.problem, rig.control.tolerance(), rig.control.small_states()).project(0, point.data(), 1);
        return point[0];
    };
    constexpr double close = 1 - 1e-9;
    CHECK(projected("sqrt(1 - x)", close) == 1);
    CHECK(projected("sqrt(1 - x)", 0.999) == 0.999);
    CHECK(projected("-sqrt(1 - x)", close) == close);
    CHECK(projected("1 + sqrt(1 - x)", close) == close);
}

}  // namespace
