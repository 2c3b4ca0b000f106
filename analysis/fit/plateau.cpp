#include "analysis/fit/plateau.hpp"

#include <algorithm>

namespace odec::fit {
namespace {

/// Rising sizes within the bounds, with the sign of the value.
Vector ladder_of(const Unknown& unknown, double value) {
    // From the usual size, where no bound says more.
    constexpr double far_below = 1e-24;
    constexpr double far_above = 1e12;
    constexpr double least_rungs = 12;
    constexpr double most_rungs = 60;
    const bool is_negative = value < 0 || unknown.upper <= 0;
    const double inner = is_negative ? -unknown.upper : unknown.lower;
    const double outer = is_negative ? -unknown.lower : unknown.upper;
    const double usual = usual_size_of(unknown);
    const double top = std::log10(outer < infinity ? outer : std::max(usual, inner) * far_above);
    const double bottom = std::log10(inner > 0 ? inner : std::min(usual, outer) * far_below);
    if (!std::isfinite(top - bottom)) return {};
    const auto rungs = static_cast<int>(std::clamp(std::round(top - bottom), least_rungs, most_rungs));
    Vector ladder;
    for (int i = 0; i <= rungs; ++i) {
        const double size = std::pow(10.0, std::lerp(bottom, top, static_cast<double>(i) / rungs));
        ladder.push_back(std::clamp(is_negative ? -size : size, unknown.lower, unknown.upper));
    }
    return ladder;
}

}  // namespace

Survey survey(const CompiledStudy& compiled, Predictor& predictor, Vector values,
              const std::vector<std::size_t>& unknowns, double margin) {
    const Study& study = compiled.study();
    const Blocks& blocks = compiled.blocks();
    bool has_rim = false;
    Prediction prediction;
    for (const std::size_t j : unknowns) {
        const std::size_t block = blocks.of_unknown[j];
        const std::vector<Course> own(block == 0 ? 0 : 1, study.courses[blocks.course_of[block]]);
        const std::vector<Course>& courses = block == 0 ? study.courses : own;
        const auto cost_at = [&](double value) {
            values[j] = value;
            try {
                predictor.predict(courses, values, prediction);
                return score_of(compiled, courses, prediction).cost + prior_cost(study.unknowns[j], value);
            } catch (const Failure&) {
                return infinity;
            }
        };
        const double start = values[j];
        const double level = cost_at(start);
        std::pair best(level - margin, start);
        const Vector ladder = ladder_of(study.unknowns[j], start);
        const auto split =
            std::ranges::partition_point(ladder, [&](double x) { return std::abs(x) < std::abs(start); });
        // A run that fails may have been costly, and those beyond it would be no better.
        const auto climb = [&](auto rung, const auto& end, bool is_outward) {
            for (double cost = 0; rung != end && (cost = cost_at(*rung)) < infinity; ++rung) {
                best = std::min(best, {cost, *rung});
                has_rim = has_rim || (is_outward && std::abs(cost - level) > margin);
            }
        };
        climb(split, ladder.end(), true);
        climb(std::make_reverse_iterator(split), ladder.rend(), false);
        values[j] = best.first < level - margin ? best.second : start;
    }
    return {std::move(values), has_rim};
}

}  // namespace odec::fit
