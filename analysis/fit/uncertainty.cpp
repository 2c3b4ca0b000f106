#include "analysis/fit/uncertainty.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/special.hpp"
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

}  // namespace

bool add_errors(const CompiledStudy& compiled, const Covariance& covariance, FitResult& result) {
    constexpr double high_correlation = 0.9995;
    const std::vector<Unknown>& unknowns = compiled.study().unknowns;
    if (covariance.freedom() == 0)
        result.warnings.emplace_back("there are no more measurements than estimates, so their errors are unknown");
    const std::size_t warnings_before = result.warnings.size();
    Group free;
    Group determined;
    for (std::size_t j = 0; j < unknowns.size(); ++j) {
        result.standard_errors[j] = covariance.error(j);
        if (covariance.size(j) == 0) continue;
        (covariance.is_free(j) ? free : determined).push_back(j);
        if (result.values[j] == unknowns[j].lower || result.values[j] == unknowns[j].upper) {
            result.warnings.push_back(
                fmt::format("{} lies at its bound, {}; its standard error takes no account of that",
                            compiler::in_quotes(unknowns[j].name), result.values[j]));
        }
    }
    const auto name_of = [&](std::size_t j) { return compiler::in_quotes(unknowns[j].name); };
    const auto move_together = [&](std::size_t i, std::size_t j) { return covariance.are_free_together(i, j); };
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
    const auto is_vague = [&](std::size_t j) { return result.standard_errors[j] > covariance.size(j) / 2; };
    Group lost;
    for (const Group& group : groups_of(determined, is_vague, correlate)) {
        const std::size_t j = group.front();
        if (group.size() > 1) {
            result.warnings.push_back("the data can hardly tell " + listed(group, name_of) + " apart");
        } else if (covariance.freedom() > 0 &&
                   result.standard_errors[j] > 2 * std::max(covariance.size(j), usual_size_of(unknowns[j]))) {
            lost.push_back(j);
        }
    }
    if (!lost.empty()) result.warnings.push_back("the data hardly determine " + listed(lost, name_of));
    return result.warnings.size() == warnings_before;
}

void add_criteria(const CompiledStudy& compiled, FitReport& report) {
    const Study& study = compiled.study();
    const auto points = static_cast<double>(compiled.points());
    auto estimates = static_cast<double>(
        std::ranges::count_if(study.unknowns, [](const Unknown& unknown) { return unknown.lower < unknown.upper; }));
    double deviance = -2 * report.log_likelihood;
    if (study.is_sigma_relative) {
        deviance += points * (std::log(report.chi2 / points) + 1) - report.chi2;
        ++estimates;
    }
    report.aic = deviance + 2 * estimates;
    report.bic = deviance + std::log(points) * estimates;
}

void warn_of_few_measurements(const CompiledStudy& compiled, double level, FitResult& result) {
    constexpr double worst_ratio = 1.5;  // Of the misses to those that the level allows.
    const std::size_t spreads = compiled.spread_unknowns();
    if (spreads == 0) return;
    // As for a linear model with normal errors, in which each unknown of the scatter has an equal part of the data.
    const auto points = static_cast<double>(compiled.points()) / static_cast<double>(spreads);
    const double spare = points - static_cast<double>(compiled.names().size() - spreads) / static_cast<double>(spreads);
    const double statistic = std::pow(student_limit(infinity, level), 2);
    const double chance = spare > 0 ? student_chance(spare, std::sqrt(spare * std::expm1(statistic / points))) : 0;
    if (1 - chance <= worst_ratio * (1 - level)) return;
    result.warnings.push_back(
        fmt::format("a scatter that is estimated from so few measurements tends to be too small, so intervals and "
                    "bands hold the truth about {:.3g} times in 100, not {:.4g}",
                    std::floor(1000 * chance) / 10, 100 * level));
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
