#include "analysis/steady/bracket.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace odec::equilibria {

std::optional<double> zero_between_ends(const std::function<double(double)>& function, double tolerance) {
    const auto along = [&](double share) {
        const double value = function(share);
        return std::isfinite(value) ? value : 0;
    };
    const double first = along(0);
    const double last = along(1);
    if (first == 0 || last == 0) return first == 0 ? 0 : 1;
    if ((first > 0) == (last > 0)) return std::nullopt;
    std::uintmax_t most_iterations = 100;
    const auto is_close = [&](double low, double high) { return high - low <= tolerance; };
    const auto [low, high] = boost::math::tools::toms748_solve(along, 0.0, 1.0, first, last, is_close, most_iterations);
    return (low + high) / 2;
}

}  // namespace odec::equilibria
