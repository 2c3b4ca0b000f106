// Characteristic polynomials, from the same templates that the engines take their coefficients from.
#include "analysis/lab/analysis/scheme.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "odec/errors.hpp"
#include "runtime/formulas/dop853.hpp"
#include "runtime/formulas/esimm.hpp"
#include "runtime/formulas/linear.hpp"
#include "runtime/formulas/rodas.hpp"
#include "runtime/formulas/third_derivative.hpp"

namespace odec::lab {
namespace {

using runtime::LinearFamily;
using Linear = runtime::LinearFormula<Fraction>;
using Weights = runtime::Weights<Fraction>;

const Weights& nodes() {
    static const Weights even = runtime::even_nodes<Fraction>();
    return even;
}

Fraction factorial(int n) { return n == 0 ? 1 : n * factorial(n - 1); }

/// Σ weights[j] w^(steps - j).
Polynomial in_w(const Weights& weights, int steps) { return Polynomial({weights.rend() - steps - 1, weights.rend()}); }

Polynomial rho_of(const Linear& formula, int steps) { return Polynomial::monomial(steps) - in_w(formula.a, steps); }

std::vector<Fraction> highest_first(const Polynomial& polynomial, int degree) {
    std::vector<Fraction> values;
    for (int i = degree; i >= 0; --i) values.push_back(polynomial[i]);
    return values;
}

void list(Scheme& scheme, const std::string& prefix, const Linear& formula) {
    const int k = formula.steps;
    scheme.coefficients.push_back({prefix + "rho", highest_first(rho_of(formula, k), k)});
    scheme.coefficients.push_back({prefix + "sigma", highest_first(in_w(formula.b, k), k)});
}

Scheme linear_scheme(const Linear& formula, const Linear& predictor, Corrector mode) {
    Scheme scheme{.form = "rho(E) x = h sigma(E) f, where E shifts by one step", .steps = formula.steps};
    list(scheme, "", formula);
    if (formula.b[0] != 0) scheme.corrector = mode;
    if (!scheme.corrector || mode == Corrector::Converge) {
        scheme.terms = {rho_of(formula, formula.steps), -in_w(formula.b, formula.steps)};
        scheme.linear_multistep = true;
        return scheme;
    }
    list(scheme, "predictor_", predictor);
    const int k = scheme.steps = std::max(formula.steps, predictor.steps);
    const Polynomial rho = rho_of(formula, k);
    const Polynomial sigma = in_w(formula.b, k);
    const Polynomial predictor_rho = rho_of(predictor, k);
    const Polynomial predictor_sigma = in_w(predictor.b, k);
    if (mode == Corrector::Pece) {
        scheme.terms = {rho, formula.b[0] * predictor_rho - sigma, -formula.b[0] * predictor_sigma};
    } else {
        // The history holds f at the predicted values, which makes two coupled recurrences.
        const Polynomial shift = Polynomial::monomial(k);
        scheme.terms = {shift * rho, sigma * (predictor_rho - shift) - rho * predictor_sigma};
    }
    return scheme;
}

template <LinearFamily family>
Scheme family_scheme(int digit, const Variant& variant) {
    return linear_scheme(runtime::corrector_of<Fraction>(family, digit, nodes()),
                         runtime::predictor_of<Fraction>(family, digit, nodes()), variant.corrector);
}

Scheme third_derivative_scheme(const runtime::ThirdDerivativeFormula<Fraction>& formula) {
    const int k = formula.steps;
    const Polynomial beta = in_w(formula.beta, k);
    const Polynomial alpha = in_w(formula.alpha, k);
    const Polynomial slope = Polynomial::monomial(k, formula.alpha_slope);
    return {.steps = k,
            .coefficients = {{"beta", highest_first(beta, k)}, {"phi", {formula.phi}}, {"gamma", {formula.gamma}}},
            .terms = {Polynomial::monomial(k) - Polynomial::monomial(k - 1), -beta, -formula.phi * alpha,
                      -formula.phi * slope - formula.gamma * alpha, -formula.gamma * slope}};
}

Scheme tdmm_scheme(int k, const Variant& /*variant*/) {
    Scheme scheme = third_derivative_scheme(runtime::tdmm<Fraction>(k, nodes()));
    scheme.form = "x(n) = x(n-1) + h sum beta[j] f(n-j) + h^2 phi f'(n) + h^3 gamma f''(n)";
    return scheme;
}

Scheme tdhlm_scheme(int k, const Variant& /*variant*/) {
    namespace monomial = runtime::monomial;
    const auto formula = runtime::tdhlm<Fraction>(k, nodes());
    Scheme scheme = third_derivative_scheme(formula);
    scheme.form =
        "x(n) = x(n-1) + h sum beta[j] f(n-j) + h^2 phi f'(n-1/2) + h^3 gamma f''(n-1/2), "
        "x(n-1/2) = sum alpha[j] x(n-j) + h alpha_slope f(n)";
    scheme.coefficients.push_back({"alpha", highest_first(in_w(formula.alpha, k), k)});
    scheme.coefficients.push_back({"alpha_slope", {formula.alpha_slope}});

    const Fraction v = Fraction(-1) / 2;
    Fraction main = monomial::step_integral<Fraction>(k + 3) - formula.phi * monomial::slope(k + 3, v) -
                    formula.gamma * monomial::curvature(k + 3, v);
    Fraction off_step = monomial::value(k + 2, v);
    for (int j = 0; j <= k; ++j) {
        main -= formula.beta[j] * monomial::value(k + 3, nodes()[j]);
        off_step -= formula.alpha[j] * monomial::value(k + 2, nodes()[j]);
    }
    scheme.main_error_constant = main / factorial(k + 3);
    scheme.off_step_error_constant = off_step / factorial(k + 2);
    return scheme;
}

/// On one linear equation, a CD or midpoint step of size i·h multiplies by (1 + iz/2)/(1 - iz/2).
Scheme esimm_scheme(int order, const Variant& variant) {
    const Weights k = runtime::esimm_weights<Fraction>(order, nodes());
    const int s = order - 1;
    Scheme scheme{.form = "x(n) = sum weights[i] T(i), where T(i) is one basic step from x(n-i), for i from 1",
                  .steps = s,
                  .coefficients = {{"weights", {k.begin() + 1, k.begin() + order}}}};
    // The basic method's error is a series in H³, H⁴, …, and the weights cancel its first terms.
    for (int power = 3; !scheme.order; ++power) {
        Fraction left;
        for (int i = 1; i <= s; ++i) left += k[i] * runtime::monomial::value(power, Fraction(i));
        if (left != 0) scheme.order = power - 1;
    }
    scheme.terms.resize(s + 1);
    for (int i = 0; i <= s; ++i) {
        Polynomial in_z = Polynomial::monomial(0, i == 0 ? 1 : -k[i]);
        for (int j = 1; j <= s; ++j) in_z = in_z * Polynomial({1, Fraction(j == i ? j : -j) / 2});
        for (int j = 0; j <= s; ++j) scheme.terms[j] = scheme.terms[j] + Polynomial::monomial(s - i, in_z[j]);
    }
    if (variant.base == Base::Midpoint) return scheme;
    scheme.split = {{}, variant.asymmetry};
    for (int i = 1; i <= s; ++i) scheme.split->weights.push_back(k[i].precise());
    return scheme;
}

/// An explicit Runge-Kutta method multiplies by a polynomial R(z), which agrees with exp(z) up to its order.
Scheme runge_kutta_scheme(int order, const std::vector<Fraction>& later_terms) {
    std::vector<Fraction> r;
    for (int i = 0; i <= order; ++i) r.push_back(1 / factorial(i));
    r.insert(r.end(), later_terms.begin(), later_terms.end());
    Scheme scheme{.form = "x(n) = R(z) x(n-1) on x' = lambda x",
                  .coefficients = {{"R", {r.rbegin(), r.rend()}}},
                  .terms = {Polynomial({-1, 1})},
                  .order = order,
                  .rounded = !later_terms.empty()};
    for (std::size_t i = 1; i < r.size(); ++i) scheme.terms.push_back(Polynomial({-r[i]}));
    return scheme;
}

Scheme taylor_polynomial_scheme(int order, const Variant& /*variant*/) { return runge_kutta_scheme(order, {}); }

Scheme dop853_scheme(int order, const Variant& /*variant*/) {
    namespace tableau = runtime::dop853;
    // The coefficient of z^n is the result's entry of A^n (1, …, 1).
    std::vector<long double> power(tableau::stages + 1, 1);
    std::vector<Fraction> later_terms;
    for (int n = 1; n <= tableau::stages; ++n) {
        for (int i = tableau::stages; i >= 0; --i) {
            power[i] = 0;
            for (int j = 0; j < i; ++j) power[i] += tableau::a.at(i).at(j) * power[j];
        }
        if (n > order) later_terms.push_back(Fraction::exactly(static_cast<double>(power.back())));
    }
    return runge_kutta_scheme(order, later_terms);
}

/// Each stage divides by 1 − γz once more, so all are kept as numerators over one denominator.
Scheme rodas_scheme(int order, const Variant& /*variant*/) {
    namespace rodas = runtime::rodas;
    const Fraction gamma = Fraction::exactly(rodas::gamma);
    const Polynomial divisor({1, -gamma});
    Polynomial denominator({1});
    Polynomial point;
    std::vector<Polynomial> stages;
    const auto weighted_sum = [&](Polynomial sum, const rodas::Row& weights) {
        for (std::size_t j = 0; j < stages.size(); ++j) sum = sum + Fraction::exactly(weights.at(j)) * stages[j];
        return sum;
    };
    for (int s = 0; s < rodas::stages; ++s) {
        point = s < rodas::tabled_points ? weighted_sum(denominator, rodas::a.at(s)) : point + stages.back();
        const Polynomial stage = gamma * weighted_sum(Polynomial::monomial(1) * point, rodas::g.at(s));
        for (Polynomial& earlier : stages) earlier = earlier * divisor;
        stages.push_back(stage);
        point = point * divisor;
        denominator = denominator * divisor;
    }
    // The tableau is rounded, so terms that agree with exp(z) Q(z) but for that are taken from it. The rest are rounded
    // again, since exact products of its numbers have thousands of digits.
    const Polynomial numerator = point + stages.back();
    std::vector<Fraction> p;
    std::vector<Fraction> q;
    Scheme scheme{.form = "x(n) = P(z)/Q(z) x(n-1) on x' = lambda x", .order = order, .rounded = true};
    for (int j = 0; j <= rodas::stages; ++j) {
        q.push_back(Fraction::exactly(denominator[j].rounded()));
        Fraction exact;
        for (int i = 0; i <= j; ++i) exact += q[i] / factorial(j - i);
        const bool agrees = std::abs(exact.rounded() - numerator[j].rounded()) < 1e-14;
        p.push_back(agrees ? exact : Fraction::exactly(numerator[j].rounded()));
        scheme.terms.push_back(Polynomial({-p.back(), q.back()}));
    }
    scheme.coefficients = {{"P", {p.rbegin() + 1, p.rend()}}, {"Q", {q.rbegin(), q.rend()}}};
    return scheme;
}

struct Family {
    std::string_view pattern;
    int first_digit;
    int last_digit;
    Scheme (*scheme)(int digit, const Variant&);

