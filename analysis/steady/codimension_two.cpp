#include "analysis/steady/codimension_two.hpp"

#include <boost/math/tools/minima.hpp>
#include <map>
#include <utility>

#include "analysis/steady/bracket.hpp"
#include "analysis/steady/normal_forms.hpp"
#include "analysis/steady/polyline.hpp"

namespace odec::equilibria {
namespace {

/// A place on the curve is the number of a point, and the share of the way to the next.
class Scan {
public:
    Scan(CriticalSystem& system, const Polyline& curve) : system_(system), curve_(curve) {}

    /// By their places.
    std::map<double, Point> find() {
        std::vector<std::vector<Coefficient>> samples;
        const std::size_t count = curve_.points.size();
        for (std::size_t k = 0; k < count; ++k) {
            samples.push_back(coefficients_at(system_, curve_.points[k].u));
            signed_places_.resize(samples[k].size());
            for (std::size_t which = 0; which < samples[k].size(); ++which) {
                look_for_change(samples, which);
                look_for_pair(samples, which);
            }
        }
        // A range may well end at a round value that is just the point.
        for (const auto& [end, inner] : {std::pair<std::size_t, std::size_t>{0, 1}, {count - 1, count - 2}}) {
            for (std::size_t which = 0; which < samples[end].size(); ++which) {
                const Coefficient& last = samples[end][which];
                if (std::abs(last.value) <= last.noise && samples[inner][which].has_sign())
                    mark(static_cast<double>(end), curve_.points[end], last.zero);
            }
            const Point& beside = curve_.points[inner];
            const bool has_frequency = system_.kappa(beside.u) > 100 * system_.kappa(beside.blur);
            if (has_frequency && system_.kappa(curve_.points[end].u) == 0 &&
                !halts_a_state(curve_.points[end].u, beside.u))
                mark(static_cast<double>(end), curve_.points[end], bogdanov_takens);
        }
        return std::move(found_);
    }

    std::optional<Vector> doubt;

private:
    using Samples = std::vector<std::vector<Coefficient>>;

    void mark(double place, Point point, std::string_view kind) {
        point.kind = kind;
        found_.insert_or_assign(place, std::move(point));
    }

    double value_at(double place, std::size_t which) {
        return coefficients_at(system_, curve_.at(system_, place).u)[which].value;
    }

    /// Whether a whole equation vanishes at the parameters of u, as a slow one does with its small factor. The
    /// frequency then vanishes too, but no fold is there.
    bool halts_a_state(const Vector& u, const Vector& beside) {
        const Index n = system_.base.n;
        const Vector states = u.head(n) + 0.01 * system_.sizes_at(u).cwiseProduct(scattered(n, 1));
        const auto rates_at = [&](Vector point) -> Vector {
            point.head(n) = states;
            return system_.base.residual(system_.base_point(point)).value.cwiseAbs();
        };
        return (rates_at(u).array() < 1e-6 * rates_at(beside).array()).any();
    }

    /// Whether the coefficient keeps near its value as the point moves within its own error.
    bool is_firm(double place, std::size_t which) {
        const Point point = curve_.at(system_, place);
        const double value = coefficients_at(system_, point.u)[which].value;
        return std::ranges::all_of(std::array{1U, 2U, 3U}, [&](unsigned seed) {
            const Vector moved = point.u + rounding_slack * point.blur.cwiseProduct(scattered(point.u.size(), seed));
            return std::abs(coefficients_at(system_, moved)[which].value - value) < 0.01 * std::abs(value);
        });
    }

    /// A coefficient also changes its sign through a pole, as where a Hopf curve meets a fold curve, and at a kink.
    void locate(double from, double to, std::size_t which) {
        if (!is_firm(from, which) && !is_firm(to, which)) {
            if (!doubt) doubt = curve_.at(system_, from).u;
            return;
        }
        const auto along = [&](double share) { return value_at(std::lerp(from, to, share), which); };
        const std::optional<double> share = zero_between_ends(along, 1e-12);
        if (!share) return;
        const double place = std::lerp(from, to, *share);
        Point point = curve_.at(system_, place);
        const Coefficient there = coefficients_at(system_, point.u)[which];
        const double ends = std::max(std::abs(along(0)), std::abs(along(1)));
        if (std::abs(there.value) <= 1e-3 * ends + there.noise) mark(place, std::move(point), there.zero);
    }

