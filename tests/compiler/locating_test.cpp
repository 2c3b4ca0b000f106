// On constants, Traced computes at once, so the search can be tried without a kernel.
#include "compiler/steps/locating.hpp"

#include <doctest/doctest.h>

#include <random>

namespace odec::compiler {
namespace {

double number_in(Traced constant) {
    Graph graph;
    return graph.value_of(constant.in(graph).id).value();
}

/// Each function must stay at or below 0.
Bracket first_crossing(const std::function<TracedVector(Traced)>& functions) {
    const std::size_t count = functions(0).size();
    return locate_crossing({functions, [count](Traced) { return TracedVector(count, 1); }, functions(0), functions(1),
                            std::vector(count, runtime::BasicRange<Traced>{-runtime::infinity, 0})});
}

TEST_CASE("generated code brackets the first of two simple crossings to rounding") {
    std::mt19937_64 random(6);
    std::uniform_real_distribution<double> unit;
    for (int trial = 0; trial < 200; ++trial) {
        const double first = 0.01 + 0.5 * unit(random);
        const double second = first + 0.25 + 0.5 * unit(random);
        const double bend = 0.8 * unit(random) - 0.4;
        const Bracket bracket = first_crossing([&](Traced s) {
            TracedVector values{(s - first) * (1 + s * (bend + 0.2 * s)), s - second};
            std::swap(values[0], values[trial % 2]);
            return values;
        });
        INFO(first, " ", second, " ", bend);
        REQUIRE(number_in(bracket.is_found) == 1);
        CHECK(number_in(bracket.inside) <= first);
        CHECK(number_in(bracket.outside) > first);
        CHECK(number_in(bracket.outside - bracket.inside) < 10 * runtime::epsilon);
    }
}

TEST_CASE("a crossing that the search has not reached is not claimed") {
    CHECK(number_in(
              first_crossing([](Traced s) { return TracedVector{(s - 0.3) * (s - 0.3) * (s - 0.3)}; }).is_found) == 0);
    CHECK(number_in(first_crossing([](Traced s) { return TracedVector{s - 2}; }).is_found) == 0);
}

}  // namespace
}  // namespace odec::compiler
