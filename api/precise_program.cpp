#include "api/precise_program.hpp"

#include <fmt/format.h>

#include <chrono>

#include "api/access.hpp"
#include "compiler/codegen/interpreter.hpp"
#include "compiler/codegen/pairs.hpp"
#include "compiler/front_end.hpp"

#include "compiler/steps/standalone.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "compiler/symbolic/regroup.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/schemes/tables.hpp"

namespace odec::detail {
namespace {

// An operation becomes some fifteen on doubles, and a step or an order has several for each one of f.
constexpr std::size_t max_precise_cost = 100'000;
constexpr std::size_t max_precise_step_operations = 500'000;
constexpr std::size_t max_precisely_factored_states = 300;

std::string what_is_not_served(const Program& program) {
    const compiler::CheckedModel& model = program.outline();
    const runtime::ModelInfo& info = program.info();
    const auto calls = [&](compiler::Native::Role role) {
        return std::ranges::count(model.graph.natives(), role, &compiler::Native::role) > 0;
    };
    if (!model.special_kind().empty()) return std::string(model.special_kind());
    if (!info.events.empty()) return "a model with events";
    if (model.internals.key) return "a model with random draws";
    if (calls(compiler::Native::Role::Piece)) return "a model with tables";
    if (!info.nonnegative.empty()) return "a model with 'nonnegative' states";
    if (info.directions > 0) return "sensitivities or Lyapunov exponents";
    if (model.dialect == Dialect::Sbml) return "an SBML file, whose numbers are read as doubles; convert it first";
    if (!info.switches.empty()) {
        return fmt::format(
            "a condition that can change in a run, as the equation for '{}' has (if, abs, min, floor, …)",
            info.state_name(info.switches.front().state));
    }
    if (!program.text) return "a model with a host's functions";
    if (!info.has_taylor_series) return "lgamma, factorial or a Bessel function of a state or of t";
    if (info.rate_cost + info.looped_terms > max_precise_cost)
        return fmt::format("equations of more than {} operations", max_precise_cost);
    return "";
}

void refuse_precision(const std::string& what) {
    if (!what.empty()) throw Error("double-double does not serve " + what);
}

}  // namespace

PreciseProgram::PreciseProgram(const Model& rounded, const std::map<std::string, DoubleDouble>& constants)
    : model_(rounded), constants_(constants) {
    const auto began = std::chrono::steady_clock::now();
    const Program& program = Access::program(rounded);
    refuse_precision(what_is_not_served(program));
    if (!compiler::machine_fuses()) throw Error("double-double needs a processor with fused multiply-add");
    checked_ = compiler::read_precisely(program.text->bytes, program.text->options, program.text->files, constants);
    for (const auto& change : program.text->changes) change(checked_);
    compiler::Nodes roots;
    for (const compiler::NodeId* formula : checked_.formulas()) roots.push_back(*formula);
    for (const compiler::NodeId id : checked_.graph.subgraph(roots).nodes) {
        const compiler::Op op = checked_.graph[id].op;
        if (!compiler::has_precise_value(op))
            refuse_precision(fmt::format("the function {}", compiler::builtin(op).name));
    }
    const auto own_parameters =
        static_cast<std::size_t>(std::ranges::count(checked_.parameters, false, &compiler::Parameter::is_internal));
    if (!std::ranges::equal(checked_.states, program.states(), {}, &compiler::State::name) ||
        !std::ranges::equal(std::span(checked_.parameters).first(own_parameters), program.parameters(), {},
                            &compiler::Parameter::name) ||
        checked_.outputs.size() + checked_.states.size() + 1 != program.info().columns.size())
        throw Error("the model's ranges come out differently in double-double; write them with whole numbers");
    backend_.uses_cache = program.uses_cache();
    backend_.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

PreciseModel PreciseProgram::without_default_step() const {
    return PreciseModel(Access::changed(model_, [](compiler::CheckedModel& copy) { copy.defaults.step.reset(); }),
                        constants_);
}

compiler::Blueprint PreciseProgram::build(compiler::Graph& graph, const Request& request) const {
    compiler::Blueprint blueprint;
    compiler::Routine& routine = blueprint.routine;
    const auto give = [&](compiler::NodeId value) {
        routine.store(compiler::Space::Result, routine.stores.size(), value);
    };
    const auto give_each = [&](const auto& list, auto formula) {
        for (const auto& element : list) give(std::invoke(formula, element));
        return blueprint;
    };
    compiler::Nodes rates;
    for (const compiler::State& state : checked_.states) rates.push_back(state.rate);
    switch (request.part) {
        case Part::Parameters: return give_each(checked_.parameters, &compiler::Parameter::value);
        case Part::Span: return give_each(std::array{checked_.start, checked_.end}, std::identity());
        case Part::Start: return give_each(checked_.states, &compiler::State::initial);
        case Part::Outputs: return give_each(checked_.outputs, &compiler::Output::value);
        case Part::FirstOrder:
        case Part::NextOrder: return compiler::taylor_order({graph, rates}, request.part == Part::FirstOrder);
        case Part::Step: break;
    }
    using Kind = runtime::FixedScheme::Kind;
    const Kind kind = request.loop.scheme.kind;
    const compiler::Dynamics d(graph, compiler::share_reciprocals(graph, rates));
    const bool has_derivatives = kind == Kind::Tdhlm || kind == Kind::Tdmm;
    if ((has_derivatives || kind == Kind::Converge || request.base == Base::Midpoint) &&
        d.size > max_precisely_factored_states)
        refuse_precision(fmt::format("an implicit method on more than {} states", max_precisely_factored_states));
    const auto require_room = [](std::size_t operations) {
        if (operations > max_precise_step_operations)
            refuse_precision(fmt::format("a step of more than {} operations", max_precise_step_operations));
    };
    // These take some twenty times the operations of f or more, and are slow to derive for nothing.
    require_room(d.cost() * (has_derivatives ? 20 : runtime::evaluations_per_step(request.loop.scheme)));
    const compiler::Arguments unchecked;
    const compiler::Nodes unscreened;
    const std::vector<bool> unmarked;
    const compiler::StandaloneStep step = compiler::standalone_scheme(
        d, {unchecked, false, unscreened, unmarked, 0}, {request.loop, request.base, double_double_epsilon});
    for (const compiler::Nodes& part : {step.window, {step.failure.id}, step.guess, step.iterate})
        routine.store(compiler::Space::Result, routine.stores.size(), part);
    require_room(compiler::count_operations(graph, routine));
    blueprint.saved = step.guess.size();
    return blueprint;
}

const runtime::CompiledKernel& PreciseProgram::kernel(const Request& request) const {
    backend_.compiles_at_once = Access::program(model_).compiles_at_once();
    const runtime::CompiledKernel* found = nullptr;
    backend_.run(false, [&] {
        auto known = std::ranges::find(kernels_, request, &decltype(kernels_)::value_type::first);
        if (known == kernels_.end()) {
            compiler::Graph graph = checked_.graph;
            compiler::Blueprint blueprint = build(graph, request);
            compiler::Graph plain;
            blueprint.routine = compiler::in_pairs(graph, blueprint.routine, plain);
            const std::size_t parameters = 2 * runtime::in_quads(checked_.parameters.size());
            known = kernels_.emplace(
                known, request,
                std::make_unique<TieredKernel>(backend_, std::move(plain), std::move(blueprint), parameters));
        }
        found = known->second.get();
    });
    return *found;
}

}  // namespace odec::detail
