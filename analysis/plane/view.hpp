// Points, lines and rectangles in the plane, with the states in the model's own order.
#pragma once

#include "analysis/steady/system.hpp"

namespace odec::plane {

using equilibria::Index;
using equilibria::System;
using equilibria::Vector;

using Spot = Eigen::Array2d;
using Line = std::vector<Spot>;

/// At first it holds nothing.
struct View {
    Spot low = Spot::Constant(HUGE_VAL);
    Spot high = Spot::Constant(-HUGE_VAL);

    [[nodiscard]] Spot widths() const { return high - low; }
    [[nodiscard]] Spot at(const Spot& shares) const { return low + shares * widths(); }
    /// As a share of the widths.
    [[nodiscard]] double distance(const Spot& from, const Spot& to) const {
        return ((to - from) / widths()).matrix().norm();
    }
    [[nodiscard]] bool contains(const Spot& spot) const { return (spot >= low && spot <= high).all(); }
    /// By so many widths on each side.
    [[nodiscard]] View widened(double margin) const { return {low - margin * widths(), high + margin * widths()}; }
    void include(const Spot& spot) {
        low = low.min(spot);
        high = high.max(spot);
    }
    void include(const Line& line) {
        for (const Spot& spot : line) include(spot);
    }
};

/// The point u of a system in which nothing is varied.
inline Vector point_of(const Spot& spot) { return Eigen::Vector3d(spot[0], spot[1], 0); }
inline Spot rates_at(System& system, const Spot& spot) { return system.rates(point_of(spot)).value; }

}  // namespace odec::plane
