#include "apps/cli/sweep/bands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/lab/plot/trace.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t most_band_panels = 6;
constexpr std::size_t most_curves = 10;

using Row = std::vector<double>;

}  // namespace

Bands::Bands(const SweepRequest& request, const Runs& points, SummaryShape shape, Layout layout)
    : request_(&request),
      shape_(std::move(shape)),
      layout_(std::move(layout)),
      across_(shape_.has_one_row ? 0 : layout_.first_result()) {
    if (shape_.has_one_row && points.names.size() != 1)
        throw Error("--plot needs rows at several times, as from --every, or one varied name, or two from --vary");
    if (!shape_.has_one_row && points.count > most_curves) {
        throw Error(
            fmt::format("a picture against time shows at most {} points; with --final it is against the varied "
                        "name",
                        most_curves));
    }
    if (shape_.variables.size() > most_band_panels)
        throw Error("there are too many columns for one picture; choose some with --columns");
    curves_.resize(shape_.has_one_row ? 1 : points.count);
}

void Bands::add(const TableRow& row) {
    if (std::isnan(row.numbers[across_])) return;
    Curve& curve = curves_[shape_.has_one_row ? 0 : row.run];
    for (std::size_t i = 0; !shape_.has_one_row && curve.rows.empty() && i < layout_.varied.size(); ++i)
        curve.label += fmt::format("{}{} = {:.4g}", i == 0 ? "" : ", ", layout_.varied[i], row.numbers[1 + i]);
    curve.rows.push_back(row.numbers);
}

/// The quantiles pair off from the outside in. With no pair, the band is one deviation each way.
void Bands::draw_curve(std::size_t index, std::size_t variable, lab::Figure& figure) const {
    const Curve& curve = curves_[index];
    const std::size_t mean = layout_.first_result() + shape_.place_of_mean(variable);
    const auto add = [&](lab::Series series, const std::string& label) {
        // The first point's bands say what all the bands are.
        const bool names_point = curves_.size() > 1 && label == "mean";
        series.label = names_point ? curve.label : index == 0 ? label : "";
        series.colour = index;
        figure.series.push_back(std::move(series));
    };
    const auto trace = [&](const auto& height, const auto& is_shown) {
        lab::Trace points(lab::Trace::Kind::TimeSeries, figure);
        for (const Row& row : curve.rows) {
            if (is_shown(row)) points.add({row[across_], height(row)});
        }
        return points.finish();
    };
    const auto band = [&](const auto& low, const auto& high) {
        const auto is_shown = [&](const Row& row) {
            return lab::shows(figure, {row[across_], low(row)}) && lab::shows(figure.y, high(row));
        };
        lab::Series outline = trace(high, is_shown);
        const lab::Series lower = trace(low, is_shown);
        outline.points.insert(outline.points.end(), lower.points.rbegin(), lower.points.rend());
        outline.style = lab::Style::Filled;
        return outline;
    };
    const auto column = [](std::size_t place) { return [place](const Row& row) { return row[place]; }; };
    const auto deviated = [&](double sign) { return [=](const Row& row) { return row[mean] + sign * row[mean + 1]; }; };
    const auto always = [](const Row&) { return true; };
    const auto percent = [&](std::size_t k) { return fmt::format("{:.6g}%", 100 * shape_.quantiles[k]); };

    const std::size_t count = shape_.quantiles.size();
    if (count < 2) add(band(deviated(-1), deviated(1)), "mean ± sd");
    for (std::size_t k = 0; k < count / 2; ++k)
        add(band(column(mean + 2 + k), column(mean + 1 + count - k)), percent(k) + " to " + percent(count - 1 - k));
    if (count % 2 == 1) {
        lab::Series middle = trace(column(mean + 2 + count / 2), always);
        middle.style = lab::Style::Guide;
        add(std::move(middle), percent(count / 2));
    }
    add(trace(column(mean), always), "mean");
}

int Bands::draw() {
    for (Curve& curve : curves_) std::ranges::sort(curve.rows, {}, [&](const Row& row) { return row[across_]; });
    const std::vector<Range>& ranges = request_->ranges;
    std::vector<lab::Figure> panels;
    for (std::size_t variable = 0; variable < shape_.variables.size(); ++variable) {
        lab::Figure& figure = panels.emplace_back(request_->plot.figure(
            plot_title(request_->source.path), layout_.header()[across_], shape_.variables[variable]));
        figure.x.log |= shape_.has_one_row && !ranges.empty() && ranges[0].logarithmic && ranges[0].low > 0;
        for (std::size_t index = 0; index < curves_.size(); ++index) draw_curve(index, variable, figure);
    }
    return request_->plot.draw(panels, lab::Arrangement::Stacked);
}

}  // namespace odec::cli
