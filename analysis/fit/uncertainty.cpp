#include "analysis/fit/uncertainty.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "analysis/fit/axes.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using Group = std::vector<std::size_t>;

// More names than this are counted.
constexpr std::size_t most_listed = 8;

/// The sets of members that links join to one that is a seed.
template <class Seed, class Linked>
std::vector<Group> groups_of(Group members, Seed is_seed, Linked is_linked) {
    std::vector<Group> groups;
    for (auto seed = std::ranges::find_if(members, is_seed); seed != members.end();
         seed = std::ranges::find_if(members, is_seed)) {
        Group& group = groups.emplace_back(1, *seed);
        members.erase(seed);
        for (std::size_t i = 0; i < group.size(); ++i) {
            const auto joined =
                std::ranges::stable_partition(members, [&](std::size_t j) { return !is_linked(group[i], j); });
            group.insert(group.end(), joined.begin(), joined.end());
            members.erase(joined.begin(), joined.end());
        }
        std::ranges::sort(group);
    }
    return groups;
}

template <class Word>
std::string listed(const Group& group, Word word_for) {
    const std::size_t shown = std::min(group.size(), most_listed);
    std::string text;
    for (std::size_t i = 0; i < shown; ++i)
        text += (i == 0 ? "" : i + 1 == group.size() ? " and " : ", ") + word_for(group[i]);
    return shown == group.size() ? text : fmt::format("{} and {} more", text, group.size() - shown);
}

/// A sum of the squares of some axes, each with a weight.
class Spread {
public:
    explicit Spread(std::size_t count) : rows_(count), diagonal_(count) {}

    void add(const Axes::Axis& axis, double weight) {
        const double root = std::sqrt(weight);
        for (const auto& [j, component] : axis.direction) {
            rows_[j].emplace_back(rank_, root * component);
            diagonal_[j] += weight * component * component;
        }
        ++rank_;
    }

    [[nodiscard]] std::size_t rank() const { return rank_; }
    [[nodiscard]] double diagonal(std::size_t j) const { return diagonal_[j]; }
    [[nodiscard]] double correlation(std::size_t i, std::size_t j) const {
        double sum = 0;
        auto other = rows_[j].begin();
        for (const auto& [axis, component] : rows_[i]) {
            while (other != rows_[j].end() && other->first < axis) ++other;
            if (other != rows_[j].end() && other->first == axis) sum += component * other->second;
        }
        return std::abs(sum) / std::sqrt(diagonal_[i] * diagonal_[j]);
    }

private:
    std::vector<std::vector<std::pair<std::size_t, double>>> rows_;  // For each unknown, its part in each axis.
    Vector diagonal_;
    std::size_t rank_ = 0;
};

/// A slope that the solver's error could have made is none: scaling it up would show noise as knowledge.
void drop_noise(const CompiledStudy& compiled, const Vector& sizes, Prediction& prediction) {
    const Blocks& blocks = compiled.blocks();
    const double resolution = prediction.is_by_differences ? std::pow(compiled.accuracy(), 2.0 / 3) : 1e-14;
    const auto for_each_slope = [&](auto visit) {
        for (std::size_t course = 0, i = 0; course < blocks.of_course.size(); ++course) {
            for (const std::size_t end = i + compiled.study().courses[course].points.size(); i < end; ++i) {
                for (const std::size_t j : blocks.columns[blocks.of_course[course]])
                    visit(j, prediction.value_slopes[i * blocks.width + blocks.column_of[j]], prediction.values[i]);
            }
        }
    };
    std::vector<bool> is_real(sizes.size());
    for_each_slope([&](std::size_t j, double slope, double value) {
        if (std::abs(sizes[j] * slope) > resolution * std::abs(value)) is_real[j] = true;
    });
    for_each_slope([&](std::size_t j, double& slope, double) {
        if (!is_real[j]) slope = 0;
    });
}

}  // namespace

