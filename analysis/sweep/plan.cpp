#include "analysis/sweep/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/sweep/lyapunov.hpp"
#include "analysis/sweep/sensitivities.hpp"
#include "analysis/sweep/sequence_peaks.hpp"
#include "api/access.hpp"
#include "api/program.hpp"
#include "compiler/symbolic/expr.hpp"
#include "compiler/symbolic/removable.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/variational/flow.hpp"

namespace odec::detail {
namespace {

using Result = SweepOptions::Result;

std::size_t watched_column(const Model& model, const SweepOptions& sweep) {
    const std::optional<std::size_t> column = model.column_index(sweep.variable);
    if (!column || *column == 0) {
        const std::vector<std::string_view> known(model.columns().begin() + 1, model.columns().end());
        throw Error(fmt::format("there is no state or output '{}'{}", sweep.variable,
                                compiler::suggest(sweep.variable, known)));
    }
    return *column;
}

/// The event of each peak or crossing.
compiler::Event marker(compiler::CheckedModel& checked, std::size_t column, const SweepOptions& sweep, bool backward) {
    const std::size_t index = column - 1;
    const std::size_t size = checked.states.size();
    compiler::Graph& graph = checked.graph;
    const compiler::Expr value(graph, index < size ? graph.state(index) : checked.outputs[index - size].value);

    if (sweep.result == Result::Peaks) {
        if (!checked.noises.empty()) {
            throw Error(
                "peaks are not available for a model with noise, whose path has a local maximum in every stretch of "
                "time; ask for crossings, or for rows at even times");
        }
        const compiler::Direction flow = flow_of(checked);
        const compiler::NodeId mended = resolve_removable(graph, {&value.id, 1}).front();
        const compiler::Expr slope(graph, change_along(graph, mended, flow));
        return {.condition = (backward ? 0 < slope : slope < 0).id, .is_derived = true, .peaks_of = mended};
    }
    if (!std::isfinite(sweep.level)) throw Error("the level to cross must be a finite number");
    const compiler::Expr level = value.number(sweep.level);
    if (sweep.direction == SweepOptions::Direction::Both)
        return {.condition = apply(compiler::Op::Equal, value, level).id, .is_derived = true};
    const bool rising = (sweep.direction == SweepOptions::Direction::Up) != backward;
    return {.condition = (rising ? level <= value : value <= level).id, .is_derived = true};
}

}  // namespace

std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep) {
    if (sweep.result != Result::Rows) return std::nullopt;
    return Access::program(model).info().is_map && sweep.skip > 0 ? Rows::every_step() : Rows::final();
}

SweepPlan::SweepPlan(const Model& original, const std::vector<std::string>& names, const SweepOptions& sweep,
                     Options given)
    : model(original), options(std::move(given)), varied(varied_names(original, names)), threads(sweep.threads) {
    const runtime::ModelInfo& info = Access::program(original).info();
    numbers_streams = info.internals.key && !options.set.contains(stream_setting) &&
                      std::ranges::none_of(varied, chooses_random_numbers);
    if (numbers_streams) varied.emplace_back(stream_setting);
    if (options.rows && sweep.result != Result::Rows) {
        throw Error("rows at chosen times do not go with peaks, crossings or Lyapunov exponents");
    }
    if (!options.rows) options.rows = default_rows(original, sweep).value_or(Rows::final());

    const Window measured = window_after(original, options, sweep.skip);
    if (sweep.result == Result::Lyapunov) {
        if (!sweep.sensitivities.empty()) throw Error("there are no sensitivities of Lyapunov exponents");
        reports_exponents = true;
        if (sweep.skip > 0) window = measured;
        model = with_lyapunov_vectors(original, options, sweep.exponents);
        columns = exponent_names(Access::program(model).info().directions);
    } else {
        if (sweep.skip > 0 && (sweep.result != Result::Rows || options.rows->kind != Rows::Kind::Final))
            window = measured;
        model = with_sensitivities(original, sweep.sensitivities, options, varied);
        if (sweep.result != Result::Rows) mark(sweep, measured.backward);
        // A map then runs through its transient in one loop.
        if (info.is_map && sweep.result == Result::Rows && window && !options.rows->withhold_before)
            options.rows->withhold_before = window->start;
        columns = model.columns();
    }
    // This also shows bad options now, and not on some other thread later.
    preferred_runs = make_worker([] { return true; })->preferred_runs();
}

void SweepPlan::mark(const SweepOptions& sweep, bool backward) {
    const std::size_t column = watched_column(model, sweep);
    compiler::CheckedModel checked = Access::checked(model);
    if (checked.is_map && sweep.result == Result::Peaks) {
        peak_column = column;
        options.rows = Rows::every_step();
        return;
    }
    event = checked.events.size();
    checked.events.push_back(marker(checked, column, sweep, backward));
    model = compile_variant(model, std::move(checked));
}

std::unique_ptr<Worker> SweepPlan::make_worker(const std::function<bool()>& keep_going) const {
    Options own = options;
    own.progress = [keep_going](double /*time*/, double /*fraction*/) { return keep_going(); };
    return std::make_unique<Worker>(*this, own);
}

Worker::Worker(const SweepPlan& plan, const Options& options)
    : window_(plan.window), peak_column_(plan.peak_column), batch_(plan.model, options, plan.varied) {
    if (plan.event) batch_.report_event(*plan.event);
    if (!plan.reports_exponents) return;
    batch_.report_exponents(window_ ? std::optional(window_->start) : std::nullopt);
    window_.reset();
}

void Worker::run(Chunk& chunk) {
    std::vector<SequencePeaks> peaks;
    if (peak_column_) peaks.assign(chunk.rows.size(), SequencePeaks(*peak_column_));
    const auto keep = [&](std::size_t run, std::span<const double> row) {
        if (peak_column_) row = peaks[run].add(row);
        if (row.empty()) return true;
        std::vector<double>& rows = chunk.rows[run];
        if (!window_ || window_->has_reached(row[0])) rows.insert(rows.end(), row.begin(), row.end());
        return rows.size() <= max_numbers_in_a_run;
    };
    batch_.run(chunk.values, keep, chunk.outcomes);
    for (std::size_t run = 0; run < chunk.rows.size(); ++run) {
        if (chunk.rows[run].size() <= max_numbers_in_a_run) continue;
        chunk.rows[run] = std::vector<double>();
        chunk.outcomes[run].status = Status::Failed;
        chunk.outcomes[run].message =
            fmt::format("one run of a sweep may report {} numbers; ask for fewer rows", max_numbers_in_a_run);
    }
}

}  // namespace odec::detail
