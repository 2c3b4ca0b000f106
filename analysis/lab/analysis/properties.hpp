// Order, zero-stability and absolute stability.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/lab/analysis/roots.hpp"
#include "analysis/lab/analysis/scheme.hpp"

namespace odec::lab {

/// All exact, but for the values of the roots.
struct Convergence {
    int order = 0;  ///< 0 when the scheme is not consistent.
    /// C(p+1)/σ(1), where C(p+1) h^(p+1) x^(p+1) leads the residual of the true solution. None when σ(1) is 0.
    std::optional<Fraction> error_constant;
    Fraction residual_constant;  ///< C(p+1), with ρ monic.
    std::vector<Root> roots;     ///< Of ρ.
    bool zero_stable = false;
    bool strongly_stable = false;  ///< Zero-stable, with no root on the unit circle but 1.

    [[nodiscard]] bool consistent() const { return order > 0; }
};

struct Interval {
    double low = 0;  ///< May be -infinity.
    double high = 0;
};

/// Gear's: absolutely stable for Re z < -d, and for -d ≤ Re z ≤ -a with |Im z| < theta; relatively stable for
/// |Re z| < a with |Im z| < theta.
struct StiffStability {
    double d = 0;
    double a = 0;
    double theta = 0;
};

struct Stability {
    std::vector<Interval> unstable;  ///< On the negative real axis, from left to right.
    std::vector<double> poles;       ///< On the negative real axis.
    std::optional<double> alpha_degrees;
    bool a_stable = false;
    bool l_stable = false;
    /// The limit of the largest root as z goes to infinity. None for the two-dimensional test problem.
    std::optional<double> growth_at_infinity;
    std::optional<StiffStability> stiff;

    [[nodiscard]] bool a0_stable() const { return unstable.empty(); }
    /// The low end of the stable interval that ends at 0.
    [[nodiscard]] double real_limit() const { return unstable.empty() ? -HUGE_VAL : unstable.back().high; }
};

Convergence convergence_of(const Scheme& scheme);
Stability stability_of(const Scheme& scheme, const Convergence& convergence);

/// Why runs of this scheme do not converge, if they do not.
std::vector<std::string> convergence_warnings(const Scheme& scheme);

}  // namespace odec::lab