void add_uncertainty(const CompiledStudy& compiled, Simulator& simulator, const Minimum& minimum, FitResult& result) {
    constexpr double least_part = 1e-6;
    constexpr double high_correlation = 0.9995;
    const std::vector<Unknown>& unknowns = compiled.study().unknowns;
    const std::size_t count = unknowns.size();
    Prediction prediction;
    simulator.predict_with_slopes(minimum.values, prediction);
    Vector sizes(count);
    for (std::size_t j = 0; j < count; ++j) {
        const Unknown& unknown = unknowns[j];
        sizes[j] = unknown.lower == unknown.upper ? 0 : size_of(unknown, minimum.values[j]);
    }
    drop_noise(compiled, sizes, prediction);
    const double flat = prediction.is_by_differences ? 1e-9 : 1e-12;
    const Axes axes(compiled.blocks(),
                    quadratic_of(compiled, minimum.values, prediction, sizes, Curvature::Expected).curvature, flat);
    // The scaled covariance along the axes that the data determine, and the projection on the others.
    Spread covariance(count);
    Spread freedom(count);
    for (const Axes::Axis& axis : axes.all)
        axis.curvature < flat ? freedom.add(axis, 1) : covariance.add(axis, 1 / axis.curvature);

    double variance = 1;
    if (compiled.study().is_sigma_relative) {
        const std::size_t spare = compiled.points() - std::min(compiled.points(), covariance.rank());
        variance = spare > 0 ? minimum.score.chi2 / static_cast<double>(spare) : infinity;
        if (spare == 0)
            result.warnings.emplace_back("there are no more measurements than estimates, so their errors are unknown");
    }
    Group free;
    Group determined;
    for (std::size_t j = 0; j < count; ++j) {
        result.standard_errors[j] = 0;
        if (sizes[j] == 0) continue;
        const bool is_free = freedom.diagonal(j) > least_part;
        (is_free ? free : determined).push_back(j);
        result.standard_errors[j] =
            is_free ? infinity : sizes[j] / axes.lengths[j] * std::sqrt(variance * covariance.diagonal(j));
        if (minimum.values[j] == unknowns[j].lower || minimum.values[j] == unknowns[j].upper) {
            result.warnings.push_back(
                fmt::format("{} lies at its bound, {}; its standard error takes no account of that",
                            compiler::in_quotes(unknowns[j].name), minimum.values[j]));
        }
    }
    const auto name_of = [&](std::size_t j) { return compiler::in_quotes(unknowns[j].name); };
    const auto move_together = [&](std::size_t i, std::size_t j) {
        return axes.lengths[i] > 0 && axes.lengths[j] > 0 && freedom.correlation(i, j) > 1e-3;
    };
    for (const Group& group : groups_of(free, [](std::size_t) { return true; }, move_together)) {
        std::vector<std::string>& names = result.unidentifiable.emplace_back();
        for (const std::size_t j : group) names.push_back(unknowns[j].name);
        const std::string list = listed(group, name_of);
        result.warnings.push_back(group.size() == 1 ? "the data do not determine " + list
                                                    : "the data cannot tell " + list + " apart");
    }
    const auto correlate = [&](std::size_t i, std::size_t j) {
        return covariance.correlation(i, j) > high_correlation;
    };
    // With precise data, values may be strongly correlated and yet well known.
    const auto is_vague = [&](std::size_t j) { return result.standard_errors[j] > sizes[j] / 2; };
    Group lost;
    for (const Group& group : groups_of(determined, is_vague, correlate)) {
        const std::size_t j = group.front();
        if (group.size() > 1) {
            result.warnings.push_back("the data can hardly tell " + listed(group, name_of) + " apart");
        } else if (variance < infinity &&
                   result.standard_errors[j] > 2 * std::max(sizes[j], usual_size_of(unknowns[j]))) {
            lost.push_back(j);
        }
    }
    if (!lost.empty()) result.warnings.push_back("the data hardly determine " + listed(lost, name_of));
}

void add_rivals(const CompiledStudy& compiled, const std::vector<Vector>& equals, FitResult& result) {
    // Searches that end in one basin, and do as well, lie within a third of a standard error.
    constexpr double of_error = 0.5;
    constexpr double of_size = 1e-3;
    const std::vector<Unknown>& unknowns = compiled.study().unknowns;
    std::size_t rivals = 0;
    std::string example;
    for (const Vector& values : equals) {
        Group moved;
        for (std::size_t j = 0; j < values.size(); ++j) {
            const double near = of_error * result.standard_errors[j] + of_size * size_of(unknowns[j], result.values[j]);
            if (std::abs(values[j] - result.values[j]) > near) moved.push_back(j);
        }
        if (moved.empty() || rivals++ > 0) continue;
        example = listed(moved, [&](std::size_t j) {
            return fmt::format("{} = {:.5g}", compiler::printable(unknowns[j].name), values[j]);
        });
    }
    if (rivals == 0) return;
    result.warnings.push_back(
        fmt::format("equally good starts ended at different points, between which the data cannot choose: {} of the {} "
                    "ended elsewhere, as at {}",
                    rivals, equals.size(), example));
}

}  // namespace odec::fit
