#include "apps/cli/fit_picture.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace odec::cli {
namespace {

constexpr std::size_t max_stacked = 3;
constexpr std::size_t max_fit_panels = 24;  // Of each kind.
constexpr std::size_t max_quantities = max_fit_panels - 1;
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

/// A censored value has no residual, and is marked at its limit.
void add_measurements(const Comparison& comparison, double last, std::size_t colour, lab::Figure& figure) {
    lab::Series exact{"", lab::Style::Rings, {}, colour};
    lab::Series censored{"", lab::Style::Marks, {}, colour};
    const std::vector<lab::Point> points = points_of(comparison.times, comparison.measured, last);
    for (std::size_t i = 0; i < points.size(); ++i)
        (std::isnan(comparison.residuals[i]) ? censored : exact).points.push_back(points[i]);
    figure.series.insert(figure.series.end(), {exact, censored});
}

/// A little after all the finite times.
double time_for_rest(double first, double end) { return end > first ? end + (end - first) / 10 : end + 1; }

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

/// `is_stacked` says whether they may be so, and then whether they are.
std::vector<lab::Figure> curve_figures(const PlotFlags& plot, const std::string& title,
                                       const std::vector<Comparison>& comparisons, bool& is_stacked) {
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
    const double last = time_for_rest(first, end);
    is_stacked = is_stacked && names.size() <= max_stacked;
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
        add_measurements(comparison, last, colour, figures[quantity]);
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
    return figures;
}

lab::Figure band_figure(const PlotFlags& plot, const std::string& title, const Band& band, const Comparison* data) {
    lab::Figure figure = plot.figure(band.experiment.empty() ? title : "experiment " + band.experiment, "t", band.name);
    const bool rests = std::isinf(band.times.back());
    const double last = time_for_rest(band.times.front(), band.times[band.times.size() - (rests ? 2 : 1)]);
    const std::size_t colour = band.is_measured ? 0 : 2;
    figure.series.push_back({"", lab::Style::Line, points_of(band.times, band.values, last), colour});
    if (data != nullptr) add_measurements(*data, last, 1, figure);

    // A band that is far wider than all else, or has no end, is cut off.
    constexpr double most_heights = 2;
    lab::Range seen{HUGE_VAL, -HUGE_VAL};
    for (const lab::Series& series : figure.series) {
        for (const lab::Point& point : series.points) {
            if (lab::shows(figure, point)) seen = {std::min(seen.low, point.y), std::max(seen.high, point.y)};
        }
    }
    if (seen.low > seen.high) return {};
    const double room = most_heights * std::max(seen.high - seen.low, std::abs(seen.high));
    const lab::Range most =
        figure.y.log ? lab::Range{seen.low / 10, seen.high * 10} : lab::Range{seen.low - room, seen.high + room};
    lab::Series area{"", lab::Style::Filled, {}, colour};
    for (const std::vector<double>* edge : {&band.low, &band.high}) {
        std::ranges::reverse(area.points);
        for (lab::Point point : points_of(band.times, *edge, last)) {
            point.y = std::clamp(point.y, most.low, most.high);
            if (lab::shows(figure, point)) area.points.push_back(point);
        }
    }
    figure.series.insert(figure.series.begin(), std::move(area));
    return figure;
}

std::vector<lab::Figure> band_figures(const PlotFlags& plot, const std::string& title, const std::vector<Band>& bands,
                                      std::vector<Comparison> comparisons) {
    const bool shows_all = bands.size() <= max_fit_panels;
    std::vector<const Band*> chosen;
    for (const bool is_measured : {true, false}) {
        for (const Band& band : bands) {
            if (band.is_measured == is_measured && (shows_all || is_measured) && chosen.size() < max_fit_panels)
                chosen.push_back(&band);
        }
    }
    std::vector<lab::Figure> figures;
    for (const Band* each : chosen) {
        const Band& band = *each;
        const auto data = std::ranges::find_if(comparisons, [&](const Comparison& comparison) {
            return band.is_measured && comparison.experiment == band.experiment && comparison.name == band.name;
        });
        lab::Figure figure = band_figure(plot, title, band, data == comparisons.end() ? nullptr : &*data);
        if (!figure.series.empty()) figures.push_back(std::move(figure));
        if (data != comparisons.end()) comparisons.erase(data);
    }
    if (!shows_all)
        tell(fmt::format("warning: the picture has only {} of the {} bands, all of measured columns", chosen.size(),
                         bands.size()));
    return figures;
}

lab::Figure profile_figure(const Estimate& estimate, double value, const Profile& profile) {
    constexpr double wide = 30;  // A ratio of the ends that calls for a log scale.
    const double first = profile.values.front();
    const double last = profile.values.back();
    lab::Figure figure{
        "profile of " + estimate.name, {estimate.name, first > 0 && last > wide * first}, {"-2 log likelihood ratio"}};
    figure.series.push_back({"", lab::Style::Guide, {{first, profile.threshold}, {last, profile.threshold}}, 6});
    figure.series.push_back({"", lab::Style::Marked, points_of(profile.values, profile.statistics, HUGE_VAL), 0});
    figure.series.push_back({"", lab::Style::Marks, {{value, 0}}, 1});
    return figure;
}

/// The starts from the best to the worst, so that each optimum is a step.
lab::Figure waterfall_of(std::vector<StartResult> starts) {
    std::erase_if(starts, [](const StartResult& start) { return std::isnan(start.log_likelihood); });
    std::ranges::sort(starts, std::greater(), &StartResult::log_likelihood);
    lab::Figure figure{"starts", {"rank"}, {"1 + log-likelihood below the best", true}};
    figure.series = {
        {"converged", lab::Style::Rings}, {"not converged", lab::Style::Rings}, {"abandoned", lab::Style::Rings}};
    double rank = 0;
    for (const StartResult& start : starts) {
        figure.series[start.converged   ? 0
                      : start.abandoned ? 2
                                        : 1]
            .points.push_back({++rank, 1 + (starts.front().log_likelihood - start.log_likelihood)});
    }
    return figure;
}

}  // namespace

int draw_fit(const PlotFlags& plot, const std::string& title, const Fit& fit, const FitReport& report) {
    bool is_stacked = report.bands.empty() && report.profiles.empty() && report.starts.empty();
    const std::vector<Comparison> comparisons = fit.compare(report.values);
    std::vector<lab::Figure> figures = band_figures(plot, title, report.bands, comparisons);
    if (figures.empty()) figures = curve_figures(plot, title, comparisons, is_stacked);
    const std::vector<Estimate> estimates = fit.estimates();
    for (std::size_t j = 0; j < std::min(report.profiles.size(), max_fit_panels); ++j) {
        if (report.profiles[j].values.size() > 1)
            figures.push_back(profile_figure(estimates[j], report.values[j], report.profiles[j]));
    }
    if (report.profiles.size() > max_fit_panels)
        tell(fmt::format("warning: the picture has the first {} of {} profiles", max_fit_panels,
                         report.profiles.size()));
    if (!report.starts.empty()) figures.push_back(waterfall_of(report.starts));
    return plot.draw(figures, is_stacked ? lab::Arrangement::Stacked : lab::Arrangement::SideBySide);
}

}  // namespace odec::cli
