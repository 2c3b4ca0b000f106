// odec steady MODEL: an equilibrium and its stability, or a branch of them.
#include "odec/steady.hpp"

#include <algorithm>

#include "apps/cli/branch_picture.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/equilibria_table.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/steady_flags.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* steady_examples = R"(Examples:
  odec steady hodgkin_huxley.ode --set I=0
  odec steady hodgkin_huxley.ode --vary I=0:200 --columns v --plot branch.png
  odec steady model.xml --vary k1=0.01:100:log
)";

}  // namespace

int steady_command(Flags& flags) {
    ModelFlags source;
    Options options;
    SteadyOptions request;
    std::vector<std::string> columns;
    std::optional<std::string> path;
    bool stats = false;
    bool all = false;
    Box box;
    PlotFlags plot;
    source.declare(flags);
    flags.group("Equilibrium");
    flags.option("--vary", "NAME=LO:HI[:COUNT][:log]", "Follow the branch, in COUNT steps or more; default 100",
                 [&](const std::string& text) { read_range(text, request); });
    flags.toggle("--all", "Every equilibrium that a search finds; with --vary, every branch", all);
    declare_box(flags, "Search only where these states lie between these bounds", box);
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
    if (!box.empty() && !all) throw Error("--box goes with --all");
    if (plot.log_z) throw Error("the picture has no z axis");
    const Deadline deadline(options.timeout);
    const Model model = compile_within(deadline, [&] { return source.load(options); });
    const std::vector<std::size_t> shown =
        shown_columns(model, columns, {request.vary, "stable", "re", "im", "point", "branch"});
    if (plot.path && shown.empty()) throw Error("--columns leaves nothing to draw");
    plot.check(path);
    Output output(path);
    Equilibria found;
    search_within(deadline, output, options, [&](const Options& watched) {
        found = all ? all_equilibria(model, request, box, watched) : steady(model, request, watched);
    });
    deadline.explain(found, "in the search");
    const bool has_rows = !found.points.empty();
    const std::size_t leading = request.vary.empty() ? 0 : all ? 2 : 1;
    std::vector<Labels> labels;
    if (leading > 0) labels.push_back({"point", &found.points});
    if (has_rows)
        PipeGuard(plot.path.has_value())([&] { write_equilibria(output, model, found, leading, shown, labels); });
    int code = report(found, "interrupted; the rows so far are kept");
    if (has_rows) code = std::max(code, draw_branch(plot, plot_title(source.path), request, found, shown));
    if (stats) report(found.stats);
    return code;
}

}  // namespace odec::cli
