#include "analysis/cycles/radau.hpp"

#include <boost/math/special_functions/jacobi.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

namespace odec::cycles {

Radau::Radau() {
    using boost::math::jacobi;
    constexpr int iterations = 8;
    constexpr unsigned inner = degree - 1;
    for (int k = 1; k <= degree; ++k) {
        double x = -std::cos(std::numbers::pi * (2 * k - 1) / (2 * degree - 1));
        for (int pass = 0; pass < iterations && k < degree; ++pass)
            x -= jacobi(inner, 1.0, 0.0, x) / boost::math::jacobi_prime(inner, 1.0, 0.0, x);
        nodes[k] = (1 + x) / 2;
        quadrature[k] = nodes[k] / std::pow(degree * jacobi(inner, 0.0, 0.0, x), 2);
    }
    const double offsets = std::accumulate(nodes.begin(), nodes.end(), -0.5 * node_count);
    for (int k = 0; k < node_count; ++k) {
        barycentric_[k] = 1;
        for (int l = 0; l < node_count; ++l) barycentric_[k] /= l == k ? 1 : nodes[k] - nodes[l];
        tail[0][k] = std::ldexp(barycentric_[k], 1 - 2 * degree);
        tail[1][k] = std::ldexp(barycentric_[k] * (nodes[k] - 0.5 - offsets), 3 - 2 * degree);
    }
    for (int k = 0; k < node_count; ++k) {
        for (int l = 0; l < node_count; ++l) {
            if (l == k) continue;
            slopes[k][l] = barycentric_[l] / barycentric_[k] / (nodes[k] - nodes[l]);
            slopes[k][k] -= slopes[k][l];
        }
    }
}

Weights Radau::value_at(double place) const {
    Weights weights = barycentric_;
    double before = 1;
    double after = 1;
    for (int k = 0; k < node_count; ++k) {
        weights[k] *= before;
        before *= place - nodes[k];
        weights[degree - k] *= after;
        after *= place - nodes[degree - k];
    }
    return weights;
}

Weights Radau::slope_at(double place) const {
    const Weights values = value_at(place);
    Weights weights{};
    for (int k = 0; k < node_count; ++k) {
        for (int l = 0; l < node_count; ++l) weights[l] += values[k] * slopes[k][l];
    }
    return weights;
}

const Radau& radau() {
    static const Radau rule;
    return rule;
}

}  // namespace odec::cycles
