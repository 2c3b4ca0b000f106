// The compositions against their order conditions (Hairer, Lubich and Wanner, section V.3), in exact arithmetic.
#include "runtime/formulas/composition.hpp"

#include <doctest/doctest.h>

#include <boost/multiprecision/cpp_int.hpp>

#include "runtime/formulas/esimm.hpp"

namespace odec::runtime {
namespace {

using Exact = boost::multiprecision::number<boost::multiprecision::cpp_rational_backend, boost::multiprecision::et_off>;

/// Σ γ^power c^middle d^cubes, where c and d sum γ and γ³ up to the middle of each step.
Exact condition(int order, int power, int middle = 0, int cubes = 0) {
    Exact sum;
    Exact c;
    Exact d;
    for (const DoubleDouble fraction : composition(order)) {
        const Exact gamma = Exact(fraction.high) + Exact(fraction.low);
        const Exact cube = monomial::value(3, gamma);
        sum += monomial::value(power, gamma) * monomial::value<Exact>(middle, c + gamma / 2) *
               monomial::value<Exact>(cubes, d + cube / 2);
        c += gamma;
        d += cube;
        CHECK(std::abs(static_cast<double>(c) - 0.5) <= 0.5);
    }
    return sum;
}

TEST_CASE("the compositions meet their order conditions to 32 digits") {
    struct Condition {
        int from_order, power, middle, cubes;
    };
    const std::array<Condition, 7> conditions{
        {{4, 3, 0, 0}, {6, 5, 0, 0}, {6, 3, 2, 0}, {8, 7, 0, 0}, {8, 5, 2, 0}, {8, 3, 1, 1}, {8, 3, 4, 0}}};
    for (int order = 2; order <= max_composition_order; order += 2) {
        CHECK(std::ssize(composition(order)) == composition_length(order));
        CHECK(std::abs(static_cast<double>(condition(order, 1) - 1)) < 1e-32);
        for (const auto [from_order, power, middle, cubes] : conditions) {
            const double left = std::abs(static_cast<double>(condition(order, power, middle, cubes)));
            CHECK((order >= from_order ? left < 1e-32 : left > 1e-6));
        }
    }
}

TEST_CASE("ESIMM's weights cancel the first terms of a composition's error") {
    const Weights<Exact> nodes = even_nodes<Exact>();
    for (int basic_order = 4; basic_order <= max_composition_order; basic_order += 2) {
        for (int digit = 3; digit <= 6; ++digit) {
            const Weights<Exact> k = esimm_weights<Exact>(digit, nodes, basic_order);
            for (int power = basic_order + 1; power < basic_order + digit; ++power) {
                Exact left;
                for (int i = 1; i < digit; ++i) left += k[i] * monomial::value(power, Exact(i));
                CHECK((left == 0) == (power < basic_order + digit - 1));
            }
        }
    }
}

}  // namespace
}  // namespace odec::runtime
