// odec steady MODEL: equilibria and their stability, their branches, or the curves of their bifurcations.
#include "odec/steady.hpp"

#include <algorithm>

#include "apps/cli/branch_picture.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/equilibria_table.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/steady_flags.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* steady_examples = R"(Examples:
  odec steady hodgkin_huxley.ode --set I=0
  odec steady lorenz.ode --all
  odec steady hodgkin_huxley.ode --vary I=0:200 --columns v --plot branch.png
  odec steady lorenz.ode --vary rho=0:30 --all --columns x --plot branches.png
  odec steady morris_lecar.ode --vary I=0:300 --vary phi=0:0.6 --plot curves.png
  odec steady model.xml --vary k1=0.01:100:log
)";

struct SteadyCommand {
    void declare(Flags& flags) {
        source.declare(flags);
        flags.group("Equilibrium");
        flags.option("--vary", "NAME=LO:HI[:COUNT][:log]",
                     "Follow the branch, in COUNT steps or more; default 100. Twice: its folds and Hopf points",
                     [&](const std::string& text) {
                         if (!request.second.vary.empty()) throw Error("at most two names can be varied");
                         read_range(text, request.first.vary.empty() ? request.first : request.second);
                     });
        flags.toggle("--all", "Every equilibrium, branch or curve that a search finds", request.all);
        declare_box(flags, "Keep to where these states lie between these bounds", request.box);
        flags.option("--skip", "T", "Integrate for this long before Newton's method starts",
                     [&](const std::string& text) { request.first.skip = parse_number(text); });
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
    }

    int run() {
        const SteadyOptions& first = request.first;
        const bool has_two = !request.second.vary.empty();
        if (plot.path && first.vary.empty()) throw Error("--plot draws a branch; give --vary NAME=LO:HI");
        if (!request.box.empty() && !request.all && !has_two) throw Error("--box goes with --all, or with two --vary");
        if (plot.log_z) throw Error("the picture has no z axis");
        const Deadline deadline(options.timeout);
        const Model model = compile_within(deadline, [&] { return source.load(options); });
        const std::vector<std::size_t> shown = shown_columns(
            model, columns, {first.vary, request.second.vary, "stable", "re", "im", "point", "branch", "curve"});
        if (plot.path && shown.empty() && !has_two) throw Error("--columns leaves nothing to draw");
        plot.check(path);

        Output output(path);
        Equilibria equilibria;
        BifurcationCurves curves;
        search_within(deadline, output, options, [&](const Options& watched) {
            if (has_two) {
                curves = bifurcation_curves(model, request, watched);
            } else {
                equilibria =
                    request.all ? all_equilibria(model, first, request.box, watched) : steady(model, first, watched);
            }
        });
        Solution& found = has_two ? static_cast<Solution&>(curves) : equilibria;
        deadline.explain(found, "in the search");
        const std::size_t leading = first.vary.empty() ? 0 : has_two || request.all ? 2 : 1;
        std::vector<Labels> labels;
        if (has_two) labels.push_back({"curve", &curves.curves});
        if (leading > 0) labels.push_back({"point", has_two ? &curves.points : &equilibria.points});
        if (found.size() > 0)
            PipeGuard(plot.path.has_value())([&] { write_equilibria(output, model, found, leading, shown, labels); });
        int code = report(found, "interrupted; the rows so far are kept");
        if (found.size() > 0) {
            const std::string title = plot_title(source.path);
            code = std::max(code, has_two ? draw_curves(plot, title, request, curves)
                                          : draw_branch(plot, title, first, equilibria, shown));
        }
        if (stats) report(found.stats);
        return code;
    }

    ModelFlags source;
    Options options;
    CurveOptions request;
    std::vector<std::string> columns;
    std::optional<std::string> path;
    bool stats = false;
    PlotFlags plot;
};

}  // namespace

int steady_command(Flags& flags) {
    SteadyCommand command;
    command.declare(flags);
    flags.parse();
    return command.run();
}

}  // namespace odec::cli
