#include "apps/cli/branch_picture.hpp"

#include <algorithm>
#include <array>

namespace odec::cli {
namespace {

constexpr std::size_t max_panels = 6;

/// The place of the varied column.
std::size_t varied_column(const SteadyOptions& request, const Equilibria& branches) {
    return branches.columns[0] == "branch" && (request.vary != "branch" || branches.columns[1] == "branch_") ? 1 : 0;
}

}  // namespace

void add_branches(lab::Figure& figure, const SteadyOptions& request, const Equilibria& branches, std::size_t column) {
    const std::size_t varied = varied_column(request, branches);
    const auto point = [&](std::size_t k) {
        return lab::Point{branches.row(k)[varied], branches.row(k)[varied + 1 + column]};
    };
    const auto is_stable = [&](std::size_t k) { return branches.row(k)[branches.columns.size() - 3] != 0; };
    std::vector<lab::Series> all{{"stable", lab::Style::Line, {}, 0}, {"unstable", lab::Style::Dashed, {}, 0}};
    std::optional<bool> was_stable;
    for (std::size_t k = 1; k < branches.size(); ++k) {
        // Between two rows at one end of the range, the branch lay outside it.
        const double p = point(k).x;
        const bool was_outside = p == point(k - 1).x && (p == request.from || p == request.to);
        if (was_outside || (varied > 0 && branches.row(k)[0] != branches.row(k - 1)[0])) {
            was_stable.reset();
            continue;
        }
        const bool stable = is_stable(k - 1) || is_stable(k);
        std::vector<lab::Point>& line = all[stable ? 0 : 1].points;
        if (was_stable != stable) line.insert(line.end(), {lab::gap, point(k - 1)});
        line.push_back(point(k));
        was_stable = stable;
    }
    std::size_t colour = 0;
    for (const char* kind : {"fold", "hopf", "branch", "flip"}) {
        lab::Series& marks = all.emplace_back(lab::Series{kind, lab::Style::Marks, {}, ++colour});
        for (std::size_t k = 0; k < branches.size(); ++k) {
            if (branches.points[k] == kind) marks.points.push_back(point(k));
        }
    }
    std::ranges::copy_if(all, std::back_inserter(figure.series), [](const auto& one) { return !one.points.empty(); });
}

int draw_branch(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Equilibria& branch,
                const std::vector<std::size_t>& shown) {
    if (!plot.path) return 0;
    const std::size_t varied = varied_column(request, branch);
    std::vector<lab::Figure> panels;
    for (const std::size_t k : spread_evenly(shown.size(), max_panels, "columns", "--columns chooses others")) {
        lab::Figure& figure =
            panels.emplace_back(plot.figure(title, branch.columns[varied], branch.columns[varied + 1 + shown[k]]));
        figure.x.log = figure.x.log || (request.logarithmic && request.from > 0);
        add_branches(figure, request, branch, shown[k]);
    }
    return plot.draw(panels, lab::Arrangement::Stacked);
}

int draw_curves(const PlotFlags& plot, const std::string& title, const CurveOptions& request,
                const BifurcationCurves& found) {
    if (!plot.path) return 0;
    lab::Figure figure = plot.figure(title, found.columns[0], found.columns[1]);
    for (const auto& [axis, varied] : {std::pair{&figure.x, &request.first}, {&figure.y, &request.second}}) {
        axis->log = axis->log || (varied->logarithmic && varied->from > 0);
        axis->range = lab::with_margin(*axis, {varied->from, varied->to});
    }
    // The curves have the colours that their points have in one parameter.
    figure.series = {{"fold", lab::Style::Line, {}, 1},
                     {"hopf", lab::Style::Line, {}, 2},
                     {"cusp", lab::Style::Marks, {}, 4},
                     {"bogdanov-takens", lab::Style::Marks, {}, 0},
                     {"bautin", lab::Style::Marks, {}, 3}};
    for (std::size_t k = 0; k < found.size(); ++k) {
        const bool is_first = k == 0 || found.numbers[k] != found.numbers[k - 1];
        for (lab::Series& series : figure.series) {
            if (series.label == found.curves[k] && is_first) series.points.push_back(lab::gap);
            if (series.label == found.curves[k] || series.label == found.points[k])
                series.points.push_back({found.row(k)[0], found.row(k)[1]});
        }
    }
    return plot.draw(figure);
}

}  // namespace odec::cli
