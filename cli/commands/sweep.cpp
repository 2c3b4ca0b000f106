// odec sweep MODEL: many runs, as one CSV table.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/report.hpp"
#include "cli/sweep/diagram.hpp"
#include "cli/sweep/job.hpp"
#include "cli/sweep/ranks.hpp"
#include "cli/sweep/request.hpp"
#include "cli/sweep/table.hpp"
#include "cli/sweep/tally.hpp"

namespace odec::cli {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_between(Clock::time_point start, Clock::time_point end) {
    return std::chrono::duration<double>(end - start).count();
}

Layout layout_of(const SweepRequest& request, const Runs& runs, const Sweep& sweep) {
    // These are printed in any case.
    std::vector<std::string> wanted = request.columns;
    std::erase_if(wanted, [&](const std::string& name) {
        const bool is_fixed = name == "run" || name == "status" || std::ranges::count(runs.names, name) > 0;
        return is_fixed && std::ranges::count(sweep.columns(), name) == 0;
    });
    return {!request.has_one_row_a_run(), runs.names, sweep.columns(), find_columns(sweep.columns(), wanted)};
}

int lead(SweepRequest& request, const Mpi* mpi, const std::string& job) {
    Leader leader(mpi);
    leader.require_same(job);
    if (mpi != nullptr && (request.source.path == "-" || request.runs_path == "-")) {
        throw Error("every rank must read the model and the runs, so neither can be standard input");
    }
    const auto began = Clock::now();
    const Model model = request.source.load(request.options);
    const Runs runs = request.runs(model);

    std::optional<Progress> progress;
    std::size_t first = 0;
    std::size_t done = 0;
    const auto keep_going = [&] {
        const double fraction = static_cast<double>(done - first) / static_cast<double>(runs.count - first);
        return !progress || progress->update(fraction, fmt::format("{} of {} runs", done, runs.count));
    };
    request.options.progress = [&](double /*runs*/, double /*fraction*/) { return keep_going(); };
    Sweep sweep(model, runs.names, request.sweep, request.options);
    const Layout layout = layout_of(request, runs, sweep);
    std::optional<Diagram> diagram;
    if (request.plot.path) diagram.emplace(request, model, runs, layout);

    Output output(request.path, request.source.path, request.resume ? Output::Mode::Append : Output::Mode::Replace);
    bool any_succeeded = false;
    Table table(layout, output, [&](const TableRow& row) {
        any_succeeded |= row.mark != Mark::Failed;
        if (diagram) diagram->add(row);
    });
    if (request.resume) {
        done = first = table.resume(*request.path, runs);
    } else {
        table.begin();
    }
    leader.muster(first);

    Tally tally(runs.names);
    const auto on_run = [&](const SweepRun& run) {
        table.add(run);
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
    int code = exit_done;
    if (done < runs.count) {
        tell(fmt::format("interrupted after {} of {} runs{}", done, runs.count,
                         request.path ? "; --resume finishes the file" : ""));
        code = exit_interrupted;
    } else if (!any_succeeded) {
        tell("error: every run failed");
        code = exit_failed;
    } else if (diagram) {
        code = diagram->draw();
    }
    if (request.stats) report(stats);
    return code;
}

int follow(SweepRequest& request, const Mpi& mpi, const std::string& job) {
    Follower follower(mpi);
    if (follower.is_wanted(job)) {
        const Model model = request.source.load(request.options);
        const Runs runs = request.runs(model);
        request.options.progress = [&](double /*runs*/, double /*fraction*/) { return follower.keep_going(); };
        Sweep sweep(model, runs.names, request.sweep, request.options);
        follower.run(sweep, runs);
    }
    follower.leave();
    return exit_done;
}

}  // namespace

int sweep_command(Flags& flags) {
    SweepRequest request(flags);
    const std::unique_ptr<Mpi> mpi = request.no_mpi ? nullptr : Mpi::join();
    const std::string job = mpi ? describe_job(request, flags.arguments()) : "";
    return mpi && mpi->rank() > 0 ? follow(request, *mpi, job) : lead(request, mpi.get(), job);
}

}  // namespace odec::cli