    [[nodiscard]] std::string name(int digit) const { return fmt::format(fmt::runtime(pattern), digit); }
};

constexpr std::array families{
    Family{"lil{}", 1, 5, family_scheme<LinearFamily::Lil>},
    Family{"cd", 2, 2, esimm_scheme},
    Family{"esimm{}", 3, 6, esimm_scheme},
    Family{"esimm{}-full", 3, 6, esimm_scheme},  // The cascade reaches the same value.
    Family{"tdhlm{}", 1, 6, tdhlm_scheme},
    Family{"tdmm{}", 1, 5, tdmm_scheme},
    Family{"ab{}", 1, 6, family_scheme<LinearFamily::AdamsBashforth>},
    Family{"am{}", 1, 6, family_scheme<LinearFamily::AdamsMoulton>},
    Family{"bdf{}", 1, 6, family_scheme<LinearFamily::Bdf>},
    Family{"nystrom", 2, 2, family_scheme<LinearFamily::Nystrom>},
    Family{"milne", 4, 4, family_scheme<LinearFamily::Milne>},
    Family{"euler", 1, 1, family_scheme<LinearFamily::AdamsBashforth>},
    Family{"heun", 2, 2, taylor_polynomial_scheme},
    Family{"rk4", 4, 4, taylor_polynomial_scheme},
    Family{"dop853", 8, 8, dop853_scheme},
    Family{"rodas5p", 5, 5, rodas_scheme},
};

Scheme finished(Scheme scheme, std::string name) {
    scheme.name = std::move(name);
    while (scheme.terms.back().is_zero()) scheme.terms.pop_back();
    return scheme;
}

}  // namespace

ExactFormula ExactFormula::from(std::vector<Fraction> rho, std::vector<Fraction> sigma) {
    constexpr std::size_t longest = runtime::max_formula_steps;
    if (rho.size() < 2 || rho.size() > longest) {
        throw Error(fmt::format("rho needs 2 to {} coefficients, and has {}", longest, rho.size()));
    }
    if (rho[0] == 0) throw Error("rho's first coefficient, that of the new value, must not be 0");
    if (sigma.size() > rho.size()) {
        throw Error(fmt::format("sigma has {} coefficients, more than rho's {}", sigma.size(), rho.size()));
    }
    if (Polynomial(sigma).is_zero()) throw Error("sigma is all 0, so the formula never reads the equations");
    sigma.insert(sigma.begin(), rho.size() - sigma.size(), 0);
    return {std::move(rho), std::move(sigma)};
}

Formula ExactFormula::rounded() const {
    Formula formula;
    for (const Fraction& value : rho) formula.rho.push_back(value.rounded());
    for (const Fraction& value : sigma) formula.sigma.push_back(value.rounded());
    return formula;
}

std::vector<std::string> scheme_names() {
    std::vector<std::string> names;
    for (const Family& family : families) {
        for (int digit = family.first_digit; digit <= family.last_digit; ++digit) names.push_back(family.name(digit));
    }
    return names;
}

Scheme named_scheme(const std::string& name, const Variant& variant) {
    for (const Family& family : families) {
        for (int digit = family.first_digit; digit <= family.last_digit; ++digit) {
            if (family.name(digit) == name) return finished(family.scheme(digit, variant), name);
        }
    }
    throw Error("there is no fixed formula '" + name + "'");
}

Scheme formula_scheme(const ExactFormula& formula, const Variant& variant) {
    Weights rho{};
    Weights sigma{};
    std::ranges::copy(formula.rho, rho.begin());
    std::ranges::copy(formula.sigma, sigma.begin());
    const Linear linear = runtime::solve_for_new_value(static_cast<int>(formula.rho.size()) - 1, rho, sigma);
    return finished(linear_scheme(linear, runtime::predictor_of(linear), variant.corrector), "formula");
}

}  // namespace odec::lab
