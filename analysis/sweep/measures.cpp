#include "analysis/sweep/measures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "api/access.hpp"
#include "api/program.hpp"
#include "compiler/model/quadrature.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::detail {
namespace {

using Kind = Measure::Kind;

constexpr std::array<std::string_view, 5> measure_names{"max", "min", "mean", "period", "rate"};
constexpr std::size_t most_measures = 1000;

std::vector<std::string> items_of(const std::string& text) {
    std::vector<std::string> items(1);
    for (const char letter : text) {
        if (letter == ',') {
            items.emplace_back();
        } else if (letter != ' ' && letter != '\t') {
            items.back() += letter;
        }
    }
    if (items.size() > most_measures) throw Error(fmt::format("a sweep may have {} measures", most_measures));
    return items;
}

Measure parse_measure(const Model& model, compiler::Graph& graph, const std::string& item) {
    const std::size_t open = item.find('(');
    const std::size_t equals = item.find('=');
    const auto* known = std::ranges::find(measure_names, item.substr(0, open));
    Measure measure{static_cast<Kind>(known - measure_names.begin()), item};
    const bool has_level = equals != std::string::npos;
    if (known == measure_names.end() || !item.ends_with(')') || (has_level && measure.kind != Kind::Rate)) {
        throw Error(fmt::format("a measure is max(X), min(X), mean(X), period(X) or rate(X=LEVEL), not {}",
                                compiler::in_quotes(item)));
    }
    const std::size_t close = item.size() - 1;
    measure.column = watched_column(model, item.substr(open + 1, std::min(equals, close) - open - 1));
    if (has_level) measure.level = formula_of_parameters(model, graph, item.substr(equals + 1, close - equals - 1));
    return measure;
}

std::vector<Mark> marks_for(const Measure& measure, bool has_path) {
    const Mark peak{Mark::Kind::Peak, measure.column};
    const Mark trough{Mark::Kind::Trough, measure.column};
    if (measure.kind == Kind::Rate) return {{Mark::Kind::Rise, measure.column, measure.level}};
    if (!has_path || measure.kind == Kind::Mean) return {};
    if (measure.kind == Kind::Period) return {peak, trough};
    return {measure.kind == Kind::Max ? peak : trough};
}

}  // namespace

Measures::Measures(Model& model, Options& options, const SweepOptions& wanted) {
    compiler::CheckedModel checked = Access::checked(model);
    const bool has_path = !Access::program(model).info().is_sampled();
    is_map = checked.is_map;
    atol = options.atol.value_or(runtime::default_atol);
    options.rows = Rows::final();
    window = window_after(model, options, wanted.skip);
    require_fixed_start(model, options);
    for (const std::string& item : items_of(wanted.variable)) {
        Measure measure = parse_measure(model, checked.graph, item);
        if (measure.kind == Kind::Period && !checked.noises.empty())
            throw Error("a path with noise has no period; rate(X=LEVEL) counts its crossings");
        if (std::ranges::count(list, measure.name, &Measure::name) > 0)
            throw Error(fmt::format("'{}' is named twice", measure.name));
        list.push_back(std::move(measure));
    }

    for (Measure& measure : list) {
        if (measure.kind != Kind::Mean || is_map) continue;
        const std::string name = "integral of " + measure.name.substr(5, measure.name.size() - 6);
        const std::size_t column = 1 + add_quadrature(checked, name, column_formula(checked, measure.column));
        for (Measure& other : list) other.column += other.column >= column ? 1 : 0;
        measure.column = column;
        for (std::vector<std::string>* order : {&options.cd_order, &checked.defaults.cd_order}) {
            if (!order->empty()) order->push_back(name);
        }
    }
    bool needs_steps = false;
    first_mark = checked.events.size();
    for (const Measure& measure : list) {
        needs_steps =
            needs_steps || (!has_path && measure.kind != Kind::Rate && (is_map || measure.kind != Kind::Mean));
        for (const Mark& mark : marks_for(measure, has_path)) {
            if (std::ranges::count(marks, mark) > 0) continue;
            marks.push_back(mark);
            add_mark(checked, mark, window.backward);
        }
    }
    options.rows = needs_steps ? Rows::every_step() : Rows::at({window.start});
    if (needs_steps) options.rows->withhold_before = window.start;
    model = Access::compile(std::move(checked), Access::uses_cache(model));
}

Gauge::Gauge(const Measures& measures) : measures_(&measures) {
    // The peaks of a flow have already been told from its errors.
    const PeriodFinder turns = measures.is_map ? PeriodFinder(measures.atol, measures.rtol) : PeriodFinder(0, 0);
    readings_.assign(measures.list.size(), {.turns = turns});
}

/// An extreme of values of which one is undefined is undefined too.
void Gauge::Reading::include(double value) {
    if (std::isnan(value) || value < low) low = value;
    if (std::isnan(value) || value > high) high = value;
}

void Gauge::add_row(std::span<const double> row) {
    if (!measures_->window.has_reached(row[0]) || (start_ && row[0] == end_)) return;
    for (std::size_t k = 0; k < readings_.size(); ++k) {
        const Measure& measure = measures_->list[k];
        Reading& reading = readings_[k];
        reading.include(reading.last = row[measure.column]);
        if (!start_) reading.first = reading.last;
        if (start_ && measure.kind == Kind::Mean) reading.total += reading.last;
        if (measures_->is_map && measure.kind == Kind::Period) reading.turns.add_peak(row[0], reading.last);
    }
    if (!start_) start_ = row[0];
    end_ = row[0];
}

void Gauge::add_mark(std::size_t mark, std::span<const double> row) {
    if (!measures_->window.has_reached(row[0])) return;
    const auto [kind, column, level] = measures_->marks[mark];
    for (std::size_t k = 0; k < readings_.size(); ++k) {
        const Measure& measure = measures_->list[k];
        Reading& reading = readings_[k];
        if (measure.column != column) continue;
        if (kind != Mark::Kind::Rise) reading.include(row[column]);
        if (measure.kind == Kind::Period && kind == Mark::Kind::Peak) reading.turns.add_peak(row[0], row[column]);
        if (measure.kind == Kind::Period && kind == Mark::Kind::Trough) reading.turns.add_trough(row[0], row[column]);
        // With one end left out, whole periods hold the same count wherever they begin.
        if (measure.kind == Kind::Rate && kind == Mark::Kind::Rise && level == measure.level)
            reading.total += row[0] != measures_->window.start ? 1 : 0;
    }
}

std::vector<double> Gauge::results() const {
    std::vector<double> row;
    const double span = end_ - start_.value_or(end_);
    for (std::size_t k = 0; k < readings_.size() && span != 0; ++k) {
        const Reading& reading = readings_[k];
        switch (measures_->list[k].kind) {
            case Kind::Max: row.push_back(reading.high); break;
            case Kind::Min: row.push_back(reading.low); break;
            case Kind::Mean:
                row.push_back((measures_->is_map ? reading.total : reading.last - reading.first) / span);
                break;
            case Kind::Period: row.push_back(reading.turns.period(end_)); break;
            case Kind::Rate: row.push_back(reading.total / std::abs(span)); break;
        }
    }
    return row;
}

}  // namespace odec::detail
