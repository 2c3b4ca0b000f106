#include "runtime/solvers/partial_fractions.hpp"

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

/// Two real numbers and a complex one, in the order of the shifted systems' rows.
[[gnu::always_inline]] inline Quad times(Quad a, Quad b) {
    const Quad crossed = __builtin_shufflevector(b, b, 0, 2, 1, 3) * Quad{0, -1, 1, 0};
    return __builtin_shufflevector(a, a, 0, 1, 1, 3) * b + __builtin_shufflevector(a, a, 0, 2, 2, 3) * crossed;
}

[[gnu::always_inline]] inline Quad reciprocal(Quad a) {
    const Quad squares = a * a;
    return a * Quad{1, 1, -1, 1} / (squares + __builtin_shufflevector(squares, squares, 0, 2, 1, 3) * Quad{0, 1, 1, 0});
}

[[gnu::always_inline]] inline void fit_fractions(PartialFractions* fractions, const SeriesWeights<double>* weights,
                                                 bool is_hybrid) {
    constexpr int max_iterations = 30;
    const auto [beta, phi, inverse_gamma, alpha, alpha_slope] = *weights;
    const double gamma = 1 / inverse_gamma;
    const Quad one{1, 1, 0, 1};
    const std::array c{-phi * alpha, -(gamma * alpha + phi * alpha_slope), -gamma * alpha_slope};
    const auto slope_at = [&](Quad z, Quad square) __attribute__((always_inline)) {
        return (2 * c[0] * z - beta * one) + times(square, 3 * c[1] * one + 4 * c[2] * z);
    };
    Quad z = quad_at(fractions->roots.data());
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const Quad square = times(z, z);
        const Quad value = (one - beta * z) + times(square, (c[0] * one + c[1] * z) + c[2] * square);
        const Quad change = times(value, reciprocal(slope_at(z, square)));
        z -= change;
        // The error that is left is about the square of this, and only slows the step's own iteration by as much.
        const Quad size = magnitude(change);
        if (std::max(std::max(size[0], size[1]), std::max(size[2], size[3])) < 0.02) break;
    }
    quad_at(fractions->roots.data()) = z;

    const Quad square = times(z, z);
    const Quad residue = -reciprocal(slope_at(z, square));
    const Quad for_q = times(residue, phi * one + gamma * z);
    const Quad for_p = times(for_q, z);
    const Quad for_u = beta * residue + alpha_slope * times(for_q, square);
    const std::array<Quad, 4> inward{for_u, is_hybrid ? for_p : for_p + for_u, for_q, gamma * residue};
    const Quad p = alpha * z + alpha_slope * square;
    const std::array<Quad, 4> outward{one, z, p, times(p, z)};
    for (std::size_t k = 0; k < 4; ++k) {
        quad_at(fractions->inward[k].data()) = inward[k];
        // The conjugate root adds the conjugate term.
        quad_at(fractions->outward[k].data()) = outward[k] * Quad{1, 2, -2, 1};
    }
}

}  // namespace

void PartialFractions::reset() {
    fitted_ = {};
    // Those of the one-step formulas. TDMM has no second real root, and finds its first one twice.
    roots = is_hybrid_ ? ByShift<double>{2.37, 1.67, 2.17, -2.71} : ByShift<double>{2.63, 1.69, 2.51, 2.63};
}

void PartialFractions::fit(const SeriesWeights<double>& weights) {
    fitted_ = weights;
    dispatch<fit_fractions>(this, &weights, is_hybrid_);
}

}  // namespace odec::runtime
