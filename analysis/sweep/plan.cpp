#include "analysis/sweep/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/sweep/lyapunov.hpp"
#include "analysis/sweep/sensitivities.hpp"
#include "api/access.hpp"
#include "api/program.hpp"

namespace odec::detail {

using Result = SweepOptions::Result;

std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep) {
    const runtime::ModelInfo& info = Access::program(model).info();
    if (sweep.result != Result::Rows || info.internals.row_interval) return std::nullopt;
    return info.is_map && sweep.skip > 0 ? Rows::every_step() : Rows::final();
}

SweepPlan::SweepPlan(const Model& original, const std::vector<std::string>& names, const SweepOptions& sweep,
                     Options given)
    : model(original), options(std::move(given)), varied(varied_names(original, names)), threads(sweep.threads) {
    const runtime::ModelInfo& info = Access::program(original).info();
    numbers_streams = info.internals.key && !options.set.contains(stream_setting) &&
                      std::ranges::none_of(varied, chooses_random_numbers);
    if (numbers_streams) varied.emplace_back(stream_setting);
    require_one_result(original, options, sweep);
    if (!options.rows) options.rows = default_rows(original, sweep);

    if (sweep.result == Result::Lyapunov) {
        options.rows = Rows::final();
        const Window window = window_after(original, options, sweep.skip);
        if (sweep.skip > 0) average_from = window.start;
        model = with_lyapunov_vectors(original, options, sweep.exponents);
        columns = exponent_names(Access::program(model).info().directions);
    } else if (sweep.result == Result::Measures) {
        for (const Measure& measure : measures.emplace(model, options, sweep).list) columns.push_back(measure.name);
    } else {
        model = with_sensitivities(original, sweep.sensitivities, options, varied);
        section.emplace(model, options, sweep);
        columns = model.columns();
    }
    // Integrals come before the unknowns, and tangents after the states of a model that has no unknowns.
    const std::size_t unknowns = Access::program(original).outline().unknowns;
    for (std::size_t i = 0; i < info.states; ++i)
        own_states.push_back(i + unknowns < info.states ? i : i + model.states().size() - info.states);
    // This also shows bad options now, and not on some other thread later.
    preferred_runs = make_worker([] { return true; })->preferred_runs();
}

void SweepPlan::carry(std::size_t length) {
    const runtime::ModelInfo& info = Access::program(model).info();
    if (length == 0) throw Error("a chain of runs must hold at least one");
    if (length > 1 && !info.channels.empty())
        throw Error("a model with delays cannot be carried from run to run, since its past would be left behind");
    if (length > 1 && info.directions > 0 && !info.has_unit_tangents)
        throw Error("sensitivities cannot be carried from run to run");
    if (length > 1 && device) throw Error("a device does not serve runs that are carried from one to the next");
    if (length > 1 && precise) throw Error("double-double does not serve runs that are carried");
    chain = length;
}

std::unique_ptr<Worker> SweepPlan::make_worker(const std::function<bool()>& keep_going) const {
    Options own = options;
    own.progress = [keep_going](double /*time*/, double /*fraction*/) { return keep_going(); };
    return std::make_unique<Worker>(*this, own);
}

Worker::Worker(const SweepPlan& plan, const Options& options)
    : plan_(plan), options_(options), batch_(plan.model, options, plan.varied) {
    if (plan.chain > 1) batch_.carry(plan.chain, plan.own_states);
    if (plan.measures) {
        batch_.report_marks(plan.measures->first_mark);
        batch_.report_ends();
    } else if (!plan.section) {
        batch_.report_exponents(plan.average_from);
    } else if (const auto mark = plan.section->mark()) {
        batch_.report_marks(*mark);
    }
    if (plan.device) open_device(options);
}

void Worker::run(Chunk& chunk) {
    if (plan_.precise && plan_.section) return report_precisely(chunk, *plan_.precise, *plan_.section);
    if (plan_.measures) return report_measures(chunk, *plan_.measures);
    if (plan_.section) return report_sections(chunk, *plan_.section);
    const auto keep = [&](std::size_t run, std::span<const double> exponents) {
        chunk.rows[run].assign(exponents.begin(), exponents.end());
        return true;
    };
    solve(chunk, {keep, {}, [&](std::size_t run) { chunk.rows[run].clear(); }});
}

void Worker::report_sections(Chunk& chunk, const Section& section) {
    std::vector<Section> sections(chunk.rows.size(), section);
    const auto keep = [&](std::size_t run, std::span<const double> row) {
        chunk.rows[run].insert(chunk.rows[run].end(), row.begin(), row.end());
        return chunk.rows[run].size() <= max_numbers_in_a_run;
    };
    solve(chunk,
          {[&](std::size_t run, std::span<const double> row) { return keep(run, sections[run].of_row(row)); },
           [&](std::size_t run, std::size_t, std::span<const double> row) { return keep(run, section.in_window(row)); },
           [&](std::size_t run) {
               chunk.rows[run].clear();
               sections[run] = section;
           }});
    fail_long_runs(chunk);
}

void Worker::fail_long_runs(Chunk& chunk) {
    for (std::size_t run = 0; run < chunk.rows.size(); ++run) {
        if (chunk.rows[run].size() <= max_numbers_in_a_run) continue;
        chunk.rows[run] = std::vector<double>();
        chunk.outcomes[run].status = Status::Failed;
        chunk.outcomes[run].message =
            fmt::format("one run of a sweep may report {} numbers; ask for fewer rows", max_numbers_in_a_run);
    }
}

void Worker::report_measures(Chunk& chunk, const Measures& measures) {
    std::vector<Gauge> gauges(chunk.rows.size(), Gauge(measures));
    const auto on_row = [&](std::size_t run, std::span<const double> row) {
        gauges[run].add_row(row);
        return true;
    };
    const auto on_mark = [&](std::size_t run, std::size_t mark, std::span<const double> row) {
        gauges[run].add_mark(mark, row);
        return true;
    };
    solve(chunk, {on_row, on_mark, [&](std::size_t run) { gauges[run] = Gauge(measures); },
                  [&](std::size_t run, std::span<const double> tallies) { gauges[run].add_tallies(tallies); }});
    for (std::size_t run = 0; run < gauges.size(); ++run) {
        if (chunk.outcomes[run].ok()) chunk.rows[run] = gauges[run].results();
    }
}

}  // namespace odec::detail
