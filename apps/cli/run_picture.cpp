#include "apps/cli/run_picture.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "analysis/lab/plot/panels.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t max_curves = 20;
constexpr std::size_t max_maps = 6;

}  // namespace

void RunPicture::declare(Flags& flags) {
    plot_.declare(flags);
    flags.list("--phase", "X,Y[,Z]", "Draw these columns against each other, not against time", phase_);
    plot_.declare_scales(flags);
}

void RunPicture::start(const Model& model, const Options& options, const SweepOptions& section,
                       const std::vector<std::string>& chosen, const std::string& model_path,
                       const std::optional<std::string>& csv_path) {
    plot_.check(csv_path);
    if (!wanted()) {
        if (!phase_.empty()) throw Error("--phase needs --plot FILE");
        return;
    }
    const facade::Description about = facade::describe(model);
    const std::optional<Rows> rows = options.rows ? options.rows : about.defaults.rows;
    const bool is_marked = section.result != SweepOptions::Result::Rows;
    const bool is_timed =
        rows ? rows->kind == Rows::Kind::Every || rows->kind == Rows::Kind::At : about.has_row_interval;
    draws_rows_ = is_marked || is_timed || (rows && rows->kind == Rows::Kind::EveryStep);
    const bool is_stroboscope = is_timed && section.skip > 0 && !phase_.empty();
    if (is_stroboscope && (!rows || rows->kind == Rows::Kind::Every)) stroboscope_.emplace();
    draws_dots_ = about.is_map || is_marked || is_stroboscope;
    const std::vector<std::string>& columns = model.columns();
    figure_ = plot_.figure(plot_title(model_path), columns[0], "value");
    if (phase_.empty()) {
        start_time_series(columns, chosen);
    } else {
        start_phase_portrait(columns);
    }
    if (plot_.log_z && !figure_.in_space && maps_.empty())
        throw Error("--log z needs a --phase of three columns, or a heat map");
}

void RunPicture::start_time_series(const std::vector<std::string>& columns, const std::vector<std::string>& chosen) {
    std::vector<std::size_t> shown = find_columns(columns, chosen);
    std::erase(shown, 0);
    if (shown.empty()) throw Error("--columns leaves nothing to draw against time");
    const std::size_t wanted = shown.size();
    maps_ = FieldMap::take_from(shown, columns, chosen, plot_);
    if (maps_.size() > max_maps) {
        tell(fmt::format("warning: the picture shows the first {} of {} heat maps; --columns chooses others", max_maps,
                         maps_.size()));
        maps_.erase(maps_.begin() + max_maps, maps_.end());
    }
    const auto kind = draws_dots_ ? lab::Trace::Kind::Scatter : lab::Trace::Kind::TimeSeries;
    const char* const what = shown.size() < wanted ? "other columns" : "columns";
    for (const std::size_t k : spread_evenly(shown.size(), max_curves, what, "--columns chooses others"))
        curves_.push_back({columns[shown[k]], 0, shown[k], 0, {kind, figure_}});
}

void RunPicture::start_phase_portrait(const std::vector<std::string>& columns) {
    const std::vector<std::size_t> axes = find_columns(columns, phase_);
    if (axes.size() != 2 && axes.size() != 3) {
        throw Error(fmt::format("--phase needs two or three columns, and names {}", axes.size()));
    }
    figure_.x.label = columns[axes[0]];
    figure_.y.label = columns[axes[1]];
    figure_.z.label = columns[axes.back()];
    figure_.in_space = axes.size() == 3;
    const auto kind = draws_dots_ ? lab::Trace::Kind::Scatter : lab::Trace::Kind::Path;
    curves_.push_back({"", axes[0], axes[1], axes.back(), {kind, figure_}});
}

std::function<void(std::span<const double>)> RunPicture::follower(const facade::Section& section) {
    if (!wanted() || draws_rows_) return {};
    return [this, &section](std::span<const double> row) {
        if (section.is_after_transient(row)) add(row);
    };
}

void RunPicture::add(std::span<const double> row) {
    for (Curve& curve : curves_) curve.trace.add({row[curve.x], row[curve.y], row[curve.z]});
    for (FieldMap& map : maps_) map.add(row);
    if (!lab::shows(figure_.x, row[0])) return;
    const lab::Range before = times_.value_or(lab::Range{row[0], row[0]});
    times_ = {std::min(before.low, row[0]), std::max(before.high, row[0])};
}

/// The maps, then the curves. With nothing to show, one empty figure, whose drawing says why.
std::vector<lab::Figure> RunPicture::finish_panels() {
    std::vector<lab::Figure> panels;
    for (const FieldMap& map : maps_) {
        if (auto panel = map.finish()) panels.push_back(std::move(*panel));
    }
    lab::Figure lines = figure_;
    for (Curve& curve : curves_) lines.series.push_back(curve.trace.finish(curve.label));
    if (!phase_.empty()) return {std::move(lines)};
    if (std::ranges::any_of(lines.series, [](const lab::Series& series) { return !series.points.empty(); }))
        std::ranges::move(lab::split_by_scale(std::move(lines)), std::back_inserter(panels));
    if (panels.empty()) return {figure_};

    // Only a field at the end has a title of its own.
    for (lab::Figure& panel : panels) {
        const bool is_field = panel.heat_map && !panel.title.empty();
        if (!is_field && panels.size() > 1 && times_ && times_->high - times_->low > 1e-9 * std::abs(times_->high))
            panel.x.range = times_;
        panel.title = !is_field               ? figure_.title
                      : figure_.title.empty() ? panel.title
                                              : figure_.title + ": " + panel.title;
    }
    return panels;
}

int RunPicture::draw() {
    if (!wanted()) return exit_done;
    std::size_t hidden = 0;
    // One point is no loss: a log scale has no place for a start at 0.
    for (const Curve& curve : curves_) hidden += curve.trace.hidden() > 1 ? curve.trace.hidden() : 0;
    for (const FieldMap& map : maps_) hidden += map.hidden();
    const bool is_all_against_time = std::ranges::all_of(maps_, &FieldMap::is_against_time);
    return plot_.draw(finish_panels(), is_all_against_time ? lab::Arrangement::Stacked : lab::Arrangement::SideBySide,
                      hidden);
}

}  // namespace odec::cli
