#include "analysis/fit/profile.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/special.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

/// What all walks share. The height of a point is the root of the likelihood-ratio statistic, which rises in proportion
/// to the distance where the model is linear.
struct Terrain {
    [[nodiscard]] double height_of(const Score& score) const {
        return std::sqrt(2 * std::max(0.0, score.cost - best.score.cost) / variance);
    }

    const Minimum& best;
    double variance;
    double threshold;  ///< The height at the ends of an interval.
    double tolerance;  ///< Of that.
    double better;     ///< A cost under this is a better optimum.
};

/// One side of one profile.
struct Trail {
    enum class Ending : std::uint8_t { Unfinished, Crossed, Unsettled, AtBound, Far, ModelFails, Endless, Better };

    Ending ending = Ending::Unfinished;
    double last = not_a_number;                     ///< The value at which it ends.
    std::vector<std::pair<double, double>> points;  ///< Values with their heights.
    std::optional<double> gap;                      ///< Where it first crossed, if another start ended beyond that.
    std::string failure;
    Vector better;
};

/// Each point is solved for from the last one inside the interval. A point inside is so for certain, but one outside
/// may only have missed the valley, so it is tried again from nearer.
class Walk {
public:
    Walk(Crew& crew, Simulator& simulator, const Terrain& terrain, std::size_t j, double side, const Minimum& origin)
        : crew_(crew),
          simulator_(simulator),
          terrain_(terrain),
          j_(j),
          origin_(origin.values[j]),
          is_by_ratios_(keeps_sign(unknown_) && origin_ != 0),
          direction_(is_by_ratios_ && origin_ < 0 ? -side : side),
          bound_(side < 0 ? unknown_.lower : unknown_.upper),
          inside_{0, terrain.height_of(origin.score), origin} {
        // So many times its size, an unknown with no bound counts as infinite, or as 0.
        constexpr double far = 1e8;
        const double size = std::max(std::abs(origin_), usual_size_of(unknown_));
        has_bound_ = std::isfinite(bound_) && (!is_by_ratios_ || bound_ / origin_ > 0);
        if (!has_bound_ && !is_by_ratios_) bound_ = origin_ + side * far * size;
        if (!has_bound_ && is_by_ratios_) {
            const double least = std::min(std::abs(origin_), usual_size_of(unknown_));
            bound_ = std::copysign(direction_ > 0 ? size * far : least / far, origin_);
        }
        length_ = std::abs(is_by_ratios_ ? std::log(bound_ / origin_) : bound_ - origin_);
    }

    void go(double standard_error, Trail& trail) {
        constexpr int max_trials = 300;
        constexpr double strides = 4;  // Up to the threshold.
        constexpr double growth = 4;
        const double rise = terrain_.threshold / strides;
        const double unit = is_by_ratios_ ? 1 : std::max(std::abs(origin_), 1e-2 * usual_size_of(unknown_));
        const double first =
            std::clamp(rise * standard_error / (is_by_ratios_ ? std::abs(origin_) : 1), 1e-12 * unit, unit / 16);
        const double longest = is_by_ratios_ ? std::max(std::numbers::ln10, length_ / 20) : infinity;
        double step = first;
        trail.ending = Trail::Ending::Unfinished;
        for (int trial = 0; trial < max_trials && inside_.distance < length_; ++trial) {
            const double distance = next_distance(step);
            step = distance - inside_.distance;
            Station here = station_at(distance);
            const bool is_close = step <= 1e-4 * std::max(inside_.distance, 1e-3 * first);
            if (is_on_threshold(here) || (is_close && here.height > terrain_.threshold)) search_thoroughly(here);
            if (crew_.is_cancelled()) return;
            if (here.height == 0 && here.minimum.score.cost < terrain_.better) {
                trail.better = here.minimum.values;
                return end(trail, Trail::Ending::Better, here.distance);
            }
            const double slope = (here.height - inside_.height) / step;
            if (is_on_threshold(here) || (is_close && here.height > terrain_.threshold)) return cross(trail, here);
            if (here.height > terrain_.threshold) {
                outside_ = {distance, step};
                const double fraction = (terrain_.threshold - inside_.height) / (here.height - inside_.height);
                step *= here.height < infinity ? std::clamp(fraction, 0.1, 0.9) : 0.3;
                continue;
            }
            const double wanted = slope > 0 ? std::min(rise, terrain_.threshold - here.height) / slope : infinity;
            step = std::min({wanted, growth * step, longest});
            trail.points.emplace_back(value_at(distance), here.height);
            if (outside_ && distance >= outside_->distance) outside_.reset();
            before_ = std::exchange(inside_, std::move(here));
        }
        const Trail::Ending open = has_bound_ ? Trail::Ending::AtBound : Trail::Ending::Far;
        end(trail, inside_.distance < length_ ? Trail::Ending::Endless : open, inside_.distance);
    }

private:
    struct Station {
        double distance = 0;  ///< From the origin, in the logarithm if the walk goes by ratios.
        double height = 0;    ///< Infinite if the model fails.
        Minimum minimum;
    };

