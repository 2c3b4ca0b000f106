#include "compiler/device/task.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "compiler/symbolic/builtins.hpp"
#include "runtime/contract/controlled_loop.hpp"
#include "runtime/formulas/dop853.hpp"
#include "runtime/formulas/rodas.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::compiler::device {
namespace {

using runtime::Family;

// A larger run would not stay in a work item's registers.
constexpr std::size_t max_states = 64;
constexpr std::size_t max_switches = 32;
// A series of more numbers would not stay in registers, so `auto` then takes DOP853.
constexpr std::size_t max_series_numbers = 200;

bool has_jumps(const runtime::ModelInfo& info) {
    const auto assigns = [](const runtime::EventInfo& event) { return !event.targets.empty(); };
    // The time of a timed switch does not move with the initial state, as it may with a parameter.
    const auto moves_tangents = [&](const runtime::Switch& about) {
        return about.in_rates && about.jumps && !info.is_map && !(about.is_timed && info.has_unit_tangents);
    };
    return std::ranges::any_of(info.events, assigns) || std::ranges::any_of(info.switches, moves_tangents);
}

/// Of the formulas that a run evaluates after its start.
Nodes formulas_in_a_run(const Task& task) {
    const Switched& switched = task.lowered.switched;
    Nodes formulas = task.lowered.noisy_rates;
    for (const Nodes* more : {&switched.functions, &switched.triggers, &task.lowered.outputs})
        formulas.insert(formulas.end(), more->begin(), more->end());
    for (const Event* event : task.model.all_events()) {
        for (const Assignment& set : event->assignments) formulas.push_back(set.value);
    }
    return formulas;
}

void require_servable_formulas(const Task& task) {
    Graph graph = task.model.graph;
    for (const NodeId id : graph.subgraph(formulas_in_a_run(task)).nodes) {
        const Op op = graph[id].op;
        if (graph.calls(id, Native::Role::Host)) refuse("a host's function");
        if (graph.calls(id, Native::Role::Draw))
            refuse("random draws in equations, outputs or events", "it does serve `noise`, and draws at the start");
        if (op != Op::Native && has_trait(op, Trait::Special)) refuse(fmt::format("`{}`", builtin(op).name));
    }
    const std::vector<std::size_t> assigned = task.assigned();
    Nodes definitions;
    for (const Parameter& parameter : task.model.parameters) definitions.push_back(parameter.value);
    for (const NodeId id : graph.subgraph(definitions).nodes) {
        const Node node = graph[id];
        if (node.op != Op::Variable || node.space != Space::Parameter || std::ranges::count(assigned, node.index) == 0)
            continue;
        refuse(
            fmt::format("a parameter that follows '{}', which an event sets", task.model.parameters[node.index].name),
            "define it with `let`");
    }
}

void require_servable_method(const Task& task) {
    const Family family = task.plan.method.family;
    const std::string& name = task.plan.method.name;
    if (!task.is_fixed() && !task.loop && !has_own_step(family)) {
        refuse(name + " under error control for this model",
               fmt::format("give it a step, or take auto, taylor, dop853 or rodas5p; up to {} states, LIL, BDF, ESIMM "
                           "and TDHLM of one order also serve",
                           runtime::max_looped_size));
    }
    if (task.is_fixed() && !task.scheme && !has_own_step(family) && !task.info.is_sampled())
        refuse(name + (task.plan.base == Base::Midpoint ? " on the midpoint rule" : " for this model"));
    if (task.vectors() > 0 && task.keeps_past())
        refuse("Lyapunov exponents by " + name, "take a method of one step, such as rk4");
}

}  // namespace

bool Task::is_implicit() const {
    using enum runtime::FixedScheme::Kind;
    return scheme && (scheme->kind == Converge || scheme->kind == Tdhlm || scheme->kind == Tdmm);
}

std::size_t Task::draws() const {
    return runtime::draws_per_step(runtime::recurrence_of(plan.method).value_or(runtime::Recurrence::Euler),
                                   info.noises);
}

std::vector<std::size_t> Task::assigned() const {
    std::set<std::size_t> parameters;
    for (const runtime::EventInfo& event : info.events) {
        for (const auto [is_parameter, index] : event.targets) {
            if (is_parameter) parameters.insert(index);
        }
    }
    return {parameters.begin(), parameters.end()};
}

RecordLayout Task::layout() const {
    std::size_t used = header_size;
    const auto next = [&](std::size_t size) { return Span{std::exchange(used, used + size), size}; };
    std::size_t switches = info.switches.size();
    for (const Schedule& schedule : model.schedules) switches += schedule.is_periodic ? 1 : schedule.timings.size();
    return {.window = next(info.states * points() * (scheme && scheme->keeps_rates() ? 2 : 1)),
            .memory = next(loop ? loop->memory : 0),
            .rows = next(loop ? loop->rows : 0),
            .parameters = next(info.parameters),
            .modes = next(switches),
            .ranges = next(3 * switches),
            .growth = next(vectors()),
            .stretches = next(vectors()),
            .tallies = next(reports.tallies_marks ? marks() + 3 * reports.tallied_columns.size() : 0),
            .carries = next(reports.tallied_columns.size())};
}

double Task::least_atol() const { return number.least / number.epsilon; }

bool has_own_step(Family family) {
    return family == Family::Auto || family == Family::Taylor || family == Family::Dop853 || family == Family::Rodas5p;
}

Family family_in(Stage stage, const Task& task) {
    if (task.plan.method.family != Family::Auto) return task.plan.method.family;
    if (stage == Stage::Stiff) return Family::Rodas5p;
    const auto order = static_cast<std::size_t>(runtime::taylor::order_for(task.level));
    const std::size_t products = task.info.taylor_products;
    const bool is_small = products < max_series_numbers && (task.info.states + products) * order <= max_series_numbers;
    return is_small ? Family::Taylor : Family::Dop853;
}

int order_of_estimate(Family family, const Task& task) {
    switch (family) {
        case Family::Taylor: return runtime::taylor::order_for(task.level);
        case Family::Dop853: return runtime::dop853::estimate_order;
        case Family::Rodas5p: return runtime::rodas::estimate_order;
        default: return task.plan.method.order;
    }
}

void refuse(std::string_view what, std::string_view remedy) {
    throw Error(fmt::format("a device does not serve {}; {}", what, remedy.empty() ? "sweep on the CPU" : remedy));
}

void refuse_size(const Task& task) {
    refuse("so large a model by " + task.plan.method.name, "take dop853, or sweep on the CPU");
}

void require_servable(const CheckedModel& model, const runtime::ModelInfo& info) {
    if (!info.channels.empty()) refuse("delays");
    if (info.unknowns + info.eliminated > 0) refuse("constraints");
    if (info.states > max_states)
        refuse(fmt::format("over {} states, tangents included, and this has {}", max_states, info.states));
    if (std::ranges::any_of(info.events, &runtime::EventInfo::waits)) refuse("a delayed event");
    const auto is_written = [](const Event* event) { return !event->is_derived; };
    if (info.events_take_turns && std::ranges::any_of(model.all_events(), is_written)) refuse("the events of SBML");
    if (info.directions > 0 && has_jumps(info)) refuse("exponents or sensitivities through events and jumps");
}

void require_servable(const Task& task) {
    require_servable_method(task);
    if (task.layout().modes.size > max_switches)
        refuse(fmt::format("over {} conditions and scheduled times", max_switches));
    require_servable_formulas(task);
}

}  // namespace odec::compiler::device
