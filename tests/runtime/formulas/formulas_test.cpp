#include <doctest/doctest.h>

#include <boost/multiprecision/cpp_int.hpp>
#include <string>
#include <vector>

#include "runtime/formulas/esimm.hpp"
#include "runtime/formulas/linear.hpp"
#include "runtime/formulas/third_derivative.hpp"

namespace odec::runtime {
namespace {

using Q = boost::multiprecision::number<boost::multiprecision::cpp_rational_backend, boost::multiprecision::et_off>;

Weights<Q> even() { return even_nodes<Q>(); }

Weights<Q> uneven() { return {Q(0), Q(-1), Q(-3) / 2, Q(-7) / 2, Q(-4), Q(-17) / 4, Q(-6), Q(-9), Q(-10)}; }

std::string text(const Weights<Q>& weights, int first, int last, const Q& scale = 1) {
    std::string result;
    for (int j = first; j <= last; ++j) result += (j > first ? " " : "") + Q(weights[j] * scale).str();
    return result;
}

int exact_degree(const LinearFormula<Q>& formula, const Weights<Q>& nodes) {
    int degree = 0;
    while (defect<Q>(formula, degree, nodes) == 0) ++degree;
    return degree - 1;
}

/// x_1 + Σ beta[j] f_j for x = s^degree.
Q quadrature(const Weights<Q>& beta, int degree, const Weights<Q>& nodes) {
    Q sum = monomial::value(degree, Q(-1));
    for (int j = 0; j <= max_formula_steps; ++j) sum += beta[j] * monomial::slope(degree, nodes[j]);
    return sum;
}

Q third_derivative(int degree, const Q& s) { return degree * monomial::curvature(degree - 1, s); }

TEST_CASE("LIL matches Danca's Table 1") {
    CHECK(text(lil<Q>(1, even()).b, 0, 1) == "1 0");
    CHECK(text(lil<Q>(2, even()).a, 1, 2) == "4/3 -1/3");
    CHECK(text(lil<Q>(2, even()).b, 0, 2, 36) == "25 -2 1");
    CHECK(text(lil<Q>(3, even()).a, 1, 3) == "5/3 -13/15 1/5");
    CHECK(text(lil<Q>(3, even()).b, 0, 3, 45) == "26 -5 4 -1");
    CHECK(text(lil<Q>(4, even()).a, 1, 4) == "2 -8/5 26/35 -1/7");
    CHECK(text(lil<Q>(4, even()).b, 0, 4, 12600) == "6463 -2092 2298 -1132 223");
    CHECK(text(lil<Q>(5, even()).a, 1, 5) == "7/3 -38/15 62/35 -43/63 1/9");
    CHECK(text(lil<Q>(5, even()).b, 0, 5, 14175) == "6669 -3122 4358 -3192 1253 -206");
    CHECK(text(predictor_of<Q>(LinearFamily::Lil, 5, even()).a, 1, 5) == "5 -10 10 -5 1");
}

TEST_CASE("the classical formulas match the textbooks") {
    CHECK(text(adams_bashforth<Q>(4, even()).b, 0, 4, 24) == "0 55 -59 37 -9");
    CHECK(text(adams_moulton<Q>(4, even()).b, 0, 4, 24) == "9 19 -5 1 0");
    CHECK(text(adams_moulton<Q>(1, even()).b, 0, 1) == "1 0");
    CHECK(text(bdf<Q>(4, even()).a, 1, 4, 25) == "48 -36 16 -3");
    CHECK(text(bdf<Q>(4, even()).b, 0, 1, 25) == "12 0");
    CHECK(text(nystrom<Q>().b, 0, 2) == "0 2 0");
    CHECK(text(milne_simpson<Q>().b, 0, 2, 3) == "1 4 1");
    CHECK(text(milne_predictor<Q>().b, 0, 4, 3) == "0 8 -4 8 0");
    CHECK(exact_degree(nystrom<Q>(), even()) == 2);
    CHECK(exact_degree(milne_simpson<Q>(), even()) == 4);
    CHECK(exact_degree(milne_predictor<Q>(), even()) == 4);
    CHECK(defect<Q>(adams_bashforth<Q>(2, even()), 3, even()) / 6 == Q(5) / 12);
}

TEST_CASE("linear formulas keep their order on an uneven grid") {
    using enum LinearFamily;
    for (const LinearFamily family : {Lil, AdamsBashforth, AdamsMoulton, Bdf}) {
        for (int digit = 1; digit <= 6; ++digit) {
            CHECK(exact_degree(corrector_of<Q>(family, digit, uneven()), uneven()) == digit);
            CHECK(exact_degree(predictor_of<Q>(family, digit, uneven()), uneven()) ==
                  (family == Lil ? digit - 1 : digit));
        }
    }
}

TEST_CASE("doubles stay close to the fractions") {
    const Weights<double> nodes = even_nodes<double>();
    for (int j = 0; j <= 6; ++j) {
        CHECK(adams_moulton<double>(12, nodes).b[j] ==
              doctest::Approx(static_cast<double>(adams_moulton<Q>(12, even()).b[j])).epsilon(1e-13));
        CHECK(tdhlm<double>(6, nodes).beta[j] ==
              doctest::Approx(static_cast<double>(tdhlm<Q>(6, even()).beta[j])).epsilon(1e-14));
    }
}

TEST_CASE("ESIMM matches the paper's Tables 1 and 2") {
    CHECK(text(esimm_weights<Q>(2, even()), 1, 1) == "1");
    CHECK(text(esimm_weights<Q>(3, even()), 1, 2, 7) == "8 -1");
    CHECK(text(esimm_weights<Q>(4, even()), 1, 3, 85) == "108 -27 4");
    CHECK(text(esimm_weights<Q>(5, even()), 1, 4, 415) == "576 -216 64 -9");
    CHECK(text(esimm_weights<Q>(6, even()), 1, 5, 12019) == "18000 -9000 4000 -1125 144");

    const std::vector<std::string> table{"8/7", "27/26",   "64/63",  "125/124",    "189/85",
                                         "8/5", "875/627", "272/83", "10625/4982", "51875/12019"};
    const EsimmCascade<Q> cascade = esimm_cascade_table<Q>(6, even());
    REQUIRE(cascade.count == 10);
    for (int i = 0; i < cascade.count; ++i) {
        CHECK(cascade.pairs[i].first_weight.str() == table[i]);
        CHECK(cascade.pairs[i].first_weight + cascade.pairs[i].later_weight == 1);
    }
}

TEST_CASE("both forms of ESIMM cancel the error terms on an uneven grid") {
    const Weights<Q> nodes = uneven();
    for (int order = 2; order <= 6; ++order) {
        std::vector<Q> stages;
        Q short_form = 0;
        for (int i = 1; i < order; ++i) {
            Q stage = 42;
            for (int power = 3; power <= order; ++power) stage += power * monomial::value(power, nodes[i]);
            stages.push_back(stage);
            short_form += esimm_weights<Q>(order, nodes)[i] * stage;
        }
        CHECK(short_form == 42);
        CHECK(esimm_cascade<Q, Q>(order, nodes, stages) == 42);
    }
}

TEST_CASE("TDHLM and TDMM match the published coefficients") {
    const auto row = [](const ThirdDerivativeFormula<Q>& f) {
        return text(f.beta, 0, f.steps) + " | " + f.phi.str() + " " + f.gamma.str() + " | " +
               text(f.alpha, 0, f.steps) + " | " + f.alpha_slope.str();
    };
    CHECK(row(tdhlm<Q>(1, even())) == "1/2 1/2 | 0 -1/12 | 3/4 1/4 | -1/4");
    CHECK(row(tdhlm<Q>(2, even())) == "37/100 16/25 -1/100 | 3/25 -11/150 | 21/32 3/8 -1/32 | -3/16");
    CHECK(row(tdhlm<Q>(3, even())) ==
          "1673/5480 3923/5480 -25/1096 9/5480 | 24/137 -269/4110 | 115/192 15/32 -5/64 1/96 | -5/32");
    CHECK(row(tdmm<Q>(1, even())) == "3/4 1/4 | -1/4 1/24 | 1 0 | 0");
}

TEST_CASE("third-derivative formulas are exact on an uneven grid") {
    const Weights<Q> nodes = uneven();
    for (int steps = 1; steps <= 6; ++steps) {
        for (const Q& v : {Q(-1) / 2, Q(0)}) {
            const auto f = third_derivative_formula<Q>(steps, nodes, v);
            for (int d = 1; d <= steps + 4; ++d) {
                const Q x_new =
                    quadrature(f.beta, d, nodes) + f.phi * monomial::curvature(d, v) + f.gamma * third_derivative(d, v);
                CHECK((x_new == 0) == (d <= steps + 3));
            }
            for (int d = 0; d <= steps + 1; ++d) {
                Q x_v = f.alpha_slope * monomial::slope(d, Q(0));
                for (int j = 0; j <= steps; ++j) x_v += f.alpha[j] * monomial::value(d, nodes[j]);
                CHECK(x_v == monomial::value(d, v));
            }
        }
    }
}

}  // namespace
}  // namespace odec::runtime
