#include "analysis/lab/exact/polynomial.hpp"

#include <algorithm>

namespace odec::lab {
namespace {

/// Schur and Cohn's step (p - p(0) p*)/w for a monic p, where p* has the coefficients reversed.
Polynomial schur_step(const Polynomial& p) {
    std::vector<Fraction> next;
    for (int i = 1; i <= p.degree(); ++i) next.push_back(p[i] - p[0] * p[p.degree() - i]);
    return Polynomial(std::move(next));
}

/// While |p(0)| < 1, the step takes away one root inside the circle, and keeps those on it.
Polynomial without_inner_roots(Polynomial p) {
    p = p.monic();
    while (p.degree() > 0 && p[0].abs() < 1) p = schur_step(p).monic();
    return p;
}

}  // namespace

Polynomial::Polynomial(std::vector<Fraction> coefficients) : coefficients_(std::move(coefficients)) {
    while (!coefficients_.empty() && coefficients_.back() == 0) coefficients_.pop_back();
}

Polynomial Polynomial::monomial(int power, const Fraction& coefficient) {
    std::vector<Fraction> coefficients(power + 1);
    coefficients.back() = coefficient;
    return Polynomial(std::move(coefficients));
}

Fraction Polynomial::operator()(const Fraction& x) const {
    Fraction sum;
    for (int i = degree(); i >= 0; --i) sum = sum * x + coefficients_[i];
    return sum;
}

Polynomial Polynomial::derivative() const {
    std::vector<Fraction> slopes;
    for (int i = 1; i <= degree(); ++i) slopes.push_back(i * coefficients_[i]);
    return Polynomial(std::move(slopes));
}

Polynomial Polynomial::monic() const { return is_zero() ? *this : (1 / coefficients_.back()) * *this; }

Polynomial operator+(const Polynomial& a, const Polynomial& b) {
    std::vector<Fraction> sum;
    for (int i = 0; i <= std::max(a.degree(), b.degree()); ++i) sum.push_back(a[i] + b[i]);
    return Polynomial(std::move(sum));
}

Polynomial operator*(const Polynomial& a, const Polynomial& b) {
    std::vector<Fraction> product(a.coefficients_.size() + b.coefficients_.size());
    for (int i = 0; i <= a.degree(); ++i) {
        if (a[i] == 0) continue;
        for (int j = 0; j <= b.degree(); ++j) product[i + j] += a[i] * b[j];
    }
    return Polynomial(std::move(product));
}

std::pair<Polynomial, Polynomial> divide(const Polynomial& dividend, const Polynomial& divisor) {
    Polynomial quotient;
    Polynomial rest = dividend;
    while (rest.degree() >= divisor.degree()) {
        const Polynomial term =
            Polynomial::monomial(rest.degree() - divisor.degree(), rest[rest.degree()] / divisor[divisor.degree()]);
        quotient = quotient + term;
        rest = rest - term * divisor;
    }
    return {quotient, rest};
}

Polynomial gcd(Polynomial a, Polynomial b) {
    while (!b.is_zero()) a = std::exchange(b, divide(a, b).second.monic());
    return a.monic();
}

std::vector<Polynomial> factors_by_multiplicity(const Polynomial& polynomial) {
    std::vector<Polynomial> factors;
    if (polynomial.is_zero()) return factors;
    Polynomial repeats = gcd(polynomial, polynomial.derivative());
    Polynomial distinct = divide(polynomial, repeats).first;
    while (distinct.degree() > 0) {
        const Polynomial repeated = gcd(distinct, repeats);
        factors.push_back(divide(distinct, repeated).first);
        repeats = divide(repeats, repeated).first;
        distinct = repeated;
    }
    return factors;
}

bool roots_inside_circle(const Polynomial& polynomial) { return without_inner_roots(polynomial).degree() == 0; }

// Miller's test for "simple von Neumann" polynomials.
bool root_condition(const Polynomial& polynomial) {
    const Polynomial rest = without_inner_roots(polynomial);
    return rest.degree() == 0 || (schur_step(rest).is_zero() && roots_inside_circle(rest.derivative()));
}

}  // namespace odec::lab
