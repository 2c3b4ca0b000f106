#include "analysis/steady/normal_forms.hpp"

#include <algorithm>
#include <span>

namespace odec::equilibria {
namespace {

using ComplexVector = Eigen::VectorXcd;

/// As a share of the terms of a sum. It covers the error of the point and of its null vectors.
constexpr double trusted_share = 1e-10;

ComplexVector joined(const Vector& real, const Vector& imaginary) {
    ComplexVector whole(real.size());
    whole.real() = real;
    whole.imag() = imaginary;
    return whole;
}

/// The sign of the product of a fold's other eigenvalues. Near a double zero only the sum of those two is accurate.
double sign_of_others(System& system, const Vector& u) {
    std::vector<Mode> modes = system.stability(u, false).modes;
    if (modes.size() < 2) return 1;
    std::ranges::sort(modes, {}, [](const Mode& mode) { return std::abs(mode.value); });
    std::complex<double> product = modes[0].value + modes[1].value;
    for (const Mode& mode : std::span(modes).subspan(2)) product *= mode.value / std::abs(mode.value);
    return std::copysign(1.0, product.real());
}

std::vector<Coefficient> of_fold(CriticalSystem& system, const Vector& u) {
    const auto [right, left] = system.null_vectors(u);
    const Vector& q = right[0];
    const Vector& p = left[0];
    const Sparse second = system.higher.second(system.base_point(u), q);
    const Vector overlaps = p.cwiseProduct(system.base.free()).cwiseProduct(q);
    // At a double zero the null vectors can swing round within a step, so their own signs are not relied on.
    const double overlap = std::abs(overlaps.sum()) * sign_of_others(system.base, system.base_point(u));
    // The overlaps add up to a cosine, and each may be nothing but rounding.
    return {{"cusp", p.dot(second * q), trusted_share * p.cwiseAbs().dot(second.cwiseAbs() * q.cwiseAbs())},
            {bogdanov_takens, overlap, trusted_share * overlaps.cwiseAbs().sum() + 1000 * epsilon}};
}

/// The first Lyapunov coefficient, with q = a + ib.
Coefficient of_hopf(CriticalSystem& system, const Vector& u) {
    const Index n = system.base.n;
    const double kappa = system.kappa(u);
    const double omega = std::sqrt(kappa);
    const auto [right, left] = system.null_vectors(u);
    const Vector x = system.base_point(u);
    const Vector& a = right[0];
    const Vector b = omega * right[1];
    const Sparse along_a = system.higher.second(x, a);
    const Sparse along_b = system.higher.second(x, b);
    const Sparse third = system.higher.third(x, a) + system.higher.third(x, b);

    const Sparse jacobian = system.base.jacobian(x);
    const Vector sizes = system.sizes_at(u);
    Vector both(2 * n);
    Vector both_sizes(2 * n);
    both << along_b * b - along_a * a, -(along_a * b) / omega;
    both_sizes << sizes, sizes / omega;
    const auto mean = Lu(jacobian, sizes).solve(-(along_a * a + along_b * b));
    const auto harmonic = Lu(shifted(jacobian, system.base.free(), 4 * kappa), both_sizes).solve(both);
    if (!mean || !harmonic) return {"bautin", undefined};
    const Vector real = harmonic->head(n);
    const Vector imaginary = 2 * omega * harmonic->tail(n);

    const std::array terms{joined(third * a, third * b), joined(2 * (along_a * *mean), 2 * (along_b * *mean)),
                           joined(along_a * real + along_b * imaginary, along_a * imaginary - along_b * real)};
    ComplexVector p = joined(left[0], omega * left[1]);
    const Vector& masses = system.base.free();
    p /= p.cwiseProduct(joined(a.cwiseProduct(masses), b.cwiseProduct(masses))).sum();
    Coefficient lyapunov{"bautin"};
    for (const ComplexVector& term : terms) {
        lyapunov.value += p.cwiseProduct(term).sum().real();
        lyapunov.noise += trusted_share * p.cwiseAbs().dot(term.cwiseAbs());
    }
    return lyapunov;
}

}  // namespace

std::vector<Coefficient> coefficients_at(CriticalSystem& system, const Vector& u) {
    system.adapt_to(u);
    if (system.kind == Criticality::Fold) return of_fold(system, u);
    return {of_hopf(system, u)};
}

}  // namespace odec::equilibria
