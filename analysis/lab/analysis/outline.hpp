// Regions of stability, as curves and shades to draw.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "analysis/lab/analysis/scheme.hpp"
#include "analysis/lab/plot/figure.hpp"

namespace odec::lab {

struct Window {
    Range real;
    Range imaginary;

    [[nodiscard]] bool holds(const Point& z) const {
        return z.x >= real.low && z.x <= real.high && z.y >= imaginary.low && z.y <= imaginary.high;
    }
};

enum class RegionKind : std::uint8_t { Absolute, Relative };

struct Outline {
    std::vector<Point> boundary;  ///< Pieces between gaps. They reach a little past the window.
    Grid inside;
};

/// A window that shows every bounded boundary whole. Throws odec::Error for a scheme that has no such region.
Window window_for(std::span<const Scheme> schemes, RegionKind kind);
Outline outline_of(const Scheme& scheme, RegionKind kind, const Window& window);

}  // namespace odec::lab
