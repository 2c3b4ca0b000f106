#include "apps/cli/branch_picture.hpp"

#include <algorithm>
#include <array>

namespace odec::cli {
namespace {

constexpr std::size_t max_panels = 6;

lab::Figure panel_of(lab::Figure figure, const SteadyOptions& request, const Equilibria& branch, std::size_t column) {
    const auto point = [&](std::size_t k) { return lab::Point{branch.row(k)[0], branch.row(k)[column]}; };
    const auto is_stable = [&](std::size_t k) { return branch.row(k)[branch.columns.size() - 3] != 0; };
    figure.series = {{"stable", lab::Style::Line, {}, 0}, {"unstable", lab::Style::Dashed, {}, 0}};
    std::optional<bool> was_stable;
    for (std::size_t k = 1; k < branch.size(); ++k) {
        // Between two rows at one end of the range, the branch lay outside it.
        const double p = point(k).x;
        if (p == point(k - 1).x && (p == request.from || p == request.to)) {
            was_stable.reset();
            continue;
        }
        const bool stable = is_stable(k - 1) || is_stable(k);
        std::vector<lab::Point>& line = figure.series[stable ? 0 : 1].points;
        if (was_stable != stable) line.insert(line.end(), {lab::gap, point(k - 1)});
        line.push_back(point(k));
        was_stable = stable;
    }
    std::size_t colour = 0;
    for (const char* kind : {"fold", "hopf", "branch", "flip"}) {
        lab::Series& marks = figure.series.emplace_back(lab::Series{kind, lab::Style::Marks, {}, ++colour});
        for (std::size_t k = 0; k < branch.size(); ++k) {
            if (branch.points[k] == kind) marks.points.push_back(point(k));
        }
    }
    std::erase_if(figure.series, [](const lab::Series& series) { return series.points.empty(); });
    return figure;
}

}  // namespace

int draw_branch(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Equilibria& branch,
                const std::vector<std::size_t>& shown) {
    if (!plot.path) return 0;
    std::vector<lab::Figure> panels;
    for (const std::size_t k : spread_evenly(shown.size(), max_panels, "columns", "--columns chooses others")) {
        const std::size_t column = shown[k];
        lab::Figure figure = plot.figure(title, branch.columns[0], branch.columns[column]);
        figure.x.log = figure.x.log || (request.logarithmic && request.from > 0);
        panels.push_back(panel_of(std::move(figure), request, branch, column));
    }
    return plot.draw(panels, lab::Arrangement::Stacked);
}

}  // namespace odec::cli
