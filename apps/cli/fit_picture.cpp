#include "apps/cli/fit_picture.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace odec::cli {
namespace {

constexpr std::size_t max_stacked = 3;
constexpr std::size_t max_quantities = 23;
constexpr std::size_t max_labels = 8;

std::size_t place_of(const std::string& name, std::vector<std::string>& names) {
    const auto place = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    if (place == names.size()) names.push_back(name);
    return place;
}

/// A steady state is drawn at `last`.
std::vector<lab::Point> points_of(const std::vector<double>& times, const std::vector<double>& values, double last) {
    std::vector<lab::Point> points;
    points.reserve(times.size());
    for (std::size_t i = 0; i < times.size(); ++i) points.push_back({std::min(times[i], last), values[i]});
    return points;
}

/// One range for all the panels, with room for the marks at its ends.
lab::Range times_in(const std::vector<lab::Figure>& figures) {
    constexpr double margin = 0.02;
    const lab::Axis& axis = figures.front().x;
    std::optional<lab::Range> range;
    for (const lab::Figure& figure : figures) {
        for (const lab::Series& series : figure.series) {
            for (const lab::Point& point : series.points) {
                if (!lab::shows(axis, point.x)) continue;
                const double at = lab::along(axis, point.x);
                range = range ? lab::Range{std::min(range->low, at), std::max(range->high, at)} : lab::Range{at, at};
            }
        }
    }
    const auto [low, high] = range.value_or(lab::Range{});
    const double room = high > low ? margin * (high - low) : 1 + margin * std::abs(low);
    return axis.log ? lab::Range{std::exp(low - room), std::exp(high + room)} : lab::Range{low - room, high + room};
}

}  // namespace

int draw_fit(const PlotFlags& plot, const std::string& title, const std::vector<Comparison>& comparisons) {
    std::vector<std::string> names;
    std::vector<std::string> experiments;
    double first = comparisons.front().curve_times.front();
    double end = first;
    for (const Comparison& comparison : comparisons) {
        place_of(comparison.name, names);
        place_of(comparison.experiment, experiments);
        first = std::min(first, comparison.curve_times.front());
        end = std::max(end, comparison.curve_times.back());
    }
    const double last = end > first ? end + (end - first) / 10 : end + 1;
    const bool is_stacked = names.size() <= max_stacked;
    std::vector<lab::Figure> figures;
    for (std::size_t i = 0; i < std::min(names.size(), max_quantities); ++i)
        figures.push_back(is_stacked ? plot.figure(title, "t", names[i]) : plot.figure(names[i], "t", ""));
    if (names.size() > max_quantities)
        tell(fmt::format("warning: the picture has curves for the first {} of {} quantities", max_quantities,
                         names.size()));

    lab::Figure residuals = plot.figure(is_stacked ? title : "residuals", "t", is_stacked ? "residual" : "");
    residuals.y.log = false;
    for (const Comparison& comparison : comparisons) {
        const std::size_t quantity = place_of(comparison.name, names);
        const std::size_t colour = experiments.size() > 1 ? place_of(comparison.experiment, experiments) : quantity;
        residuals.series.push_back(
            {"", lab::Style::Rings, points_of(comparison.times, comparison.residuals, last), colour});
        if (quantity >= figures.size()) continue;
        const bool has_label = experiments.size() > 1 && experiments.size() <= max_labels;
        std::vector<lab::Series>& series = figures[quantity].series;
        series.push_back({has_label ? comparison.experiment : "", lab::Style::Line,
                          points_of(comparison.curve_times, comparison.curve, last), colour});
        series.push_back({"", lab::Style::Rings, points_of(comparison.times, comparison.measured, last), colour});
        // With a single time there is no curve, so the model's value is marked.
        if (comparison.times.back() > end || comparison.curve.size() == 1)
            series.push_back({"",
                              lab::Style::Marked,
                              {{std::min(comparison.times.back(), last), comparison.predicted.back()}},
                              colour});
    }
    figures.push_back(std::move(residuals));
    const lab::Range times = times_in(figures);
    figures.back().series.push_back({"", lab::Style::Guide, {{times.low, 0}, {times.high, 0}}});
    for (lab::Figure& figure : figures) figure.x.range = times;
    return plot.draw(figures, is_stacked ? lab::Arrangement::Stacked : lab::Arrangement::SideBySide);
}

}  // namespace odec::cli
