// The coefficients of normal forms whose zeros are the points of codimension two (Kuznetsov, 2004, chapters 5 and 8).
#pragma once

#include <string_view>

#include "analysis/steady/critical_system.hpp"

namespace odec::equilibria {

/// It is known but for a positive factor, which changes smoothly along a curve.
struct Coefficient {
    std::string_view zero;  ///< The name of a point where it vanishes.
    double value = 0;
    double noise = 0;  ///< Below this its sign means nothing.

    [[nodiscard]] bool has_sign() const { return std::abs(value) > noise; }
};

inline constexpr std::string_view bogdanov_takens = "bogdanov-takens";

/// Their signs hold along a curve only if its points are visited in small steps.
std::vector<Coefficient> coefficients_at(CriticalSystem& system, const Vector& u);

}  // namespace odec::equilibria
