#include "compiler/steps/kernels.hpp"

#include <utility>

#include "compiler/lowering/fusing.hpp"
#include "compiler/lowering/looped_sums.hpp"
#include "compiler/lowering/masks.hpp"
#include "compiler/lowering/short_delays.hpp"
#include "compiler/lowering/sliding.hpp"
#include "compiler/lowering/tangents.hpp"
#include "compiler/model/singularities.hpp"
#include "compiler/steps/controlled_loop.hpp"
#include "compiler/steps/resolution.hpp"
#include "compiler/steps/screening.hpp"
#include "compiler/symbolic/borders.hpp"
#include "compiler/symbolic/regroup.hpp"
#include "compiler/symbolic/scales.hpp"
#include "compiler/symbolic/sums.hpp"
#include "compiler/symbolic/taylor.hpp"

namespace odec::compiler {
namespace {

using runtime::KernelKind;

constexpr std::size_t max_surveyed_cost = 800;
// Past this, the rates of the tangents are quicker to get from the Jacobian, and far quicker to compile.
constexpr std::size_t max_written_tangent_cost = 1500;

Blueprint giving(std::initializer_list<std::span<const NodeId>> results) {
    Blueprint blueprint;
    for (const auto& values : results) blueprint.routine.store(Space::Result, blueprint.routine.stores.size(), values);
    return blueprint;
}

void add_matrix(Blueprint& blueprint, SymbolicMatrix matrix) {
    blueprint.routine.store(Space::Result, blueprint.routine.stores.size(), matrix.entries);
    blueprint.patterns.push_back({std::move(matrix.row_starts), std::move(matrix.columns)});
}

Blueprint higher_derivatives(const Dynamics& d, bool wants_jacobians) {
    const Nodes first = total_derivative(d.graph, d.rates, d.rates);
    const Nodes second = total_derivative(d.graph, first, d.rates);
    Blueprint blueprint;
    if (!wants_jacobians) {
        const runtime::DerivativesLayout layout(d.size);
        blueprint.store(layout.first, first);
        blueprint.store(layout.second, second);
        return blueprint;
    }
    Nodes both = first;
    both.insert(both.end(), second.begin(), second.end());
    add_matrix(blueprint, d.bordered_solver_jacobian(both));
    return blueprint;
}

/// A Jacobian has to write out the sums that stay loops, which takes a microsecond and some 300 bytes for each term.
bool has_too_many_terms(const Dynamics& d, bool insists) {
    constexpr std::size_t max_terms = 50'000;
    constexpr std::size_t max_insisted_terms = 2'000'000;
    // A few sums over all the states cost no more than the model itself did.
    constexpr std::size_t terms_per_state = 16;
    return count_looped_terms(d.graph, d.rates) >
           std::max(insists ? max_insisted_terms : max_terms, terms_per_state * d.size);
}

Blueprint plain_jacobian(const Dynamics& d) {
    Blueprint blueprint;
    add_matrix(blueprint, d.solver_jacobian(d.rates));
    return blueprint;
}

Blueprint time_derivative(const Dynamics& d) { return giving({total_derivative(d.graph, d.rates, d.zeros())}); }

Blueprint jacobian_product(const Dynamics& d) {
    return giving({directional_derivative(d.graph, d.rates, [&](Space space, std::size_t index) {
        const bool moves = space == Space::State && d.rates[index] != Graph::zero;
        return moves ? d.graph.variable(Space::Extra, index) : Graph::zero;
    })});
}

/// A derivative takes about twice the operations of what it is taken of.
std::size_t with_tangents(std::size_t cost, const Lowered& lowered) {
    return cost * (1 + 2 * lowered.directions.size());
}

std::optional<Blueprint> rates(Graph& graph, const Lowered& lowered, const runtime::KernelRequest& request) {
    Nodes own = lowered.switched.rates;
    if (const std::span rows = std::span(own).last(lowered.constraints.count); !rows.empty()) {
        const Nodes constraints(rows.begin(), rows.end());
        std::ranges::fill(rows, Graph::zero);
        std::ranges::copy(total_derivative(graph, constraints, own), rows.begin());
    }
    if (!request.with_tangents) return giving({request.as_written ? lowered.written_rates : cheapest_form(graph, own)});
    if (with_tangents(Dynamics(graph, own).cost(), lowered) > max_written_tangent_cost) return std::nullopt;
    return giving({cheapest_form(graph, lowered.with_tangents(graph, own))});
}

Blueprint tangent_field(Graph& graph, const Lowered& lowered, Overflow overflow) {
    const Nodes& rates = lowered.switched.rates;
    Blueprint blueprint;
    add_matrix(blueprint, bordered_jacobian(graph, rates, rates.size(), [&](Graph&, std::span<const NodeId> rows) {
                   return tangent_matrix(graph, rows, lowered.directions, rows.size(), overflow);
               }));
    return blueprint;
}

Blueprint switch_changes(Graph& graph, const Lowered& lowered) {
    const Nodes& functions = lowered.switched.functions;
    const Nodes all = with_tangent_rates(graph, functions, lowered.directions);
    return giving({std::span(all).subspan(functions.size())});
}

Blueprint switch_slopes(const Dynamics& d, const Switched& switched) {
    const runtime::SwitchSlopesLayout layout(d.size);
    return giving({directional_derivative(d.graph, switched.functions, [&](Space space, std::size_t index) {
        if (space == Space::State) return d.input(layout.x_change[index]).id;
        return space == Space::Clock ? d.input(layout.t_change).id : Graph::zero;
    })});
}

std::optional<Blueprint> switch_arguments(const Dynamics& d, const Switched& switched) {
    const Arguments arguments = find_arguments(d.graph, switched.functions);
    if (arguments.values.empty()) return std::nullopt;
    Blueprint blueprint = argument_values(d, arguments);
    blueprint.phases = arguments.phases;
    blueprint.distances = arguments.values.size() - arguments.phases;
    blueprint.enclosure = Enclosure(d.graph, switched.functions, arguments);
    return blueprint;
}

Blueprint masks(const Dynamics& d, const Switched& switched, const Nodes& invariants) {
    const runtime::MasksLayout layout(d.size, switched.switches.size(), switched.functions.size());
    Nodes roots = switched.functions;
    roots.insert(roots.end(), d.rates.begin(), d.rates.end());
    roots.insert(roots.end(), invariants.begin(), invariants.end());
    roots.insert(roots.end(), switched.triggers.begin(), switched.triggers.end());
    const Nodes unknown = depends_on_unknown(d.graph, switched, roots, d.inputs(layout.unknown));
    Nodes in_model(unknown.begin() + std::ssize(switched.functions), unknown.end());
    std::erase(in_model, Graph::zero);
    Blueprint blueprint;
    blueprint.store(layout.in_function, std::span(unknown).first(layout.functions));
    blueprint.store(layout.in_model, d.largest(in_model));
    return blueprint;
}

Blueprint edges(Graph& graph, const Switched& switched) {
    Nodes are_differences = roundings(graph, switched.edge_arguments);
    for (std::size_t k = 0; k < are_differences.size(); ++k)
        are_differences[k] = (100 * size_of({graph, switched.edge_arguments[k]}) < Expr(graph, are_differences[k])).id;
    return giving({switched.edge_arguments, switched.edge_errors, are_differences});
}

runtime::Pattern pattern_of(const std::vector<std::vector<int>>& rows) {
    runtime::Pattern pattern;
    for (const std::vector<int>& row : rows) {
        pattern.columns.insert(pattern.columns.end(), row.begin(), row.end());
        pattern.row_starts.push_back(static_cast<int>(pattern.columns.size()));
    }
    return pattern;
}

Blueprint constraints(Graph& graph, const Lowered& lowered) {
    const Constraints& of = lowered.constraints;
    const SymbolicMatrix& matrix = of.structure.by_unknowns;
    const std::span residuals = std::span(lowered.switched.rates).last(of.count);
    Blueprint blueprint = giving({residuals, roundings(graph, residuals), matrix.entries, of.barriers.values});
    std::vector<std::vector<int>> barriers(of.blocks.size());
    for (std::size_t k = 0; k < of.barriers.blocks.size(); ++k)
        barriers[of.barriers.blocks[k]].push_back(static_cast<int>(k));
    blueprint.patterns = {
        {matrix.row_starts, matrix.columns}, pattern_of(of.blocks), pattern_of(barriers), {of.level_starts}};
    blueprint.distances = of.barriers.divisors;
    blueprint.phases = of.barriers.values.size() - of.barriers.divisors;
    return blueprint;
}

/// A step in one kernel has neither a mass matrix nor a way to solve for the unknowns.
bool is_whole_step(KernelKind kind) {
    return kind == KernelKind::Corrector || kind == KernelKind::Rosenbrock || kind == KernelKind::FixedLoop ||
           kind == KernelKind::LinearLoop || kind == KernelKind::EsimmLoop || kind == KernelKind::ThirdDerivativeLoop;
}

bool needs_rates_of_unknowns(const runtime::KernelRequest& request) {
    switch (request.kind) {
        case KernelKind::Derivatives:
        case KernelKind::DerivativeJacobians:
        case KernelKind::ShiftedFactor:
        case KernelKind::ShiftedSolve:
        case KernelKind::ShiftedFilter: return true;
        default: return request.differentiates_constraints || runtime::is_part_of_a_step(request.kind);
    }
}

/// Builds the kernel for a model that has the equations of the request's regime as its own.
std::optional<Blueprint> build_in_regime(Graph& graph, Lowered regime, runtime::KernelRequest request) {
    const std::size_t count = regime.constraints.count;
    const Nodes as_they_stand = regime.switched.rates;
    if (count > 0) regime.switched.rates = differentiate_constraints(graph, regime.constraints, as_they_stand);
    if (!request.sliding.empty()) {
        std::optional<Switched> sliding = with_sliding(graph, regime.switched, std::exchange(request.sliding, {}));
        if (!sliding) return std::nullopt;
        regime.switched = std::move(*sliding);
    }
    if (needs_rates_of_unknowns(request)) {
        regime.constraints = {};
    } else {
        std::ranges::copy(std::span(as_they_stand).last(count), std::span(regime.switched.rates).last(count).begin());
    }
    return build_kernel(graph, regime, request);
}

void separate_noise(CheckedModel& model, Lowered& lowered) {
    lowered.noises = model.noises.size();
    if (model.noises.empty()) return;
    lowered.noisy_rates = lowered.switched.rates;
    for (Nodes* rates : {&lowered.switched.rates, &lowered.written_rates})
        *rates = model.graph.substitute(
            *rates, [](Space space, std::size_t) { return space == Space::Extra ? Graph::zero : no_node; });
}

runtime::EventInfo describe_event(const CheckedModel& model, const Event& event) {
    runtime::EventInfo about{.stops = event.stops,
                             .line = event.line,
                             .marks_peaks = event.peaks_of != no_node,
                             .waits = event.wait != no_node,
                             .place = event.place,
                             .semantics = event.semantics,
                             .has_terms = event.has_terms()};
    // XPPAUT's events are crossings, which a state may well start beyond. A time that is due at once is a trap.
    about.warns_at_start = !event.is_derived &&
                           (model.dialect != Dialect::Xppaut || model.graph.depends_on(event.condition, Space::Clock));
    for (const Assignment& set : event.assignments)
        about.targets.push_back({set.target == Space::Parameter, set.index});
    return about;
}

}  // namespace

/// A loop of steps waits on f's chain of operations, so each one saved shows.
Dynamics for_loop(Graph& graph, const Lowered& lowered) {
    const Nodes rates =
        hoist_signs(graph, share_reciprocals(graph, lowered.with_tangents(graph, lowered.switched.rates)));
    return {graph, lowered.may_fuse ? fuse_products(graph, rates) : rates, lowered.directions.size()};
}

Nodes Lowered::with_tangents(Graph& graph, const Nodes& rates) const {
    return with_tangent_rates(graph, rates, directions,
                              is_map ? std::span(nonnegative) : std::span<const std::size_t>());
}

Lowered lower(CheckedModel& model) {
    Lowered lowered{.directions = model.directions};
    const Nodes eliminated = model.unknowns > 0 ? eliminate_unknowns(model) : Nodes();
    lowered.eliminated = eliminated.size();
    for (const State& state : std::span(model.states).first(model.own_states())) {
        if (state.nonnegative) lowered.nonnegative.push_back(lowered.written_rates.size());
        lowered.written_rates.push_back(state.rate);
    }
    for (const Invariant& invariant : model.invariants) lowered.written_rates.push_back(invariant.value);
    for (const Output& output : model.outputs) lowered.outputs.push_back(output.value);
    lowered.outputs.insert(lowered.outputs.end(), eliminated.begin(), eliminated.end());
    lowered.written_rates =
        prepare_sums(model.graph, resolve_removable(model, lowered.written_rates, &lowered.coincidences));
    lowered.outputs = share_tables(model.graph, resolve_removable(model, lowered.outputs, &lowered.coincidences));
    if (model.graph.has_totals()) {
        Nodes conditions;
        for (const Event& event : model.events) conditions.push_back(event.condition);
        conditions = prepare_sums(model.graph, conditions);
        for (std::size_t i = 0; i < conditions.size(); ++i) model.events[i].condition = conditions[i];
    }
    lowered.may_fuse = !model.graph.has_totals() && !cancels_at_start(model, lowered.written_rates);
    lowered.switched = expose_switches(model, lowered.written_rates);
    lowered.is_map = model.is_map;
    separate_noise(model, lowered);
    if (model.unknowns > lowered.eliminated) {
        lowered.constraints = separate_constraints(model, lowered.switched);
        lowered.written_rates.resize(model.first_unknown());
        lowered.written_rates.resize(model.states.size(), Graph::zero);
    }
    for (const Delay& delay : model.delays) lowered.delayed_times.push_back(delay.time);
    if (!model.delays.empty() && !model.is_map && model.noises.empty()) {
        // The constraints are also solved at a jump, across which nothing may be tied.
        Nodes& all = lowered.switched.rates;
        const Nodes equations(all.begin(), all.end() - static_cast<std::ptrdiff_t>(lowered.constraints.count));
        std::ranges::copy(tie_short_delays(model, equations), all.begin());
    }
    if (model.noises.empty()) lowered.noisy_rates = lowered.switched.rates;
    lowered.arguments = find_arguments(model.graph, lowered.switched.rates);
    if (!model.is_map && model.noises.empty() && lowered.constraints.count == 0)
        lowered.screened = screened_functions(model.graph, lowered.switched);
    if (!lowered.screened.empty()) lowered.markers = marking_switches(model, lowered.switched);
    if (model.has_unit_tangents)
        lowered.looped_vectors =
            runtime::count_looped_vectors(model.directions.size(), lowered.switched.switches, model.is_map);
    return lowered;
}

runtime::ModelInfo describe_model(CheckedModel& model, const Lowered& lowered) {
    runtime::ModelInfo info{.columns = {"t"},
                            .states = model.states.size(),
                            .parameters = model.parameters.size(),
                            .switches = lowered.switched.switches,
                            .screened = lowered.screened.size(),
                            .conditions = model.events.size(),
                            .triggers = lowered.switched.triggers.size(),
                            .unknowns = model.unknowns - lowered.eliminated,
                            .eliminated = lowered.eliminated,
                            .noises = model.noises.size(),
                            .is_map = model.is_map,
                            .channels = model.channels,
                            .delays_unknowns = model.delays_unknowns(),
                            .has_history = model.has_history,
                            .internals = model.internals,
                            .nonnegative = lowered.nonnegative,
                            .rate_cost = Dynamics(model.graph, lowered.switched.rates).cost(),
                            .looped_terms = count_looped_terms(model.graph, lowered.switched.rates),
                            .edges = lowered.switched.edge_arguments.size(),
                            .phases = lowered.arguments.phases,
                            .distances = lowered.arguments.values.size() - lowered.arguments.phases,
                            .has_unsampled_operations = !lowered.arguments.are_complete,
                            .has_branch_points = lowered.switched.has_branch_points || lowered.constraints.count > 0,
                            .has_taylor_series = TaylorRules::exist_for(model.graph, lowered.switched.rates),
                            .undefined_outputs = model.dialect == Dialect::Sbml ? runtime::UndefinedOutputs::AreOrdinary
                                                 : model.dialect == Dialect::Xppaut ? runtime::UndefinedOutputs::Warn
                                                                                    : runtime::UndefinedOutputs::Fail,
                            .events_take_turns = model.dialect == Dialect::Sbml,
                            .directions = model.directions.size(),
                            .has_unit_tangents = model.has_unit_tangents};
    info.rate_cost = with_tangents(info.rate_cost, lowered);
    if (info.has_taylor_series && info.unknowns == 0 && info.rate_cost <= max_surveyed_cost) {
        Graph scratch = model.graph;
        info.taylor_products =
            TaylorRules(scratch, lowered.with_tangents(scratch, lowered.switched.rates)).products().size();
    }
    for (const State& state : model.states) info.columns.push_back(state.name);
    for (const Output& output : model.outputs) info.columns.push_back(output.name);
    for (const Event& event : model.events) info.events.push_back(describe_event(model, event));
    for (const Schedule& schedule : model.schedules) {
        runtime::EventInfo& about = info.events.emplace_back(describe_event(model, schedule.event));
        about.timings = schedule.timings.size();
        about.first_timing = std::exchange(info.timings, info.timings + about.timings);
        about.is_periodic = schedule.is_periodic;
    }
    for (const Invariant& invariant : model.invariants) info.invariants.push_back(invariant.about);
    for (const Delay& delay : model.delays) info.delay_lines.push_back(delay.line);
    return info;
}

std::optional<Blueprint> build_kernel(Graph& graph, const Lowered& lowered, const runtime::KernelRequest& request) {
    const Switched& switched = lowered.switched;
    const bool has_unknowns = lowered.constraints.count > 0;
    if (has_unknowns && is_whole_step(request.kind)) return std::nullopt;
    if (!request.sliding.empty() || (has_unknowns && needs_rates_of_unknowns(request)))
        return build_in_regime(graph, lowered, request);
    const Nodes& invariants = lowered.constraints.invariants;
    const auto all_rates = [&] { return lowered.with_tangents(graph, switched.rates); };
    const StepChecks checks{lowered.arguments, switched.has_branch_points, lowered.screened, lowered.markers,
                            lowered.looped_vectors};
    // The Taylor rules share divisions in their own way.
    const auto for_taylor = [&] { return Dynamics(graph, all_rates()); };
    const auto dynamics = [&] {
        if (request.as_written) return Dynamics(graph, lowered.written_rates);
        if ((request.kind == KernelKind::Jacobian || request.kind == KernelKind::JacobianProduct) &&
            !request.with_tangents)
            return Dynamics(graph, share_reciprocals(graph, switched.rates));
        return Dynamics(graph, share_reciprocals(graph, all_rates()), lowered.directions.size());
    };
    switch (request.kind) {
        case KernelKind::Rates: return rates(graph, lowered, request);
        case KernelKind::Residuals: return giving({cheapest_form(graph, switched.rates)});
        case KernelKind::TangentField: return tangent_field(graph, lowered, Overflow::Spreads);
        case KernelKind::SaturatedTangentField: return tangent_field(graph, lowered, Overflow::Saturates);
        case KernelKind::SwitchChanges: return switch_changes(graph, lowered);
        case KernelKind::Jacobian: break;
        case KernelKind::PlainJacobian: return plain_jacobian(Dynamics(graph, switched.rates));
        case KernelKind::Derivatives: return higher_derivatives(dynamics(), false);
        case KernelKind::TimeDerivative: return time_derivative(Dynamics(graph, all_rates()));
        case KernelKind::DerivativeJacobians: return higher_derivatives(dynamics(), true);
        case KernelKind::JacobianProduct: return jacobian_product(dynamics());
        case KernelKind::Outputs: return giving({lowered.outputs});
        case KernelKind::Switches: return giving({switched.functions});
        case KernelKind::SwitchSlopes: return switch_slopes(Dynamics(graph, switched.rates), switched);
        case KernelKind::SwitchArguments: return switch_arguments(Dynamics(graph, switched.rates), switched);
        case KernelKind::Masks: return masks(Dynamics(graph, all_rates()), switched, invariants);
        case KernelKind::Triggers: return giving({switched.triggers});
        case KernelKind::Arguments: return argument_values(Dynamics(graph, switched.rates), lowered.arguments);
        case KernelKind::LoopExcess: return loop_excess(Dynamics(graph, switched.rates), lowered.arguments);
        case KernelKind::SwitchLoopExcess:
            return loop_excess(Dynamics(graph, switched.rates), find_arguments(graph, switched.functions));
        case KernelKind::DelayedTimes: return giving({lowered.delayed_times});
        case KernelKind::Constraints: return constraints(graph, lowered);
        case KernelKind::Edges: return edges(graph, switched);
        case KernelKind::Invariants: return giving({invariants, roundings(graph, invariants)});
        case KernelKind::Recurrence:
        case KernelKind::RecurrenceLoop: return recurrence(dynamics(), lowered, request);
        case KernelKind::Magnitudes: return giving({magnitudes(graph, lowered.written_rates)});
        case KernelKind::Cd: return cd_steps(Dynamics(graph, unroll(graph, dynamics().rates)), request);
        case KernelKind::Corrector: return corrector_step(dynamics(), request.corrector);
        case KernelKind::Series: return series_terms(dynamics(), request.is_hybrid);
        case KernelKind::SeriesNewton: return series_newton(dynamics(), request.is_hybrid);
        case KernelKind::ShiftedFactor:
        case KernelKind::ShiftedSolve:
        case KernelKind::ShiftedFilter: return shifted_lu(dynamics(), request);
        case KernelKind::Rosenbrock: return rosenbrock_step(dynamics(), checks);
        case KernelKind::TaylorStep: return taylor_step(for_taylor(), checks, request);
        case KernelKind::TaylorCrossing: return taylor_crossing(for_taylor(), checks, request.order);
        case KernelKind::TaylorFirst: return taylor_order(Dynamics(graph, unroll(graph, all_rates())), true);
        case KernelKind::TaylorNext: return taylor_order(Dynamics(graph, unroll(graph, all_rates())), false);
        case KernelKind::LinearLoop:
        case KernelKind::EsimmLoop:
        case KernelKind::ThirdDerivativeLoop:
            return controlled_loop({graph, hoist_signs(graph, dynamics().rates), lowered.directions.size()}, checks,
                                   request);
        case KernelKind::FixedLoop: return fixed_loop(for_loop(graph, lowered), checks, request);
    }
    const Dynamics d = dynamics();
    if (!request.as_written && has_too_many_terms(d, request.insists)) return std::nullopt;
    Blueprint blueprint;
    add_matrix(blueprint, request.as_written ? jacobian(graph, d.rates) : d.bordered_solver_jacobian(d.rates));
    return blueprint;
}

}  // namespace odec::compiler