    /// The nearest point that seemed to be outside.
    struct Barrier {
        double distance = 0;
        double step = 0;  ///< By which it was reached.
    };

    [[nodiscard]] double value_at(double distance) const {
        if (distance >= length_) return bound_;
        const double value =
            is_by_ratios_ ? origin_ * std::exp(direction_ * distance) : origin_ + direction_ * distance;
        return std::clamp(value, unknown_.lower, unknown_.upper);
    }

    [[nodiscard]] bool is_on_threshold(const Station& station) const {
        return std::abs(station.height - terrain_.threshold) <= terrain_.tolerance;
    }

    [[nodiscard]] double next_distance(double step) const {
        constexpr double much_nearer = 8;
        const double distance = std::min(inside_.distance + step, length_);
        if (!outside_ || distance < outside_->distance) return distance;
        const double gap = outside_->distance - inside_.distance;
        return gap * much_nearer < outside_->step ? outside_->distance : inside_.distance + gap / 2;
    }

    /// Along the line through the last two points, in the values or in their logarithms.
    [[nodiscard]] Vector extrapolated(double value, bool is_logarithmic) const {
        Vector values = inside_.minimum.values;
        const auto change = [&](double from, double to) { return is_logarithmic ? std::log(to / from) : to - from; };
        const Vector& earlier = before_->minimum.values;
        const double ratio = change(values[j_], value) / change(earlier[j_], values[j_]);
        for (std::size_t i = 0; i < values.size(); ++i) {
            const double move = ratio * change(earlier[i], values[i]);
            const double moved = is_logarithmic ? values[i] * std::exp(move) : values[i] + move;
            const Unknown& unknown = compiled_.study().unknowns[i];
            if (std::isfinite(moved) && (moved > 0 || !unknown.is_logarithmic))
                values[i] = std::clamp(moved, unknown.lower, unknown.upper);
        }
        return values;
    }

    /// The best of those two guesses and the last point.
    Vector guess_for(double value) {
        std::vector<Vector> guesses(1, inside_.minimum.values);
        if (before_) guesses.insert(guesses.end(), {extrapolated(value, false), extrapolated(value, true)});
        for (Vector& guess : guesses) guess[j_] = value;
        Vector costs;
        for (const Vector& guess : guesses) {
            try {
                simulator_.plain().predict(guess, simulator_.scratch());
                costs.push_back(score_of(compiled_, guess, simulator_.scratch()).cost);
            } catch (const Failure&) {
                costs.push_back(infinity);
            }
        }
        return guesses[std::ranges::min_element(costs) - costs.begin()];
    }

    Station solved(double distance, const Vector& start, const Effort& effort) {
        Minimum minimum = simulator_.finish(descend(
            compiled_, simulator_, start, effort, [this](const Score& score) { return crew_.note_iteration(score); }));
        const double height = minimum.values.empty() ? infinity : terrain_.height_of(minimum.score);
        return {distance, height, std::move(minimum)};
    }

    Station station_at(double distance) {
        constexpr std::size_t rough_iterations = 50;
        return solved(distance, guess_for(value_at(distance)),
                      {.max_iterations = std::min(rough_iterations, crew_.options().max_iterations),
                       .held = j_,
                       .is_rough = true});
    }

    void search_thoroughly(Station& station) {
        if (station.height == infinity) return;
        station = solved(station.distance, station.minimum.values,
                         {.max_iterations = crew_.options().max_iterations, .held = j_});
    }

    void end(Trail& trail, Trail::Ending ending, double distance) const {
        trail.ending = ending;
        trail.last = value_at(distance);
    }

    void cross(Trail& trail, const Station& here) const {
        trail.failure = here.minimum.message;
        if (here.height == infinity) return end(trail, Trail::Ending::ModelFails, inside_.distance);
        const double fraction = (terrain_.threshold - inside_.height) / (here.height - inside_.height);
        end(trail, here.minimum.is_converged ? Trail::Ending::Crossed : Trail::Ending::Unsettled,
            std::lerp(inside_.distance, here.distance, fraction > 0 ? std::min(fraction, 2.0) : 1));
        trail.points.emplace_back(trail.last, terrain_.threshold);
    }

    Crew& crew_;
    const CompiledStudy& compiled_ = crew_.compiled();
    Simulator& simulator_;
    const Terrain& terrain_;
    std::size_t j_;
    const Unknown& unknown_ = compiled_.study().unknowns[j_];
    double origin_;
    bool is_by_ratios_;
    double direction_;
    double bound_;  // Or a far value that stands for none.
    bool has_bound_ = false;
    double length_ = 0;  // The distance to it.
    Station inside_;
    std::optional<Station> before_;
    std::optional<Barrier> outside_;
};

