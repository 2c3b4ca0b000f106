#include "runtime/problem/segment.hpp"

#include "api/access.hpp"
#include "api/run.hpp"
#include "tests/support.hpp"

namespace {

using odec::runtime::Segment;
using testing::near;

TEST_CASE("a Hermite segment reproduces a polynomial of its degree") {
    // x = t⁵ over a step from t = 1 to 3.
    const std::array<double, 3> start{1, 5, 20};
    const std::array<double, 3> end{243, 405, 540};
    Segment segment(1);
    segment.step = 2;
    const std::array<Segment::Sample, 2> samples{
        {{0, {start.data(), &start[1], &start[2]}}, {1, {end.data(), &end[1], &end[2]}}}};
    segment.fit(samples);
    CHECK(segment.degree() == 5);
    double x = 0;
    double slope = 0;
    segment.evaluate(0.5, &x, &slope);
    CHECK(x == near(32, 1e-14));
    CHECK(slope == near(2 * 80, 1e-14));
}

TEST_CASE("segments can be kept, and cover the run") {
    for (const std::string& method : testing::engines) {
        for (const std::optional<double> step : {std::optional<double>(), std::optional(0.005)}) {
            INFO(method, " ", step.value_or(0));
            std::vector<Segment> kept;
            {
                odec::detail::Run run(odec::detail::Access::shared_program(testing::manufactured()),
                                      {.method = method, .step = step});
                while (run.driver.time() < 2) {
                    run.driver.stepper().advance({2, 2});
                    kept.push_back(run.driver.stepper().segment());
                }
            }
            double reached = 0;
            double gap = 0;
            double error = 0;
            for (const Segment& segment : kept) {
                gap = std::max(gap, std::abs(segment.start.until(reached)));
                reached = segment.start.plus(segment.step).high;
                std::array<double, 2> x{};
                segment.evaluate(0.4, x.data());
                const double t = segment.start.plus(0.4 * segment.step).high;
                error = std::max({error, std::abs(x[0] - 2 - std::sin(2 * t)), std::abs(x[1] - std::cos(3 * t))});
            }
            CHECK(gap < 1e-14);
            CHECK(reached == near(2, 1e-14));
            CHECK(error < 2e-5);
        }
    }
}

}  // namespace
