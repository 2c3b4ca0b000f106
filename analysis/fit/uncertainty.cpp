#include "analysis/fit/uncertainty.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "analysis/fit/axes.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using Group = std::vector<std::size_t>;

/// The sets of members that links join.
template <class Linked>
std::vector<Group> groups_of(Group members, Linked is_linked) {
    std::vector<Group> groups;
    while (!members.empty()) {
        Group& group = groups.emplace_back(1, members.front());
        members.erase(members.begin());
        for (std::size_t i = 0; i < group.size(); ++i) {
            const auto joined = std::ranges::partition(members, [&](std::size_t j) { return !is_linked(group[i], j); });
            group.insert(group.end(), joined.begin(), joined.end());
            members.erase(joined.begin(), joined.end());
        }
        std::ranges::sort(group);
        std::ranges::sort(members);
    }
    return groups;
}

std::string listed(const std::vector<std::string>& names, const Group& group) {
    std::string text;
    for (std::size_t i = 0; i < group.size(); ++i)
        text += (i == 0 ? "" : i + 1 == group.size() ? " and " : ", ") + compiler::in_quotes(names[group[i]]);
    return text;
}

/// The scaled covariance along the axes that the data determine, and the projection on the others.
struct Split {
    Split(const Axes& axes, double flat) : count(axes.size()), covariance(count * count), freedom(count * count) {
        for (std::size_t axis = 0; axis < count; ++axis) {
            const bool is_flat = axes.curvatures[axis] < flat;
            rank += is_flat ? 0 : 1;
            Vector& sum = is_flat ? freedom : covariance;
            for (std::size_t i = 0; i < count; ++i) {
                const double factor = axes.component(axis, i) / (is_flat ? 1 : axes.curvatures[axis]);
                for (std::size_t j = 0; j < count; ++j) sum[i * count + j] += factor * axes.component(axis, j);
            }
        }
    }

    [[nodiscard]] double correlation(const Vector& matrix, std::size_t i, std::size_t j) const {
        return std::abs(matrix[i * count + j]) / std::sqrt(matrix[i * count + i] * matrix[j * count + j]);
    }

    std::size_t count;
    std::size_t rank = 0;
    Vector covariance, freedom;
};

/// A slope that the solver's error could have made is none: scaling it up would show noise as knowledge.
void drop_noise(const CompiledStudy& compiled, const Vector& values, Prediction& prediction) {
    const std::size_t count = values.size();
    const double resolution = prediction.is_by_differences ? std::pow(compiled.accuracy(), 2.0 / 3) : 1e-14;
    for (std::size_t j = 0; j < count; ++j) {
        const double size = size_of(compiled.study().unknowns[j], values[j]);
        bool is_noise = true;
        for (std::size_t i = 0; is_noise && i < prediction.values.size(); ++i)
            is_noise =
                std::abs(size * prediction.value_slopes[i * count + j]) <= resolution * std::abs(prediction.values[i]);
        for (std::size_t i = 0; is_noise && i < prediction.values.size(); ++i)
            prediction.value_slopes[i * count + j] = 0;
    }
}

}  // namespace

void add_uncertainty(const CompiledStudy& compiled, Simulator& simulator, const Minimum& minimum, FitResult& result) {
    constexpr double least_part = 1e-6;
    constexpr double high_correlation = 0.9995;
    const std::vector<Unknown>& unknowns = compiled.study().unknowns;
    const std::size_t count = unknowns.size();
    Prediction prediction;
    simulator.predict_with_slopes(minimum.values, prediction);
    drop_noise(compiled, minimum.values, prediction);
    Vector sizes(count);
    for (std::size_t j = 0; j < count; ++j) {
        const Unknown& unknown = unknowns[j];
        sizes[j] = unknown.lower == unknown.upper ? 0 : size_of(unknown, minimum.values[j]);
    }
    const Axes axes(quadratic_of(compiled, minimum.values, prediction, sizes, Curvature::Expected).curvature, count);
    const Split split(axes, prediction.is_by_differences ? 1e-9 : 1e-12);

    double variance = 1;
    if (compiled.study().is_sigma_relative) {
        const std::size_t spare = compiled.points() - std::min(compiled.points(), split.rank);
        variance = spare > 0 ? minimum.score.chi2 / static_cast<double>(spare) : infinity;
        if (spare == 0)
            result.warnings.emplace_back("there are no more measurements than estimates, so their errors are unknown");
    }
    Group free;
    Group determined;
    for (std::size_t j = 0; j < count; ++j) {
        result.standard_errors[j] = 0;
        if (sizes[j] == 0) continue;
        const bool is_free = split.freedom[j * count + j] > least_part;
        (is_free ? free : determined).push_back(j);
        result.standard_errors[j] =
            is_free ? infinity : sizes[j] / axes.lengths[j] * std::sqrt(variance * split.covariance[j * count + j]);
        if (minimum.values[j] == unknowns[j].lower || minimum.values[j] == unknowns[j].upper) {
            result.warnings.push_back(
                fmt::format("{} lies at its bound, {}; its standard error takes no account of that",
                            compiler::in_quotes(unknowns[j].name), minimum.values[j]));
        }
    }
    const auto move_together = [&](std::size_t i, std::size_t j) {
        return axes.lengths[i] > 0 && axes.lengths[j] > 0 && split.correlation(split.freedom, i, j) > 1e-3;
    };
    for (const Group& group : groups_of(free, move_together)) {
        std::vector<std::string>& names = result.unidentifiable.emplace_back();
        for (const std::size_t j : group) names.push_back(unknowns[j].name);
        const std::string list = listed(compiled.names(), group);
        result.warnings.push_back(group.size() == 1 ? "the data do not determine " + list
                                                    : "the data cannot tell " + list + " apart");
    }
    const auto correlate = [&](std::size_t i, std::size_t j) {
        return split.correlation(split.covariance, i, j) > high_correlation;
    };
    for (const Group& group : groups_of(determined, correlate)) {
        // With precise data, values may be strongly correlated and yet well known.
        const auto is_vague = [&](std::size_t j) { return result.standard_errors[j] > sizes[j] / 2; };
        if (group.size() > 1 && std::ranges::any_of(group, is_vague))
            result.warnings.push_back("the data can hardly tell " + listed(compiled.names(), group) + " apart");
    }
}

}  // namespace odec::fit
