#include "runtime/numerics/time.hpp"

#include "tests/support.hpp"

namespace {

using namespace odec::runtime;

TEST_CASE("steps below the spacing of a huge time add up") {
    Time time{1e15};
    for (int i = 0; i < 100'000; ++i) time = time.plus(1e-3);
    CHECK(-time.until(1e15) == testing::near(100, 1e-12));
}

TEST_CASE("a grid of short decimals has short decimal points") {
    CHECK(Grid(0, 0.1).at(3) == 0.3);
    CHECK(Grid(1.1, -0.01).at(7) == 1.03);
    CHECK(Grid(0, 0.1).last_by(0.3) == 3);
    CHECK(Grid(0, 0.1).last_by(0.29999) == 2);
    CHECK(Grid(0, -0.1).last_by(-0.75) == 7);
    CHECK(Grid(0, 0.1).is_at(3, 0.1 + 0.2));
    CHECK_FALSE(Grid(0, 0.1).is_at(3, 0.3 + 1e-8));
}

}  // namespace
