// odec steady MODEL: an equilibrium and its stability, or a branch of them.
#include "odec/steady.hpp"

#include <algorithm>

#include "api/facade/facade.hpp"
#include "apps/cli/branch_picture.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* steady_examples = R"(Examples:
  odec steady hodgkin_huxley.ode --set I=0
  odec steady hodgkin_huxley.ode --vary I=0:200 --columns v --plot branch.png
  odec steady model.xml --vary k1=0.01:100:log
)";

/// stable, re and im.
constexpr std::size_t verdict_columns = 3;

void read_range(const std::string& text, SteadyOptions& request) {
    if (!request.vary.empty()) throw Error("a branch varies only one name");
    const std::vector<std::string> sides = split(text, '=');
    std::vector<std::string> parts = split(sides.back(), ':');
    if (parts.size() > 2 && (parts.back() == "log" || parts.back() == "lin")) {
        request.logarithmic = parts.back() == "log";
        parts.pop_back();
    }
    if (sides.size() != 2 || parts.size() < 2 || parts.size() > 3)
        throw Error("expected NAME=LO:HI, with :COUNT or :log after it if wanted, not '" + text + "'");
    request.vary = facade::normal_name(sides[0]);
    request.from = parse_number(parts[0]);
    request.to = parse_number(parts[1]);
    if (parts.size() == 3) request.count = static_cast<std::size_t>(parse_count(parts[2]));
}

/// The states and outputs that are wanted, by their places in a row. The other columns are printed in any case.
std::vector<std::size_t> shown_columns(const Model& model, std::vector<std::string> wanted, const std::string& varied) {
    const std::vector<std::string> own(model.columns().begin() + 1, model.columns().end());
    if (wanted.empty()) {
        wanted = facade::usual_columns(model, model.columns());
        if (wanted.empty()) wanted = own;
        std::erase(wanted, "t");
    }
    std::erase_if(wanted, [&](const std::string& name) {
        const bool is_fixed = name == varied || name == "stable" || name == "re" || name == "im" || name == "point";
        return is_fixed && std::ranges::count(own, name) == 0;
    });
    if (wanted.empty()) return {};
    std::vector<std::size_t> shown = find_columns(own, wanted == own ? std::vector<std::string>() : wanted);
    for (std::size_t& place : shown) place += varied.empty() ? 0 : 1;
    return shown;
}

void write_table(Output& output, const Equilibria& found, std::vector<std::size_t> places, bool is_branch) {
    if (is_branch) {
        // In SBML a parameter is a column too.
        std::erase_if(places, [&](std::size_t place) { return found.columns[place] == found.columns[0]; });
        places.insert(places.begin(), 0);
    }
    for (std::size_t back = verdict_columns; back > 0; --back) places.push_back(found.columns.size() - back);
    CsvWriter csv(output);
    for (const std::size_t place : places) csv.text(found.columns[place]);
    if (is_branch) csv.text("point");
    csv.end_row();
    for (std::size_t k = 0; k < found.size(); ++k) {
        for (const std::size_t place : places) csv.number(found.row(k)[place]);
        if (is_branch) csv.text(found.points[k]);
        csv.end_row();
    }
    output.close();
}

/// A branch that Ctrl-C or the deadline cuts short has the rows so far.
Equilibria search(const Model& model, const SteadyOptions& request, Options options, const Deadline& deadline,
                  Output& output) {
    Output unused;  // Progress flushes what it is given, and a failed search must leave the file alone.
    Progress progress(unused);
    const Watchdog watchdog(deadline, "in work that cannot be interrupted", [&] { output.abandon(); });
    options.progress = [&](double /*time*/, double fraction) {
        return progress.update(fraction, "searching") && !deadline.has_passed();
    };
    return steady(model, request, options);
}

}  // namespace

int steady_command(Flags& flags) {
    ModelFlags source;
    Options options;
    SteadyOptions request;
    std::vector<std::string> columns;
    std::optional<std::string> path;
    bool stats = false;
    PlotFlags plot;
    source.declare(flags);
    flags.group("Equilibrium");
    flags.option("--vary", "NAME=LO:HI[:COUNT][:log]", "Follow the branch, in COUNT steps or more; default 100",
                 [&](const std::string& text) { read_range(text, request); });
    flags.option("--skip", "T", "Integrate for this long before Newton's method starts",
                 [&](const std::string& text) { request.skip = parse_number(text); });
    flags.number("--timeout", "SECONDS", "Fail after this long", options.timeout);
    flags.group("Integration, where Newton's method fails");
    flags.text("--method", "M", "One of 'odec methods'; default auto", options.method);
    flags.number("--rtol", "R", "Relative tolerance; default 1e-10", options.rtol);
    flags.number("--atol", "A", "Absolute tolerance; default 1e-12, less for tiny states", options.atol);
    flags.count("--max-steps", "N", "Give up after this many steps", options.max_steps);
    flags.group("Output");
    flags.list("--columns", "X,Y", "Print and draw only these states and outputs, in this order", columns);
    declare_output(flags, path);
    flags.toggle("--stats", "End standard error with the counts and the time taken as JSON", stats);
    plot.declare(flags);
    plot.declare_scales(flags);
    flags.footer(steady_examples);
    flags.parse();

    if (plot.path && request.vary.empty()) throw Error("--plot draws a branch; give --vary NAME=LO:HI");
    if (plot.log_z) throw Error("the picture has no z axis");
    const Deadline deadline(options.timeout);
    const Model model = compile_within(deadline, [&] { return source.load(options); });
    const std::vector<std::size_t> shown = shown_columns(model, columns, request.vary);
    if (plot.path && shown.empty()) throw Error("--columns leaves nothing to draw");
    plot.check(path);
    Output output(path);
    Equilibria found = search(model, request, options, deadline, output);
    deadline.explain(found, "in the search");
    const bool has_rows = !found.points.empty();
    if (has_rows) PipeGuard(plot.path.has_value())([&] { write_table(output, found, shown, !request.vary.empty()); });
    int code = report(found, "interrupted; the rows so far are kept");
    if (has_rows) code = std::max(code, draw_branch(plot, plot_title(source.path), request, found, shown));
    if (stats) report(found.stats);
    return code;
}

}  // namespace odec::cli
