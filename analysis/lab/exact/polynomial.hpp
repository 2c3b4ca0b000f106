// Polynomials with exact coefficients.
#pragma once

#include <utility>
#include <vector>

#include "analysis/lab/exact/fraction.hpp"

namespace odec::lab {

class Polynomial {
public:
    Polynomial() = default;
    /// Lowest power first.
    explicit Polynomial(std::vector<Fraction> coefficients);
    static Polynomial monomial(int power, const Fraction& coefficient = 1);

    /// -1 for zero.
    [[nodiscard]] int degree() const { return static_cast<int>(coefficients_.size()) - 1; }
    [[nodiscard]] bool is_zero() const { return coefficients_.empty(); }
    /// Zero past the degree.
    Fraction operator[](int power) const { return power <= degree() ? coefficients_[power] : Fraction(); }
    Fraction operator()(const Fraction& x) const;

    [[nodiscard]] Polynomial derivative() const;
    [[nodiscard]] Polynomial monic() const;

    friend Polynomial operator+(const Polynomial& a, const Polynomial& b);
    friend Polynomial operator*(const Polynomial& a, const Polynomial& b);
    friend Polynomial operator*(const Fraction& a, const Polynomial& b) { return monomial(0, a) * b; }
    friend Polynomial operator-(const Polynomial& a, const Polynomial& b) { return a + -b; }
    Polynomial operator-() const { return Fraction(-1) * *this; }

private:
    std::vector<Fraction> coefficients_;
};

/// The quotient and the remainder.
std::pair<Polynomial, Polynomial> divide(const Polynomial& dividend, const Polynomial& divisor);
/// Monic.
Polynomial gcd(Polynomial a, Polynomial b);
/// Factor i has, once each, the roots of multiplicity i + 1.
std::vector<Polynomial> factors_by_multiplicity(const Polynomial& polynomial);

/// Whether every root lies strictly inside the unit circle.
bool roots_inside_circle(const Polynomial& polynomial);
/// Whether every root lies inside the unit circle, or on it and is simple.
bool root_condition(const Polynomial& polynomial);

}  // namespace odec::lab
