// The principal axes of a curvature, after each unknown is scaled to give it a diagonal of 1.
#pragma once

#include <vector>

namespace odec::fit {

struct Axes {
    /// `curvature` is square and symmetric. An unknown with none keeps a diagonal of 0.
    Axes(const std::vector<double>& curvature, std::size_t count);

    [[nodiscard]] std::size_t size() const { return lengths.size(); }
    [[nodiscard]] double component(std::size_t axis, std::size_t unknown) const {
        return vectors[axis * size() + unknown];
    }
    /// Of a gradient, in the scaled unknowns.
    [[nodiscard]] double along(std::size_t axis, const std::vector<double>& gradient) const;

    std::vector<double> lengths;     ///< The roots of the diagonal.
    std::vector<double> curvatures;  ///< Along each axis, ascending.
    std::vector<double> vectors;
};

}  // namespace odec::fit
