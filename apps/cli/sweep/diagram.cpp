#include "apps/cli/sweep/diagram.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/lab/plot/panels.hpp"

namespace odec::cli {
namespace {

using Result = SweepOptions::Result;

constexpr std::size_t most_series = 12;

/// Positions among the printed results.
std::vector<std::size_t> columns_to_show(const SweepRequest& request, const Model& model, const Layout& layout) {
    const std::optional<std::size_t> index = model.column_index(request.sweep.variable);
    const std::string& variable = index ? model.columns()[*index] : request.sweep.variable;
    const Result result = request.sweep.result;
    std::vector<std::size_t> shown;
    for (std::size_t i = 0; i < layout.chosen.size(); ++i) {
        const std::string& name = layout.results[layout.chosen[i]];
        if (name == "t" && layout.chosen.size() > 1) continue;
        if (result == Result::Peaks && request.columns.empty() && name != variable) continue;
        if (result == Result::Crossings && name == variable) continue;
        shown.push_back(i);
    }
    if (shown.empty()) shown.push_back(0);
    if (request.ranges.size() == 2 || (result == Result::Crossings && request.columns.empty())) shown.resize(1);
    if (shown.size() > most_series)
        throw Error("there are too many columns for one picture; choose some with --columns");
    return shown;
}

/// The place in a row of what the x axis shows.
std::size_t place_across(const Runs& points, const Layout& layout) {
    if (!points.names.empty()) return layout.numbered ? 1 : 0;
    const std::optional<std::size_t> time = layout.place_of_time();
    if (!layout.numbered || !time)
        throw Error("with nothing varied, --plot needs the column t and rows at several times, as from --every");
    return *time;
}

}  // namespace

Diagram::Diagram(const SweepRequest& request, const Model& model, const Runs& points, const Layout& layout)
    : request_(&request), across_(place_across(points, layout)) {
    const std::vector<Range>& ranges = request.ranges;
    const bool is_grid = points.names.size() == 2 && ranges.size() == 2;
    if (points.names.size() > 1 && !is_grid) throw Error("--plot needs one varied name, or two from --vary");
    if (is_grid && request.repeat && !request.summarises) throw Error("a heat map of repeats needs --mean");
    if (is_grid && std::ranges::any_of(ranges, [](const Range& range) { return range.logarithmic && range.low < 0; })) {
        throw Error("a heat map cannot show a logarithmic range of negative values");
    }

    const std::optional<Rows>& rows = request.options.rows;
    const bool is_even = rows ? rows->kind == Rows::Kind::Every : request.sweep.result == Result::Rows;
    if (is_even && !is_grid && !points.names.empty()) even_time_ = layout.place_of_time();

    const auto peak = model.column_index(request.sweep.variable);
    for (const std::size_t i : columns_to_show(request, model, layout)) {
        const std::string& name = layout.results[layout.chosen[i]];
        const bool is_peak = request.sweep.result == Result::Peaks && peak && name == model.columns()[*peak];
        shown_.push_back(layout.first_result() + i);
        labels_.push_back(is_peak ? "peaks of " + name : name);
    }
    const std::string label = labels_.size() == 1                        ? labels_[0]
                              : request.sweep.result == Result::Lyapunov ? "exponent"
                                                                         : "value";
    figure_ = request.plot.figure(plot_title(request.source.path), points.names.empty() ? "t" : points.names[0],
                                  is_grid ? points.names[1] : label, label);
    if (is_grid) {
        // The cells are as even as the values, so the ranges decide the scales.
        figure_.x.log = ranges[0].logarithmic;
        figure_.y.log = ranges[1].logarithmic;
        figure_.z.centred = request.sweep.result == Result::Lyapunov;
        heat_map_.emplace(lab::Range{ranges[0].low, ranges[0].high}, ranges[0].count,
                          lab::Range{ranges[1].low, ranges[1].high}, ranges[1].count);
    } else {
        figure_.x.log |= !ranges.empty() && ranges[0].logarithmic && ranges[0].low > 0;
        // The whole range, so that runs with nothing to show leave a blank.
        if (!ranges.empty()) figure_.x.range = lab::with_margin(figure_.x, {ranges[0].low, ranges[0].high});
        traces_.assign(shown_.size(), lab::Trace(lab::Trace::Kind::Scatter, figure_));
    }
}

void Diagram::add(const TableRow& row) {
    if (row.mark == Mark::Failed || row.mark == Mark::None) return;
    const bool is_same_run = std::exchange(run_, row.run) == row.run;
    if (!is_same_run) stroboscope_ = {};
    if (even_time_ && !stroboscope_.is_in_phase(row.numbers[*even_time_])) return;
    for (std::size_t i = 0; i < traces_.size(); ++i) traces_[i].add({row.numbers[across_], row.numbers[shown_[i]]});
    if (!heat_map_) return;
    const double value = row.numbers[shown_[0]];
    cell_ = is_same_run && request_->sweep.result == Result::Peaks ? std::max(cell_, value) : value;
    const std::size_t rows = request_->ranges[1].count;
    heat_map_->set(row.run / rows, row.run % rows, cell_);
}

int Diagram::draw() {
    std::size_t hidden = 0;
    if (heat_map_) {
        figure_.heat_map = heat_map_->grid();
        const auto is_hidden = [&](double value) { return !std::isnan(value) && !lab::shows(figure_.z, value); };
        hidden = static_cast<std::size_t>(std::ranges::count_if(figure_.heat_map->values, is_hidden));
    }
    for (std::size_t i = 0; i < traces_.size(); ++i) {
        hidden += traces_[i].hidden();
        figure_.series.push_back(traces_[i].finish(traces_.size() > 1 ? labels_[i] : ""));
    }
    std::erase_if(figure_.series, [](const lab::Series& series) { return series.points.empty(); });
    // Exponents are read against one another and against 0.
    const bool may_split = figure_.series.size() > 1 && request_->sweep.result != Result::Lyapunov;
    return request_->plot.draw(may_split ? lab::split_by_scale(figure_) : std::vector{figure_},
                               lab::Arrangement::Stacked, hidden);
}

}  // namespace odec::cli
