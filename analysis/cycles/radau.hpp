// Collocation at the points of Radau IIA (Hairer and Wanner II, IV.5), on an interval from 0 to 1.
//
// Unlike Gauss's points these damp stiff modes, so a fast state neither rings nor gives a false multiplier near ±1,
// and they solve constraints as they stand.
#pragma once

#include <array>

namespace odec::cycles {

inline constexpr int degree = 7;
/// The start of the interval, and then the stages, of which the last is its end.
inline constexpr int node_count = degree + 1;

/// One for each node.
using Weights = std::array<double, node_count>;

struct Radau {
    Radau();

    /// These give the value and the slope of the polynomial through the nodes.
    [[nodiscard]] Weights value_at(double place) const;
    [[nodiscard]] Weights slope_at(double place) const;

    Weights nodes{};
    std::array<Weights, node_count> slopes{};  ///< At each node.
    Weights quadrature{};
    std::array<Weights, 2> tail{};  ///< The two highest coefficients of its Chebyshev series, from the top.

private:
    Weights barycentric_{};
};

const Radau& radau();

}  // namespace odec::cycles
