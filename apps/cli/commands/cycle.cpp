// odec cycle MODEL: a periodic orbit and its stability, or the branches of them.
#include "odec/cycle.hpp"

#include <algorithm>
#include <numeric>

#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/cycle_picture.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/steady_flags.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* cycle_examples = R"(Examples:
  odec cycle van_der_pol.ode --set mu=1000 --orbit turn.csv
  odec cycle hodgkin_huxley.ode --vary I=0:200 --columns v --plot diagram.png
  odec cycle lorenz.ode --period 1.56
  odec cycle duffing.ode --period 2*pi/omega --vary omega=0.5:3
)";

void write_places(Output& output, const Solution& table, const std::vector<std::size_t>& places,
                  const std::vector<std::string>* points = nullptr) {
    CsvWriter csv(output);
    for (const std::size_t place : places) csv.text(table.columns[place]);
    if (points != nullptr) csv.text("point");
    csv.end_row();
    for (std::size_t k = 0; k < table.size(); ++k) {
        for (const std::size_t place : places) csv.number(table.row(k)[place]);
        if (points != nullptr) csv.text((*points)[k]);
        csv.end_row();
    }
    output.close();
}

void write_cycles(Output& output, const Cycles& found, const std::vector<std::size_t>& shown, bool is_branch) {
    const std::size_t first = first_extreme(is_branch);
    std::vector<std::size_t> places(first);
    std::iota(places.begin(), places.end(), 0);
    for (const std::size_t column : shown) places.insert(places.end(), {first + 2 * column, first + 2 * column + 1});
    write_places(output, found, places, is_branch ? &found.points : nullptr);
}

void write_orbit(Output& output, const Solution& orbit, const std::vector<std::size_t>& shown) {
    std::vector<std::size_t> places{0};
    for (const std::size_t column : shown) places.push_back(1 + column);
    write_places(output, orbit, places);
}

}  // namespace

int cycle_command(Flags& flags) {
    ModelFlags source;
    Options options;
    CycleOptions request;
    std::vector<std::string> columns;
    std::optional<std::string> path, orbit_path;
    bool stats = false;
    PlotFlags plot;
    source.declare(flags);
    flags.group("Cycle");
    flags.option("--vary", "NAME=LO:HI[:COUNT][:log]", "Follow the branches, in COUNT steps or more; default 100",
                 [&](const std::string& text) { read_range(text, request.branch); });
    flags.option("--period", "FORMULA", "That of the forcing, such as 2*pi/omega; with none, that of a cycle to seek",
                 [&](const std::string& text) { request.period = text; });
    flags.toggle("--backward", "Run back in time, towards a cycle that repels", request.backward);
    flags.option("--doublings", "N", "Follow doubled cycles through this many flips; default 3",
                 [&](const std::string& text) { request.doublings = text == "0" ? 0 : parse_count(text); });
    flags.number("--rtol", "R", "The error of an orbit, for its size; default 1e-8, or 1e-6 with --vary", options.rtol);
    flags.number("--timeout", "SECONDS", "Fail after this long", options.timeout);
    flags.group("The run that leads to it");
    flags.option("--skip", "T", "Integrate for this long before the search starts",
                 [&](const std::string& text) { request.branch.skip = parse_number(text); });
    flags.text("--method", "M", "One of 'odec methods'; default auto", options.method);
    flags.number("--atol", "A", "Absolute tolerance", options.atol);
    flags.count("--max-steps", "N", "Give up after this many steps; default 100000, or 20000 with --vary",
                options.max_steps);
    flags.group("Output");
    flags.list("--columns", "X,Y", "Print and draw only these states and outputs, in this order", columns);
    declare_output(flags, path);
    flags.text("--orbit", "FILE", "Write one turn of the cycle as CSV", orbit_path);
    flags.toggle("--stats", "End standard error with the counts and the time taken as JSON", stats);
    plot.declare(flags);
    plot.declare_scales(flags);
    flags.footer(cycle_examples);
    flags.parse();

    const bool is_branch = !request.branch.vary.empty();
    if (orbit_path && is_branch) throw Error("--orbit writes a single cycle, so it does not go with --vary");
    if (orbit_path && orbit_path.value() == path.value_or("-")) throw Error("--orbit needs a file of its own");
    if (plot.log_z) throw Error("the picture has no z axis");
    const Deadline deadline(options.timeout);
    const Model model = compile_within(deadline, [&] { return source.load(options); });
    const std::vector<std::size_t> shown =
        shown_columns(model, columns, {request.branch.vary, "branch", "period", "stable", "multiplier", "point"});
    if (plot.path && shown.empty()) throw Error("--columns leaves nothing to draw");
    plot.check(path);
    plot.check(orbit_path);
    Output output(path);
    std::optional<Output> orbit;
    if (orbit_path) orbit.emplace(orbit_path);
    Cycles found;
    search_within(deadline, output, options, [&](const Options& watched) { found = cycle(model, request, watched); });
    deadline.explain(found, "in the search");
    const bool has_rows = !found.points.empty();
    if (has_rows && orbit) write_orbit(*orbit, found.orbit, shown);
    if (has_rows) PipeGuard(plot.path.has_value())([&] { write_cycles(output, found, shown, is_branch); });
    int code = report(found, "interrupted; the rows so far are kept");
    if (has_rows) code = std::max(code, draw_cycles(plot, plot_title(source.path), request.branch, found, shown));
    if (stats) report(found.stats);
    return code;
}

}  // namespace odec::cli
