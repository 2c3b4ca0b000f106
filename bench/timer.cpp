// Repeats one solve, sweep or compilation through the public API, and prints the best time as JSON.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/precision.hpp"
#include "apps/cli/sweep/runs.hpp"
#include "bench/native/timing.hpp"
#include "odec/sweep.hpp"

namespace odec::cli {
namespace {

struct Measurement {
    double seconds = 0;
    Outcome outcome;
    std::vector<double> final;        // Run after run.
    std::vector<std::string> digits;  // In place of that, as JSON strings.
};

Measurement time_solve(const Model& model, const Options& options, const std::vector<std::string>& columns,
                       double budget) {
    Measurement result;
    Integrator integrator(model, options);
    const RowCallback ignore = [](std::span<const double>) { return true; };
    const auto solve = [&] {
        integrator.reset();
        result.outcome = integrator.finish(ignore);
    };
    result.seconds = bench::best_seconds(solve, budget);
    if (columns.empty()) result.final.assign(integrator.state().begin(), integrator.state().end());
    for (const std::string& column : columns) result.final.push_back(integrator.get(column));
    return result;
}

Measurement time_precise_solve(const Model& model, const Options& options, const PrecisionFlag& precision,
                               double budget) {
    Measurement result;
    const PreciseModel precise(model, precision.constants);
    PreciseSolution solution = precise.solve(options, precision.numbers);
    result.seconds = bench::best_seconds([&] { solution = precise.solve(options, precision.numbers); }, budget);
    for (std::size_t i = 1; i < solution.values.size(); ++i)
        result.digits.push_back('"' + to_string(solution.values[i]) + '"');
    result.outcome = static_cast<const Outcome&>(solution);
    return result;
}

Measurement time_sweep(const Model& model, const Options& options, const SweepOptions& wanted, const Runs& runs,
                       double budget) {
    Measurement result;
    Sweep sweep = runs.sweep(model, wanted, options);
    const std::size_t size = model.states().size();
    result.final.resize(runs.count * size);
    const Sweep::RunCallback keep = [&](const SweepRun& run) {
        if (run.index == 0 || !run.outcome.ok()) result.outcome = run.outcome;
        if (run.outcome.ok() && wanted.result == SweepOptions::Result::Rows)
            std::ranges::copy(run.rows.subspan(1, size), &result.final[run.index * size]);
        return run.outcome.ok();
    };
    result.seconds = bench::best_seconds([&] { sweep.run(runs.count, runs.values, keep); }, budget);
    return result;
}

/// From the text to the end of the first step, by when all the code that a run needs has been generated.
Measurement time_compilation(const ModelFlags& source, const Options& options, double budget) {
    Measurement result;
    const std::string text = source.read();
    CompileOptions how = source.compile_options();
    how.cache = false;
    const auto start = [&] {
        const Model model = compile(text, how);
        model.expect_many_runs();
        Integrator integrator(model, options);
        integrator.step();
        result.outcome = integrator.outcome();
    };
    result.seconds = bench::best_seconds(start, budget);
    return result;
}

/// From the text to the last row, as a host that wants one run goes about it.
Measurement time_whole(const ModelFlags& source, const Options& options, double budget) {
    Measurement result;
    const auto run = [&] {
        result.outcome = compile_file(source.path).solve(options, [](std::span<const double>) { return true; });
    };
    result.seconds = bench::best_seconds(run, budget);
    return result;
}

int measure(Flags& flags) {
    ModelFlags source;
    Options options{.rows = Rows::final()};
    std::optional<double> budget = 1;
    bool compilation = false;
    bool whole = false;
    std::vector<std::string> columns;
    std::vector<Range> ranges;
    SweepOptions sweep{.threads = 1};
    bool finds_exponents = false;
    Runs runs;
    PrecisionFlag precision;
    source.declare(flags);
    declare_solver(flags, options);
    precision.declare(flags);
    flags.group("Timing");
    flags.number("--budget", "SECONDS", "Repeat for this long; default 1", budget);
    flags.toggle("--compile", "Time compiling instead of solving", compilation);
    flags.toggle("--whole", "Time reading, compiling and solving together", whole);
    flags.list("--columns", "X,Y", "Give the final values of these, not of the states", columns);
    flags.option("--vary", "NAME=LO:HI:COUNT", "Time a sweep on one thread",
                 [&](const std::string& text) { ranges.push_back(parse_range(text)); });
    flags.option("--peaks", "X", "The sweep finds the maxima of this", [&](const std::string& name) {
        sweep.result = SweepOptions::Result::Peaks;
        sweep.variable = name;
    });
    flags.toggle("--lyapunov", "The sweep finds the Lyapunov exponents", finds_exponents);
    flags.toggle("--device", "The sweep runs on the first device of OpenCL, and on every core", [&] {
        runs.device.kind = Device::Kind::OpenCl;
        sweep.threads = 0;
    });
    flags.parse();
    if (finds_exponents) sweep.result = SweepOptions::Result::Lyapunov;
    if (sweep.result != SweepOptions::Result::Rows) options.rows.reset();

    const Model model = source.load(options);
    model.expect_many_runs();
    const Measurement result = compilation               ? time_compilation(source, options, *budget)
                               : whole                   ? time_whole(source, options, *budget)
                               : precision.read(options) ? time_precise_solve(model, options, precision, *budget)
                               : ranges.empty()          ? time_solve(model, options, columns, *budget)
                                                : time_sweep(model, options, sweep, grid(ranges, runs), *budget);
    if (result.outcome.status == Status::Failed) throw Error(result.outcome.message);
    const Stats& stats = result.outcome.stats;
    write_text(fmt::format(R"({{"seconds": {:.6g}, "compile_seconds": {:.6g}, "method": "{}", "steps": {}, )"
                           R"("rejected": {}, "rhs_evals": {}, "jacobian_evals": {}, "final": [{}{}]}})"
                           "\n",
                           result.seconds, stats.compile_seconds, stats.method, stats.steps, stats.rejected,
                           stats.rhs_evals, stats.jacobian_evals, fmt::join(result.final, ", "),
                           fmt::join(result.digits, ", ")));
    return 0;
}

}  // namespace
}  // namespace odec::cli

int main(int argc, char** argv) {
    using namespace odec::cli;
    try {
        Flags flags("odec_timer", "Repeat a solve and print its best time", {argv + 1, argv + argc});
        return measure(flags);
    } catch (const HelpRequest& help) {
        tell(help.text);
        return 0;
    } catch (const std::exception& error) {
        tell(error.what());
        return 1;
    }
}