/// From the best values, and then from any start that ended nearly as well beyond the crossing.
Trail trail_of(Crew& crew, Simulator& simulator, const Terrain& terrain, const Search& search, std::size_t j,
               double side, double standard_error) {
    Trail trail;
    Walk(crew, simulator, terrain, j, side, terrain.best).go(standard_error, trail);
    if (trail.ending != Trail::Ending::Crossed && trail.ending != Trail::Ending::Unsettled) return trail;
    const Minimum* furthest = nullptr;
    for (const Minimum& end : search.ends) {
        if (end.values.empty() || terrain.height_of(end.score) >= terrain.threshold - terrain.tolerance) continue;
        if (side * (end.values[j] - (furthest != nullptr ? furthest->values[j] : trail.last)) > 0) furthest = &end;
    }
    if (furthest == nullptr) return trail;
    trail.gap = trail.last;
    trail.points.emplace_back(furthest->values[j], terrain.height_of(furthest->score));
    Walk(crew, simulator, terrain, j, side, *furthest).go(standard_error, trail);
    return trail;
}

/// The end of the interval. It adds what there is to say of that.
double end_of(const Trail& trail, const std::string& name, double side, std::vector<std::string>& warnings) {
    const char* from = side < 0 ? "below" : "above";
    const auto warn = [&](fmt::string_view text) {
        warnings.push_back(fmt::format(fmt::runtime(text), compiler::in_quotes(name), from, trail.last, trail.failure,
                                       trail.gap.value_or(0)));
    };
    if (trail.gap)
        warn("the interval of {0} takes in another optimum {1} {4:.5g}, and the values between may fit badly");
    switch (trail.ending) {
        case Trail::Ending::Unfinished:
        case Trail::Ending::Better: return not_a_number;
        case Trail::Ending::Crossed: return trail.last;
        case Trail::Ending::Unsettled:
            warn("the interval of {0} may reach {1} {2:.5g}, since the search there has not converged: {3}");
            return trail.last;
        case Trail::Ending::AtBound:
            warn("the data do not bound {0} from {1}: its profile is under the threshold as far as its bound, {2:.5g}");
            break;
        case Trail::Ending::Far:
            warn("the data do not bound {0} from {1}: its profile is still under the threshold at {2:.5g}");
            break;
        case Trail::Ending::ModelFails: warn("the interval of {0} is left open {1} {2:.5g}, beyond which {3}"); break;
        case Trail::Ending::Endless:
            warn("the interval of {0} is left open {1} {2:.5g}, beyond which its profile could not be followed");
            break;
    }
    return side * infinity;
}

}  // namespace

Profiles profiles_of(Crew& crew, const Search& search, const Covariance& covariance, double level) {
    constexpr double better_by = 10;  // In negligible gains.
    const std::vector<Unknown>& unknowns = crew.compiled().study().unknowns;
    const Minimum& best = search.best;
    Profiles profiles;
    if (covariance.freedom() == 0) {
        profiles.all.assign(unknowns.size(), {-infinity, infinity});
        return profiles;
    }
    const double variance = std::max({covariance.variance(), best.score.noise, 1e-300});
    const double threshold = student_limit(covariance.freedom(), level);
    const double tolerance = std::clamp(best.score.noise / variance / threshold, threshold / 400, threshold / 20);
    const Terrain terrain{best, variance, threshold, tolerance,
                          best.score.cost - better_by * negligible_gain(crew.compiled(), best.score)};

    std::vector<Trail> trails(2 * unknowns.size());
    // Only the first that finds better values counts, so any after it may be left out.
    std::atomic<std::size_t> finder = trails.size();
    crew.for_each(trails.size(), [&](std::size_t i, Simulator& simulator) {
        if (i > finder || unknowns[i / 2].lower == unknowns[i / 2].upper) return;
        trails[i] = trail_of(crew, simulator, terrain, search, i / 2, i % 2 == 0 ? -1 : 1, covariance.error(i / 2));
        for (std::size_t known = finder; trails[i].ending == Trail::Ending::Better && i < known;)
            finder.compare_exchange_weak(known, i);
    });
    if (finder < trails.size()) return {.better = trails[finder].better, .finder = finder / 2};

    for (std::size_t j = 0; j < unknowns.size(); ++j) {
        Profile& profile = profiles.all.emplace_back(Profile{best.values[j], best.values[j], threshold * threshold});
        std::vector points{std::pair(best.values[j], 0.0)};
        for (std::size_t i = 2 * j; i < 2 * j + 2 && unknowns[j].lower < unknowns[j].upper; ++i) {
            (i % 2 == 0 ? profile.low : profile.high) =
                end_of(trails[i], unknowns[j].name, i % 2 == 0 ? -1 : 1, profiles.warnings);
            points.insert(points.end(), trails[i].points.begin(), trails[i].points.end());
        }
        std::ranges::sort(points);
        for (const auto& [value, height] : points) {
            profile.values.push_back(value);
            profile.statistics.push_back(height * height);
        }
    }
    return profiles;
}

}  // namespace odec::fit
