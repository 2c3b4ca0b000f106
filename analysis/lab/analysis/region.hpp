// A scheme's region of stability in the plane of z = hλ, in floating point.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "analysis/lab/analysis/roots.hpp"
#include "analysis/lab/analysis/scheme.hpp"

namespace odec::lab {

class Region {
public:
    explicit Region(const Scheme& scheme);

    /// Whether no root of the characteristic polynomial is larger than 1 + slack.
    [[nodiscard]] bool contains(const Complex& z, Real slack = 1e-10L) const;
    /// How far from 0, in a direction from 0 to π, the principal root stays the largest. At most `limit`.
    [[nodiscard]] Real relative_reach(Real direction, Real limit) const;

private:
    [[nodiscard]] std::vector<Complex> polynomial_at(const Complex& z) const;

    std::vector<std::vector<Real>> by_power_of_w_;
    std::optional<Scheme::Split> split_;
};

/// Every z at which a root is w = exp(iθ), for θ from 0 to π; the rest is the mirror image. There is a branch for
/// each power of z, and following them all finds the edge of every island, however small.
class Locus {
public:
    using Measure = std::function<Real(const Complex&)>;

    Locus(const Scheme& scheme, int samples);

    [[nodiscard]] const std::vector<std::vector<Complex>>& branches() const { return branches_; }
    /// The least value of `measure` on the locus.
    [[nodiscard]] Real minimum(const Measure& measure) const;
    /// The points of the real axis where stability can change, in no order.
    [[nodiscard]] std::vector<Real> real_points() const;

private:
    [[nodiscard]] Real angle(std::size_t sample) const;
    [[nodiscard]] std::vector<Complex> solve(Real theta, std::vector<Complex> guesses) const;
    [[nodiscard]] Complex near_sample(std::size_t branch, std::size_t sample, Real theta) const;
    [[nodiscard]] Complex best_near(std::size_t branch, std::size_t sample, const Measure& measure) const;

    std::vector<Polynomial> terms_;  // Without the roots that do not depend on z.
    std::vector<std::vector<Real>> by_power_of_z_;
    std::size_t samples_;
    std::vector<std::vector<Complex>> branches_;
};

/// The coefficient of w^power, as a polynomial in z.
Polynomial coefficient_in_z(const std::vector<Polynomial>& terms, int power);

}  // namespace odec::lab
