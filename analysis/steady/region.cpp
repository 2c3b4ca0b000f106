#include "analysis/steady/region.hpp"

#include <fmt/format.h>

#include <random>

#include "api/access.hpp"
#include "api/resolve.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::equilibria {

Region::Region(const Model& model, const Box& box)
    : lows(Vector::Constant(std::ssize(model.states()), -HUGE_VAL)), highs(-lows) {
    for (const auto& [name, ends] : box) {
        if (!(ends.low < ends.high) || !std::isfinite(ends.high - ends.low)) {
            throw Error(fmt::format("the bounds {} .. {} of {} must be finite, and the lower must come first", ends.low,
                                    ends.high, compiler::in_quotes(name)));
        }
        for (const std::size_t state : detail::states_named(detail::Access::program(model), name)) {
            lows[static_cast<Index>(state)] = ends.low;
            highs[static_cast<Index>(state)] = ends.high;
        }
    }
}

std::vector<Bound> Region::limits() const {
    std::vector<Bound> all;
    for (Index i = 0; i < lows.size(); ++i) {
        if (bounds(i)) all.push_back({i, lows[i], highs[i]});
    }
    return all;
}

bool Region::contains(const Vector& u, double margin) const {
    const Vector slack = margin * (highs - lows);
    const auto x = u.head(lows.size()).array();
    return !(x < (lows - slack).array() || x > (highs + slack).array()).any();
}

Vector Region::sizes_for(const Vector& magnitudes) const {
    const auto own = magnitudes.head(lows.size()).array();
    return lows.array().isFinite().select(highs - lows, (own > 0).select(own, 1.0));
}

Vector Region::guess(const Vector& anchor, const Vector& sizes, unsigned seed) const {
    std::mt19937 random(seed);
    const auto between = [&](double low, double high) {
        return std::lerp(low, high, static_cast<double>(random()) / std::mt19937::max());
    };
    const unsigned pattern = seed % 5;
    // Most equilibria are within a few times the size of the start, but nothing says so.
    const double decades = seed % 3 == 2 ? between(-8, 8) : between(-0.5, 1.5);
    Vector point = anchor;
    for (Index i = 0; i < lows.size(); ++i) {
        double& x = point[i];
        if (pattern == 4 && between(0, 1) < 0.5) {
            // A species that is absent stays so, and Newton's method then keeps to that face.
            x = 0;
        } else if (bounds(i)) {
            x = pattern == 3 ? lows[i] + (highs[i] - lows[i]) * std::pow(10, between(-6, 0))
                             : between(lows[i], highs[i]);
        } else if (pattern < 2) {
            x += std::pow(10, decades) * (seed % 6 == 5 ? 1 : sizes[i]) * between(-1, 1);
        } else {
            x = std::copysign(sizes[i], x) * std::pow(10, pattern == 2 ? decades * between(-1, 1) : between(-2, 1));
        }
    }
    return point;
}

}  // namespace odec::equilibria
