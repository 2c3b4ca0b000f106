// odec plane MODEL X,Y: the equilibria of a planar model by kind, and a picture of its flow.
#include "odec/plane.hpp"

#include <algorithm>

#include "apps/cli/commands.hpp"
#include "apps/cli/equilibria_table.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/plane_picture.hpp"
#include "apps/cli/plot_flags.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/steady_flags.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* plane_examples = R"(Examples:
  odec plane morris_lecar.ode v,w --set I=90 --plot plane.png
  odec plane pendulum.ode "theta,theta'" --box theta=-7:7 --plot plane.svg
  odec plane hindmarsh_rose.ode x,y --freeze z --set z=2 --plot fast.png
)";

}  // namespace

int plane_command(Flags& flags) {
    ModelFlags source;
    Options options;
    PlaneOptions request;
    std::vector<std::string> columns;
    std::optional<std::string> path;
    bool stats = false;
    PlotFlags plot;
    source.declare(flags);
    flags.positional("STATES", "X,Y: the state that runs across, and the one that runs up",
                     [&](const std::string& text) {
                         const std::vector<std::string> names = split(text);
                         if (names.size() != 2)
                             throw Error("expected two states, as in v,w, not " + facade::in_quotes(text));
                         request.x = facade::normal_name(names[0]);
                         request.y = facade::normal_name(names[1]);
                     });
    flags.group("Plane");
    declare_box(flags, "The part to show; by default it holds the equilibria, the cycles and the run", request.box);
    declare_solver(flags, options);
    flags.group("Output");
    flags.list("--columns", "X,Y", "Print only these states and outputs, in this order", columns);
    declare_output(flags, path);
    flags.toggle("--stats", "End standard error with the counts and the time taken as JSON", stats);
    plot.declare(flags);
    flags.footer(plane_examples);
    flags.parse();

    const Deadline deadline(options.timeout);
    const Model model = compile_within(deadline, [&] { return source.load(options); });
    const std::vector<std::size_t> shown = shown_columns(model, columns, {"stable", "re", "im", "kind"});
    plot.check(path);
    Output output(path);
    PhasePlane plane;
    search_within(deadline, output, options,
                  [&](const Options& watched) { plane = phase_plane(model, request, watched); });
    deadline.explain(plane, "in the search");
    if (!plane.ok()) return report(plane, "interrupted");
    PipeGuard(plot.path.has_value())(
        [&] { write_equilibria(output, model, plane, 0, shown, {{"kind", &plane.kinds}}); });
    int code = report(plane);
    const std::size_t x = model.state_index(request.x).value_or(0);
    lab::Figure figure = plot.figure(plot_title(source.path), model.states()[x], model.states()[1 - x]);
    add_plane(figure, plane, x, 1 - x);
    code = std::max(code, plot.draw(figure));
    if (stats) report(plane.stats);
    return code;
}

}  // namespace odec::cli
