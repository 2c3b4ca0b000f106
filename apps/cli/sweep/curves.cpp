#include "apps/cli/sweep/curves.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "api/facade/facade.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t most_panels = 6;
// More have no colours that stay apart, and go by a scale of colour.
constexpr std::size_t most_named = 10;
constexpr std::size_t most_drawn = 100;
// So many points after a transient are meant as a bifurcation diagram, as of a forced system once in each period.
constexpr std::size_t least_for_diagram = 50;

}  // namespace

bool Curves::suit(const SweepRequest& request, const Model& model, const Runs& points) {
    if (request.sweep.result != SweepOptions::Result::Rows || request.has_one_row_a_run()) return false;
    if (points.names.empty()) return true;
    const std::optional<Rows>& rows = request.options.rows;
    if (rows && rows->kind == Rows::Kind::At && rows->times.size() == 1) return false;
    return request.sweep.skip == 0 || (points.count < least_for_diagram && !facade::describe(model).is_map);
}

Curves::Curves(const SweepRequest& request, const Model& model, const Ensemble& ensemble, const Layout& layout)
    : request_(&request), repeats_(ensemble.repeats) {
    const std::optional<std::size_t> time = layout.place_of_time();
    if (!time) throw Error("--plot draws these rows against time, so --columns must include t");
    time_ = *time;
    std::vector<std::size_t> results;
    for (std::size_t place = layout.first_result(); place < layout.first_result() + layout.chosen.size(); ++place) {
        if (place != time_) results.push_back(place);
    }
    if (results.empty()) throw Error("--columns leaves nothing to draw against time");
    const std::vector<std::string> header = layout.header();
    for (const std::size_t k : spread_evenly(results.size(), most_panels, "columns", "--columns chooses others")) {
        shown_.push_back(results[k]);
        panels_.push_back(request.plot.figure(plot_title(request.source.path), "t", header[results[k]]));
    }
    using enum lab::Trace::Kind;
    choose_bundles(ensemble.points, facade::describe(model).is_map ? Scatter : repeats_ > 1 ? Path : TimeSeries);
}

void Curves::choose_bundles(const Runs& points, lab::Trace::Kind kind) {
    const bool has_one_name = points.names.size() == 1;
    const bool is_logarithmic = has_one_name && !request_->ranges.empty() && request_->ranges[0].logarithmic;
    for (lab::Figure& panel : panels_) {
        panel.z.label = has_one_name ? points.names[0] : repeats_ > 1 ? "point" : "run";
        panel.z.log = is_logarithmic && request_->ranges[0].low > 0;
    }
    std::vector<double> values(points.names.size());
    for (const std::size_t point : spread_evenly(points.count, most_drawn, "points", "the table has them all")) {
        points.values(point, values);
        Bundle& bundle = bundles_[point];
        bundle.traces.assign(panels_.size(), lab::Trace(kind, panels_[0]));
        if (points.count > most_named) {
            bundle.look.level = has_one_name ? values[0] : static_cast<double>(point + 1);
            continue;
        }
        for (std::size_t i = 0; i < values.size(); ++i)
            bundle.look.label += fmt::format("{}{} = {:.6g}", i == 0 ? "" : ", ", points.names[i], values[i]);
    }
}

void Curves::add(const TableRow& row) {
    const auto bundle = bundles_.find(row.run / repeats_);
    if (bundle == bundles_.end() || row.mark == Mark::None) return;
    const bool is_same_run = std::exchange(run_, row.run) == row.run;
    for (std::size_t i = 0; i < shown_.size(); ++i) {
        lab::Trace& trace = bundle->second.traces[i];
        if (!is_same_run && row.run % repeats_ > 0) trace.add(lab::gap);
        // The last row of a run that failed holds no result.
        if (row.mark != Mark::Failed || !std::isnan(row.numbers[shown_[i]]))
            trace.add({row.numbers[time_], row.numbers[shown_[i]]});
    }
}

int Curves::draw() {
    std::size_t hidden = 0;
    for (auto& [point, bundle] : bundles_) {
        for (std::size_t i = 0; i < panels_.size(); ++i) {
            // A log scale has no place for a start at 0, and a gap is no point.
            hidden += bundle.traces[i].hidden() >= 2 * repeats_ ? bundle.traces[i].hidden() + 1 - repeats_ : 0;
            lab::Series& series =
                panels_[i].series.emplace_back(bundle.traces[i].finish(i == 0 ? bundle.look.label : ""));
            series.level = bundle.look.level;
        }
    }
    return request_->plot.draw(panels_, lab::Arrangement::Stacked, hidden);
}

}  // namespace odec::cli
