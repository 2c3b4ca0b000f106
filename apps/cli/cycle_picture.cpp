#include "apps/cli/cycle_picture.hpp"

#include <algorithm>

#include "apps/cli/branch_picture.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t most_cycle_panels = 5;
constexpr std::size_t stable_place = 3;

/// The colours up to 4 are those of the equilibria, whose folds, Hopf points and branch points look the same.
constexpr std::size_t cycle_colour = 7;
constexpr std::array<std::pair<std::string_view, std::size_t>, 6> cycle_marks{
    {{"fold", 1}, {"hopf", 2}, {"branch", 3}, {"flip", 4}, {"torus", 8}, {"homoclinic", 6}}};

lab::Series& series_named(lab::Figure& figure, std::string_view label, lab::Style style, std::size_t colour) {
    const auto known = std::ranges::find(figure.series, label, &lab::Series::label);
    return known != figure.series.end()
               ? *known
               : figure.series.emplace_back(lab::Series{std::string(label), style, {}, colour});
}

void add_cycles(lab::Figure& figure, const SteadyOptions& request, const Cycles& found, std::size_t place) {
    const auto point = [&](std::size_t k) { return lab::Point{found.row(k)[1], found.row(k)[place]}; };
    const auto is_stable = [&](std::size_t k) { return found.row(k)[stable_place] != 0; };
    std::optional<bool> was_stable;
    for (std::size_t k = 1; k < found.size(); ++k) {
        const double p = point(k).x;
        const bool was_outside = p == point(k - 1).x && (p == request.from || p == request.to);
        if (was_outside || found.row(k)[0] != found.row(k - 1)[0]) {
            was_stable.reset();
            continue;
        }
        const bool stable = is_stable(k - 1) || is_stable(k);
        std::vector<lab::Point>& line = series_named(figure, stable ? "stable cycle" : "unstable cycle",
                                                     stable ? lab::Style::Line : lab::Style::Dashed, cycle_colour)
                                            .points;
        if (was_stable != stable) line.insert(line.end(), {lab::gap, point(k - 1)});
        line.push_back(point(k));
        was_stable = stable;
    }
    for (const auto& [kind, colour] : cycle_marks) {
        for (std::size_t k = 0; k < found.size(); ++k) {
            if (found.points[k] == kind)
                series_named(figure, kind, lab::Style::Marks, colour).points.push_back(point(k));
        }
    }
}

lab::Figure diagram_panel(const PlotFlags& plot, const std::string& title, const SteadyOptions& request,
                          const Cycles& found, const std::string& label) {
    lab::Figure figure = plot.figure(title, found.columns[1], label);
    figure.x.log = figure.x.log || (request.logarithmic && request.from > 0);
    return figure;
}

}  // namespace

int draw_cycles(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Cycles& found,
                const std::vector<std::size_t>& shown) {
    if (!plot.path) return 0;
    const bool is_branch = !request.vary.empty();
    std::vector<lab::Figure> panels;
    for (const std::size_t k : spread_evenly(shown.size(), most_cycle_panels, "columns", "--columns chooses others")) {
        const std::size_t least = first_extreme(is_branch) + 2 * shown[k];
        // The heading is min(name).
        const std::string name = found.columns[least].substr(4, found.columns[least].size() - 5);
        if (!is_branch) {
            lab::Series& line = panels.emplace_back(plot.figure(title, "t", name)).series.emplace_back();
            for (std::size_t row = 0; row < found.orbit.size(); ++row)
                line.points.push_back({found.orbit.row(row)[0], found.orbit.row(row)[1 + shown[k]]});
            continue;
        }
        lab::Figure& figure = panels.emplace_back(diagram_panel(plot, title, request, found, name));
        if (found.equilibria.size() > 0) add_branches(figure, request, found.equilibria, shown[k]);
        for (const std::size_t place : {least, least + 1}) add_cycles(figure, request, found, place);
    }
    return plot.draw(panels, lab::Arrangement::Stacked);
}

}  // namespace odec::cli
