#include "analysis/lab/plot/panels.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace odec::lab {
namespace {

constexpr std::size_t max_panels = 4;
// Of the height of its panel, for each curve.
constexpr double wanted_share = 1.0 / 12;
// Of its size. A curve that varies less is a constant with the errors of the run on it.
constexpr double least_variation = 1e-6;

struct Group {
    std::vector<std::size_t> members;
    Range range{HUGE_VAL, -HUGE_VAL};
    double least_height = HUGE_VAL;  ///< Of what each must show: its variation, or else its level.
    bool is_flat = true;
};

Group measure(const Series& series, std::size_t index) {
    Group group{{index}};
    for (const Point& point : series.points) {
        if (std::isnan(point.x)) continue;
        group.range = {std::min(group.range.low, point.y), std::max(group.range.high, point.y)};
    }
    const double size = std::max(-group.range.low, group.range.high);
    const double variation = group.range.high - group.range.low;
    group.is_flat = !(variation > least_variation * size) || !(size > 0);
    if (size > 0) group.least_height = group.is_flat ? size : variation;
    return group;
}

std::vector<Group> gather(const std::vector<Group>& curves, double share) {
    std::vector<Group> groups;
    for (const Group& curve : curves) {
        const auto range_with = [&](const Group& group) {
            return Range{std::min(group.range.low, curve.range.low), std::max(group.range.high, curve.range.high)};
        };
        const auto home = std::ranges::find_if(groups, [&](const Group& group) {
            const Range range = range_with(group);
            return !(std::min(group.least_height, curve.least_height) < share * (range.high - range.low));
        });
        if (home == groups.end()) {
            groups.push_back(curve);
            continue;
        }
        home->members.push_back(curve.members[0]);
        home->range = range_with(*home);
        home->least_height = std::min(home->least_height, curve.least_height);
        home->is_flat = home->is_flat && curve.is_flat;
    }
    return groups;
}

}  // namespace

std::vector<Figure> split_by_scale(Figure figure) {
    std::vector<Group> curves;
    curves.reserve(figure.series.size());
    for (std::size_t i = 0; i < figure.series.size(); ++i) curves.push_back(measure(figure.series[i], i));
    // Constants come last, since they fit in with most others.
    std::ranges::sort(curves, {}, [](const Group& curve) {
        return std::tuple(curve.is_flat, -curve.least_height, curve.members[0]);
    });
    double share = figure.y.log ? 0 : wanted_share;
    std::vector<Group> groups = gather(curves, share);
    while (groups.size() > max_panels) groups = gather(curves, share /= 2);
    for (Group& group : groups) std::ranges::sort(group.members);
    std::ranges::sort(groups, {}, &Group::members);

    std::vector<Series> series = std::exchange(figure.series, {});
    std::vector<Figure> panels;
    for (const Group& group : groups) {
        Figure& panel = panels.emplace_back(figure);
        for (const std::size_t i : group.members) panel.series.emplace_back(std::move(series[i])).colour = i;
        if (group.members.size() == 1) panel.y.label = panel.series[0].label;
        if (group.is_flat && groups.size() > 1 && group.least_height < HUGE_VAL) {
            const double margin = std::max(-group.range.low, group.range.high) / 10;
            panel.y.range = {group.range.low - margin, group.range.high + margin};
        }
    }
    return panels;
}

}  // namespace odec::lab
