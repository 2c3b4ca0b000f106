#include "analysis/steady/bifurcations.hpp"

#include "analysis/steady/bracket.hpp"

namespace odec::equilibria {
namespace {

/// A function along an arc that changes sign at the point.
using Test = std::function<double(const Arc& arc, double share)>;

std::optional<double> zero_of(const Test& test, const Arc& arc) {
    return zero_between_ends([&](double share) { return test(arc, share); }, 1e-12);
}

class Locator {
public:
    Locator(CurveSystem& equations, const Arc& arc, const Vector& sizes, double length)
        : equations_(equations),
          arc_(arc),
          sizes_(sizes),
          length_(length),
          rounding_(equations.residual(arc.at(0)).rounding.cwiseMax(equations.residual(arc.at(1)).rounding)) {}

    /// The corrector is singular at a branch point. So the zero is sought on ever shorter arcs between regular points
    /// on either side of it.
    [[nodiscard]] std::optional<Vector> locate(const Test& test) const {
        constexpr int most_levels = 4;
        constexpr double shrinking = 1.0 / 24;
        Arc arc = arc_;
        double length = length_;
        std::optional<double> share = zero_of(test, arc);
        if (!share) return std::nullopt;
        for (int level = 0; level < most_levels; ++level) {
            length *= 2 * shrinking;
            if ((level >= 2 || length < 3e-5) && misfit(arc.at(*share)) < 4 * rounding_slack) break;
            const auto before = correct(equations_, arc.at(*share - shrinking), arc.normal, sizes_);
            const auto after = correct(equations_, arc.at(*share + shrinking), arc.normal, sizes_);
            if (!before || !after) break;
            const Arc shorter(*before, *after, arc.normal);
            const auto closer = zero_of(test, shorter);
            if (!closer) break;
            arc = shorter;
            share = closer;
        }
        return arc.at(*share);
    }

    /// The largest residual, in rounding errors.
    [[nodiscard]] double misfit(const Vector& u) const {
        const Vector residual = equations_.residual(u).value;
        return residual.allFinite() ? relative(residual, rounding_).maxCoeff() : HUGE_VAL;
    }

private:
    CurveSystem& equations_;
    const Arc& arc_;
    const Vector& sizes_;
    double length_;
    Vector rounding_;
};

Mode mode_of(const Stability& stability, std::size_t k) {
    return stability.modes[std::min(k, stability.modes.size() - 1)];
}

}  // namespace

Inspection inspect(CurveSystem& equations, const Point& first, const Point& last, const Arc& arc, const Vector& sizes,
                   double length) {
    constexpr double largest_misfit = 1e5;
    const Index n = equations.n;
    const bool rises = last.stability.growing() > first.stability.growing();
    const Stability& calmer = (rises ? first : last).stability;
    const Stability& wilder = (rises ? last : first).stability;
    const std::size_t k = calmer.growing();
    const std::size_t crossings = wilder.growing() - k;
    const bool turns = (arc.first_slope[n] > 0) != (arc.last_slope[n] > 0) &&
                       std::abs(arc.first_slope[n] - arc.last_slope[n]) > rounding_slack * last.blur[n];
    if (crossings == 0 && !turns) return {};

    // Without friction, a mode is neutral all the way to where it starts to grow.
    const double margin = mode_of(calmer, k).decays() ? 0 : 1;
    const Test growth = [&](const Arc& along, double share) {
        const Mode mode = mode_of(equations.stability(along.at(share), false), k);
        return margin > 0 ? (mode.grows() ? 1 : -1) : mode.growth;
    };
    const Test heading = [&](const Arc& along, double share) { return along.slope(share)[n]; };
    const Locator locator(equations, arc, sizes, length);
    const std::optional<Vector> u = locator.locate(crossings > 0 ? growth : heading);
    if (!u) return {false, std::nullopt};
    Point point{*u, arc.slope(arc.share_of(*u)), last.blur, equations.stability(*u, false), "branch"};
    const bool fits = locator.misfit(*u) < largest_misfit;
    if (crossings == 0) {
        // The tip of a pitchfork, where a mode touches 0.
        point.stability = equations.stability(*u, true);
        return {fits, std::move(point)};
    }

    const auto is_crossing = [&](std::size_t index) {
        const Mode mode = mode_of(point.stability, index);
        const double change = mode_of(wilder, index).growth - mode_of(calmer, index).growth;
        return std::abs(mode.growth) <= 1e-5 * change + 2 * mode.error;
    };
    if (!is_crossing(k)) {
        // The mode leaps across: at a kink of the equations, or through infinity where constraints are singular.
        point.kind = "fold";
        return {!turns, turns ? std::optional(std::move(point)) : std::nullopt};
    }
    const Mode mode = mode_of(margin > 0 ? wilder : point.stability, k);
    if (mode.oscillates() && crossings > 1) {
        point.kind = "hopf";
    } else if (equations.has_multipliers() && mode.value.real() < 0) {
        point.kind = "flip";
    }
    const bool is_real = point.kind == "branch";
    if (turns && is_real && crossings % 2 == 1) point.kind = "fold";
    const bool is_single = is_crossing(k + crossings - 1) && (is_real || !turns);
    for (std::size_t index = k; index < std::min(k + crossings, point.stability.modes.size()); ++index) {
        Mode& neutral = point.stability.modes[index];
        neutral.error = std::max(neutral.error, std::abs(neutral.growth));
    }
    return {fits && is_single, std::move(point)};
}

}  // namespace odec::equilibria
