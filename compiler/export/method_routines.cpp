#include "compiler/export/method_routines.hpp"

#include <fmt/format.h>

#include "compiler/steps/standalone.hpp"
#include "compiler/symbolic/regroup.hpp"

namespace odec::compiler {
namespace {

using runtime::Family;

// Past these, a C compiler takes many minutes over one function.
constexpr std::size_t max_exported_operations = 200'000;
constexpr std::size_t max_factored_states = 300;
// As in runtime/stepping/fixed.
constexpr int steps_of_grace = 8;

[[noreturn]] void refuse_size(const runtime::Plan& plan, std::string_view limit) {
    throw Error(fmt::format("the model is too large to export with {}: a step is written out, and may have {}",
                            plan.method.name, limit));
}

Routine giving_in_turn(std::initializer_list<Nodes> results) {
    Routine routine;
    for (const Nodes& values : results) routine.store(Space::Result, routine.stores.size(), values);
    return routine;
}

/// As the runtime has it: under a tolerance that every finite step meets.
StandaloneStep without_control(const Dynamics& d, const ControlledStep& step, bool needs_error) {
    const runtime::RosenbrockLayout layout(d.size);
    const Nodes error = d.graph.substitute({&step.error.id, 1}, [&](Space space, std::size_t index) {
        return space == Space::Extra || (space == Space::Clock && index == layout.rtol.offset) ? Graph::one : no_node;
    });
    return {step.next, needs_error ? d.poison(error) : d.number(0)};
}

}  // namespace

MethodRoutines method_routines(ExportedModel& exported, const ExportedMethod& method, double epsilon) {
    const runtime::Plan& plan = method.plan;
    const Family family = plan.method.family;
    Graph& graph = exported.model.graph;
    const Dynamics d(graph, share_reciprocals(graph, exported.switched.rates));
    const bool has_branch_points = exported.switched.has_branch_points;
    const Arguments unchecked;
    const Nodes unscreened;
    const StepChecks checks{unchecked, has_branch_points, unscreened, {}, 0};

    const bool has_derivatives = family == Family::Tdhlm || family == Family::Tdmm;
    const bool is_esimm = family == Family::Esimm || family == Family::EsimmFull;
    MethodRoutines routines{
        .points = method.scheme ? method.scheme->points : 1,
        .is_implicit =
            has_derivatives || (method.scheme && method.scheme->kind == runtime::FixedScheme::Kind::Converge)};
    const bool is_stiff = routines.is_implicit || (is_esimm && plan.base == Base::Midpoint);
    if ((is_stiff || family == Family::Rodas5p) && d.size > max_factored_states)
        refuse_size(plan, fmt::format("at most {} states if it is implicit", max_factored_states));
    const auto require_room = [&](std::size_t operations) {
        if (operations > max_exported_operations)
            refuse_size(plan, fmt::format("at most {} operations", max_exported_operations));
    };
    // These take some twenty times the operations of f or more, and are slow to derive for nothing.
    require_room(d.cost() * (has_derivatives || family == Family::Taylor ? 20 : 1));

    const auto take_step = [&] {
        if (method.scheme) {
            return standalone_scheme(d, checks,
                                     {{.cd_order = plan.cd_order, .scheme = *method.scheme}, plan.base, epsilon});
        }
        if (family == Family::Rodas5p) return without_control(d, standalone_rosenbrock(d, checks), true);
        if (family == Family::Dop853) return without_control(d, standalone_dop853(d), false);
        const double tolerance = plan.rtol > 0 ? plan.rtol : *plan.atol;
        return standalone_taylor({graph, exported.switched.rates}, checks, std::max(tolerance, epsilon));
    };
    const StandaloneStep step = take_step();
    routines.step = giving_in_turn({step.window, {step.failure.id}, step.guess, step.iterate});
    routines.window = step.window.size();
    routines.unknowns = step.guess.size();
    require_room(count_operations(graph, routines.step));

    const auto add_starter = [&](const ControlledStep& starter) {
        if (routines.starters.empty()) routines.starter_order = starter.order;
        routines.starters.push_back(giving_in_turn({starter.next, {starter.error.id}}));
        require_room(count_operations(graph, routines.starters.back()));
    };
    // At a branch point f has a value, but its derivatives have none.
    const bool may_lack_derivatives =
        has_branch_points && (has_derivatives || family == Family::Taylor || family == Family::Rodas5p);
    if (is_stiff) add_starter(standalone_rosenbrock(d, checks));
    if (is_stiff ? has_branch_points : method.needed_points > 1 || may_lack_derivatives)
        add_starter(standalone_dop853(d));
    const bool may_be_cut_short =
        !exported.switched.switches.empty() && (has_branch_points || !exported.model.all_events().empty());
    routines.grace = may_lack_derivatives ? -1 : may_be_cut_short ? steps_of_grace : 0;
    return routines;
}

}  // namespace odec::compiler
