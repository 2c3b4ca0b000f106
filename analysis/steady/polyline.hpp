// A curve of solutions that has been followed, and the solutions between its points.
#pragma once

#include "analysis/steady/curve.hpp"
#include "analysis/steady/parametric_system.hpp"

namespace odec::equilibria {

class Polyline {
public:
    /// They are in order, with their tangents and blurs.
    explicit Polyline(std::vector<Point> along);

    /// The solution at a place such as 2.5, which is half way from point 2 to point 3. Where the corrector is singular
    /// it is only interpolated.
    [[nodiscard]] Point at(ParametricSystem& equations, double place) const;
    /// The solution needs its blur.
    [[nodiscard]] bool passes_through(ParametricSystem& equations, const Point& solution) const;

    std::vector<Point> points;

private:
    [[nodiscard]] Vector scales_of(std::size_t step) const;

    Vector extents_;
};

/// The largest change of each element of u among the points.
Vector extents_of(const std::vector<Point>& points);

}  // namespace odec::equilibria
