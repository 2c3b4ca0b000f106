// odec sweep MODEL: many runs, as one CSV table.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/sweep/bands.hpp"
#include "apps/cli/sweep/curves.hpp"
#include "apps/cli/sweep/diagram.hpp"
#include "apps/cli/sweep/job.hpp"
#include "apps/cli/sweep/ranks.hpp"
#include "apps/cli/sweep/request.hpp"
#include "apps/cli/sweep/resume.hpp"
#include "apps/cli/sweep/summary.hpp"
#include "apps/cli/sweep/table.hpp"
#include "apps/cli/sweep/tally.hpp"

namespace odec::cli {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_between(Clock::time_point start, Clock::time_point end) {
    return std::chrono::duration<double>(end - start).count();
}

Layout layout_of(const SweepRequest& request, const Model& model, const Runs& runs, const Sweep& sweep) {
    std::vector<std::string> wanted =
        request.columns.empty() ? facade::usual_columns(model, sweep.columns()) : request.columns;
    // These are printed in any case.
    std::erase_if(wanted, [&](const std::string& name) {
        const bool is_fixed = name == "run" || name == "status" || std::ranges::count(runs.names, name) > 0;
        return is_fixed && std::ranges::count(sweep.columns(), name) == 0;
    });
    return {.numbered = !request.has_one_row_a_run(),
            .varied = runs.names,
            .results = sweep.columns(),
            .chosen = find_columns(sweep.columns(), wanted),
            .is_precise = runs.precision.has_value()};
}

std::unique_ptr<Picture> picture_of(const SweepRequest& request, const Model& model, const Ensemble& ensemble,
                                    const Layout& layout, const std::optional<Summary>& summary) {
    if (!request.plot.path) return nullptr;
    const Runs& points = ensemble.points;
    if (summary && (!summary->shape().has_one_row || request.ranges.size() != 2))
        return std::make_unique<Bands>(request, points, summary->shape(), layout);
    if (!summary && Curves::suit(request, model, points))
        return std::make_unique<Curves>(request, model, ensemble, layout);
    return std::make_unique<Diagram>(request, model, points, layout);
}

int lead(SweepRequest& request, const Mpi* mpi, const std::string& job) {
    Leader leader(mpi);
    leader.require_same(job);
    if (mpi != nullptr && (request.source.path == "-" || request.runs_path == "-")) {
        throw Error("every rank must read the model and the runs, so neither can be standard input");
    }
    const auto began = Clock::now();
    const Model model = request.load();
    const facade::Description about = facade::describe(model);
    Ensemble ensemble = request.runs(model);
    const Runs& runs = ensemble.solved;
    if (ensemble.repeats > 1 && !about.is_random)
        tell("warning: the model draws no random numbers, so the repeats of a point are all the same");

    std::optional<Progress> progress;
    std::size_t first = 0;
    std::size_t done = 0;
    const auto keep_going = [&] {
        const double fraction = static_cast<double>(done - first) / static_cast<double>(runs.count - first);
        return !progress || progress->update(fraction, fmt::format("{} of {} runs", done, runs.count));
    };
    request.options.progress = [&](double /*runs*/, double /*fraction*/) { return keep_going(); };
    Sweep sweep = runs.sweep(model, request.sweep, request.options);
    Layout layout = layout_of(request, model, ensemble.listed, sweep);
    std::optional<Summary> summary;
    if (request.summarises)
        layout = summary.emplace(layout, request.quantiles, ensemble.repeats, about.can_stop).layout(ensemble.points);
    request.plot.check(request.path);
    const std::unique_ptr<Picture> picture = picture_of(request, model, ensemble, layout, summary);

    Output output(request.path, request.resume ? Output::Mode::Append : Output::Mode::Replace);
    bool any_succeeded = false;
    const Table::Observer observe = [&](const TableRow& row) {
        any_succeeded |= row.mark != Mark::Failed;
        if (picture) picture->add(row);
    };
    CsvWriter csv(output);
    Table table(layout, [&](const TableRow& row) {
        write_row(csv, row);
        observe(row);
    });
    if (request.resume) {
        done = first = resume(*request.path, Retrial(request, model, ensemble, layout, summary), csv, observe);
    } else {
        csv.row(layout.header());
    }
    leader.muster(first, mpi != nullptr ? describe_inputs() : "");

    Tally tally(runs.names);
    const auto on_run = [&](const SweepRun& run) {
        summary ? summary->add(ensemble.as_listed(run), table) : table.add(ensemble.as_listed(run));
        tally.add(run);
        ++done;
        return !interrupted();
    };
    const auto prepared = Clock::now();
    progress.emplace(output);
    leader.run(sweep, runs, on_run, keep_going);
    output.close();
    progress.reset();
    Stats stats = tally.stats();
    stats.compile_seconds = seconds_between(began, prepared);
    stats.solve_seconds = seconds_between(prepared, Clock::now());

    tally.report();
    std::optional<std::size_t> device_runs;
    if (request.device.kind != Device::Kind::Cpu) device_runs = sweep.device_runs() + leader.others_device_runs();
    if (device_runs && 2 * *device_runs < done - first) {
        tell(fmt::format(
            "warning: the device left {} of {} runs for the CPU to finish; the manual's page on devices says why",
            done - first - *device_runs, done - first));
    }
    int code = exit_done;
    if (done < runs.count) {
        tell(fmt::format("interrupted after {} of {} runs{}", done, runs.count,
                         request.path ? "; --resume finishes the file" : ""));
        code = exit_interrupted;
    } else if (!any_succeeded) {
        tell("error: every run failed");
        code = exit_failed;
    } else if (picture) {
        code = picture->draw();
    }
    if (request.stats) report(stats, {}, device_runs);
    return code;
}

int follow(SweepRequest& request, const Mpi& mpi, const std::string& job) {
    Follower follower(mpi);
    if (follower.is_wanted(job)) {
        const Model model = request.load();
        const Runs runs = request.runs(model).solved;
        request.options.progress = [&](double /*runs*/, double /*fraction*/) { return follower.keep_going(); };
        Sweep sweep = runs.sweep(model, request.sweep, request.options);
        follower.run(sweep, runs, describe_inputs());
    }
    follower.leave();
    return exit_done;
}

}  // namespace

int sweep_command(Flags& flags) {
    SweepRequest request(flags);
    const std::unique_ptr<Mpi> mpi = request.no_mpi ? nullptr : Mpi::join();
    if (mpi) request.device.index = mpi->local_rank();
    const std::string job = mpi ? describe_job(request, flags.arguments()) : "";
    return mpi && mpi->rank() > 0 ? follow(request, *mpi, job) : lead(request, mpi.get(), job);
}

}  // namespace odec::cli