    void look_for_change(const Samples& samples, std::size_t which) {
        const std::size_t k = samples.size() - 1;
        if (!samples[k][which].has_sign()) return;
        const std::optional<std::size_t> before = std::exchange(signed_places_[which], k);
        if (before && (samples[*before][which].value > 0) != (samples[k][which].value > 0))
            locate(static_cast<double>(*before), static_cast<double>(k), which);
    }

    /// Two zeros within a step show as a dip.
    void look_for_pair(const Samples& samples, std::size_t which) {
        constexpr int bits = 20;
        const std::size_t k = samples.size() - 1;
        if (k < 2 || !samples[k - 1][which].has_sign()) return;
        const double sign = std::copysign(1.0, samples[k - 1][which].value);
        const auto height = [&](std::size_t back) { return sign * samples[k - back][which].value; };
        const bool is_lowest = height(1) < height(0) && height(1) <= height(2);
        if (!is_lowest || height(1) >= 0.9 * std::max(height(0), height(2))) return;
        const auto first = static_cast<double>(k - 2);
        std::uintmax_t most_iterations = 40;
        const auto [offset, lowest] = boost::math::tools::brent_find_minima(
            [&](double at) { return sign * value_at(first + at, which); }, 0.0, 2.0, bits, most_iterations);
        if (!(lowest < -samples[k - 1][which].noise)) return;
        locate(first, first + offset, which);
        locate(first + offset, first + 2, which);
    }

    CriticalSystem& system_;
    const Polyline& curve_;
    std::vector<std::optional<std::size_t>> signed_places_;  // Where each coefficient last had a sign.
    std::map<double, Point> found_;
};

/// The steps of continuation are bounded in the second parameter alone. A Hopf curve also gets points towards an end
/// where κ = 0, since its coefficient has no value there.
std::vector<Point> filled_in(CriticalSystem& system, const Polyline& curve, std::size_t count) {
    const Index first = system.base.n;
    const Range& range = system.base.inputs.range;
    std::vector<Point> points{curve.points[0]};
    for (std::size_t k = 1; k < curve.points.size(); ++k) {
        const Vector& begin = curve.points[k - 1].u;
        const Vector& end = curve.points[k].u;
        const double pieces =
            std::ceil(std::abs(end[first] - begin[first]) / range.width_at(end[first]) * static_cast<double>(count));
        std::vector<double> shares;
        for (int piece = 1; piece < pieces; ++piece) shares.push_back(piece / pieces);
        if (system.kind == Criticality::Hopf && system.kappa(begin) == 0)
            shares.insert(shares.begin(), 1e-3 / std::max(pieces, 1.0));
        if (system.kind == Criticality::Hopf && system.kappa(end) == 0)
            shares.push_back(1 - 1e-3 / std::max(pieces, 1.0));
        system.adapt_to(begin);
        for (const double share : shares) points.push_back(curve.at(system, static_cast<double>(k - 1) + share));
        points.push_back(curve.points[k]);
    }
    return points;
}

}  // namespace

MarkedCurve with_special_points(CriticalSystem& system, std::vector<Point> points, std::size_t count) {
    // Continuation has marked the turns in the second parameter, which mean nothing here.
    for (Point* end : {&points.front(), &points.back()}) end->kind = {};
    std::erase_if(points, [](const Point& point) { return !point.kind.empty(); });
    Polyline curve(filled_in(system, Polyline(std::move(points)), count));
    Scan scan(system, curve);
    std::map<double, Point> all = scan.find();
    for (std::size_t k = 0; k < curve.points.size(); ++k) {
        const auto place = static_cast<double>(k);
        const auto near = all.lower_bound(place - 1e-6);
        if (near == all.end() || near->first > place + 1e-6) all.emplace(place, curve.points[k]);
    }
    std::vector<Point> merged;
    merged.reserve(all.size());
    for (auto& [place, point] : all) merged.push_back(std::move(point));
    return {std::move(merged), scan.doubt};
}

}  // namespace odec::equilibria
