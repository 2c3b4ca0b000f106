// Time as a run keeps it, and even grids of times.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "runtime/formulas/routine_step.hpp"

namespace odec::runtime {

/// A start time for a step of h such that rounding cannot carry its end past `limit`, where f may not exist.
inline double start_within(double t, double h, double limit) {
    constexpr double spacing = std::numeric_limits<double>::epsilon();
    while (h > 0 ? t + h > limit : t + h < limit) t -= std::copysign(spacing * std::max(std::abs(t), std::abs(h)), h);
    return t;
}

/// origin + k · spacing. Where both are short decimals so is each point: 0.3, not 0.30000000000000004.
class Grid {
public:
    Grid() = default;
    Grid(double origin, double spacing);

    [[nodiscard]] double origin() const { return origin_; }
    [[nodiscard]] double spacing() const { return spacing_; }
    [[nodiscard]] double at(std::int64_t k) const;
    /// The last point that is not past `time`.
    [[nodiscard]] std::int64_t last_by(double time) const;
    /// Whether point k is `time`, but for rounding.
    [[nodiscard]] bool is_at(std::int64_t k, double time) const;

private:
    double origin_ = 0;
    double spacing_ = 1;
    double scale_ = 0;  // The power of ten that makes both whole numbers, if there is one.
    double whole_origin_ = 0;
    double whole_spacing_ = 0;
};

}  // namespace odec::runtime
