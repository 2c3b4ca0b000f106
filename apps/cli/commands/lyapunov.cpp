// odec lyapunov MODEL: the Lyapunov spectrum, as one row of CSV.
#include <fmt/format.h>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"
#include "odec/sweep.hpp"

namespace odec::cli {

int lyapunov_command(Flags& flags) {
    ModelFlags source;
    Options options;
    std::optional<double> skip;
    std::optional<std::int64_t> count;
    std::optional<std::string> path;
    bool stats = false;
    source.declare(flags);
    declare_solver(flags, options);
    flags.number("--skip", "T", "Leave this much time at the start out of the average", skip);
    flags.group("Output");
    flags.count("--exponents", "K", "Only the K largest; default all", count);
    declare_output(flags, path);
    flags.toggle("--stats", "End standard error with the run's counts and times as JSON", stats);
    flags.footer("Example:\n  odec lyapunov lorenz.ode --skip 100 --to 10000\n");
    flags.parse();

    const Deadline deadline(options.timeout);
    const Model model = compile_within(deadline, [&] { return source.load(options); });
    if (!options.timeout) options.timeout = facade::describe(model).defaults.timeout;
    Output output(path);
    Spectrum spectrum;
    {
        Output unused;  // Progress flushes what it is given, and a failed run must leave the file alone.
        Progress progress(unused);
        const Watchdog watchdog(deadline, "in work that cannot be interrupted", [&] { output.abandon(); });
        options.progress = [&](double time, double fraction) {
            return progress.update(fraction, fmt::format("t = {:.6g}", time)) && !deadline.has_passed();
        };
        spectrum = lyapunov(model, options, skip.value_or(0), static_cast<std::size_t>(count.value_or(0)));
    }
    deadline.explain(spectrum, fmt::format("at t = {:.6g}", spectrum.time));
    if (spectrum.ok()) {
        CsvWriter csv(output);
        csv.row(facade::exponent_names(spectrum.exponents.size()));
        csv.row(spectrum.exponents);
        output.close();
    }
    if (spectrum.status == Status::Stopped) {
        tell(fmt::format("warning: an event stopped the run at t = {}, so the average ends there", spectrum.time));
    }
    const int code = report(spectrum);
    if (stats) report(spectrum.stats);
    return code;
}

}  // namespace odec::cli
