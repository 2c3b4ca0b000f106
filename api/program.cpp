#include "api/program.hpp"

#include <algorithm>
#include <chrono>
#include <cstdlib>

#include "compiler/codegen/generate.hpp"
#include "compiler/codegen/sum_stages.hpp"
#include "compiler/steps/cell_kernels.hpp"
#include "compiler/symbolic/scales.hpp"
#include "runtime/support/fork_guard.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::detail {
namespace {

using compiler::NodeId;
using compiler::Nodes;
using compiler::Space;
using Clock = std::chrono::steady_clock;

// From this cost of f on, deriving a kernel may take long enough to be worth interrupting.
constexpr std::size_t min_interrupted_cost = 1000;

double seconds_since(Clock::time_point began) { return std::chrono::duration<double>(Clock::now() - began).count(); }

void evaluate(const compiler::Tape& tape, runtime::Setup& setup, double t, const double* x, double* out) {
    std::array<double, 2> clock{t};
    clock[compiler::firings_on_clock] = setup.firings;
    const compiler::Inputs inputs(setup.parameters.data(), clock.data(), x, nullptr, setup.instant.data());
    tape.evaluate(inputs.with(setup.past), out, setup.scratch);
}

Nodes terms_of(compiler::Graph& graph, const compiler::Event& event) {
    Nodes terms{event.priority, event.tie_breaker};
    std::ranges::replace(terms, compiler::no_node, graph.constant(-std::numeric_limits<double>::infinity()));
    for (const compiler::Assignment& assignment : event.assignments) terms.push_back(assignment.factor);
    return terms;
}

/// For each formula: whether it reads one of the marked parameters.
std::vector<bool> read_any(compiler::Graph& graph, const Nodes& formulas, const std::vector<bool>& parameters) {
    const compiler::Subgraph part = graph.subgraph(formulas);
    std::vector<bool> reads(part.nodes.size());
    for (std::size_t at = 0; at < reads.size(); ++at) {
        const compiler::Node node = graph[part.nodes[at]];
        const auto is_marked = [&](std::uint32_t operand) { return operand != compiler::no_node && reads[operand]; };
        reads[at] = node.op == compiler::Op::Variable ? node.space == Space::Parameter && parameters[node.index]
                                                      : std::ranges::any_of(part.operands[at], is_marked);
    }
    std::vector<bool> found;
    found.reserve(formulas.size());
    for (const std::uint32_t root : part.roots) found.push_back(reads[root]);
    return found;
}

}  // namespace

Program::Program(compiler::CheckedModel checked, bool use_cache, double seconds,
                 const std::shared_ptr<const compiler::CellModel>& cells)
    : model_(std::move(checked)) {
    const char* const when = std::getenv("ODEC_COMPILE");
    backend_.compiles_at_once = when != nullptr && std::string_view(when) == "at-once";
    backend_.uses_cache = use_cache;
    const auto began = Clock::now();
    lower(cells);
    Nodes initial;
    for (const compiler::State& state : model_.states) initial.push_back(state.initial);
    for (const compiler::Parameter& parameter : model_.parameters) {
        if (!parameter.is_internal) parameters_.push_back(parameter.name);
    }
    for (std::size_t i = 0; i < model_.parameters.size(); ++i) {
        const compiler::Parameter& parameter = model_.parameters[i];
        if (!parameter.is_internal || chooses_random_numbers(parameter.name))
            parameter_index_.emplace(parameter.name, i);
    }
    initial_ = compiler::Tape(model_.graph, initial);
    span_ = compiler::Tape(model_.graph, Nodes{model_.start, model_.end});
    Nodes timings;
    for (const compiler::Schedule& schedule : model_.schedules)
        timings.insert(timings.end(), schedule.timings.begin(), schedule.timings.end());
    timings_ = compiler::Tape(model_.graph, timings);
    for (const compiler::Event* event : model_.all_events()) {
        if (event->wait != compiler::no_node) waits_.try_emplace(jumps_.size(), model_.graph, Nodes{event->wait});
        if (!event->wait_changes.empty()) wait_changes_.try_emplace(jumps_.size(), model_.graph, event->wait_changes);
        if (event->has_terms()) terms_.try_emplace(jumps_.size(), model_.graph, terms_of(model_.graph, *event));
        Nodes values;
        for (const compiler::Assignment& assignment : event->assignments) values.push_back(assignment.value);
        jumps_.emplace_back(model_.graph, values);
    }
    for (std::size_t s = 0; s < model_.schedules.size() && info_.directions > 0; ++s)
        timing_changes_.emplace_back(model_.graph, model_.schedules[s].timing_changes);
    Nodes units;
    for (const compiler::Alias& alias : model_.aliases) {
        alias_index_.emplace(alias.name, units.size());
        units.push_back(alias.meaning.value);
    }
    if (!units.empty()) alias_units_ = compiler::Tape(model_.graph, units);
    Nodes coincidences = lowered_.coincidences;
    std::ranges::copy(compiler::magnitudes(model_.graph, lowered_.coincidences), std::back_inserter(coincidences));
    coincidences_ = compiler::Tape(model_.graph, coincidences);
    sort_parameters();
    find_followers();
    backend_.seconds = seconds + seconds_since(began);
}

Program::~Program() = default;

void Program::lower(const std::shared_ptr<const compiler::CellModel>& cells) {
    if (cells) cells_ = compiler::lower_cells(model_, cells);
    if (cells_) {
        info_ = compiler::describe_cells(model_, *cells_);
        return;
    }
    if (cells) {
        std::vector<double> usual = std::move(model_.usual_parameters);
        model_ = cells->write_out();
        model_.usual_parameters = std::move(usual);
    }
    if (model_.unknowns > 0) as_checked_ = model_;
    lowered_ = compiler::lower(model_);
    info_ = compiler::describe_model(model_, lowered_);
}

const compiler::CheckedModel& Program::model() const {
    if (!cells_) return outline();
    if (!is_written_out_) {
        // Writing out may call the host, so no lock is held, and two threads may both do it.
        compiler::CheckedModel flat = cells_->model->write_out();
        flat.usual_parameters = model_.usual_parameters;
        std::call_once(has_written_out_, [&] { written_out_ = std::move(flat); });
        is_written_out_ = true;
    }
    return *written_out_;
}

const std::vector<std::string>& Program::states() const {
    std::call_once(has_states_, [&] {
        const auto names = std::span(info_.columns).subspan(1, info_.states);
        states_.assign(names.begin(), names.end());
    });
    return states_;
}

void Program::sort_parameters() {
    // Kahn's algorithm on the definitions' nodes, where a parameter's variable waits for its definition.
    compiler::Graph& graph = model_.graph;
    Nodes definitions;
    for (const compiler::Parameter& parameter : model_.parameters) definitions.push_back(parameter.value);
    const compiler::Subgraph part = graph.subgraph(definitions);
    std::vector<std::vector<std::uint32_t>> users(part.nodes.size());
    std::vector<std::size_t> waiting(part.nodes.size());
    std::vector<std::size_t> depth(part.nodes.size());
    std::vector<std::uint32_t> ready;
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) {
        const compiler::Node node = graph[part.nodes[at]];
        auto needs = part.operands[at];
        if (node.op == compiler::Op::Variable && node.space == Space::Parameter) needs[0] = part.roots[node.index];
        for (const std::uint32_t need : needs) {
            if (need == compiler::no_node) continue;
            users[need].push_back(at);
            ++waiting[at];
        }
        if (waiting[at] == 0) ready.push_back(at);
    }
    for (std::size_t next = 0; next < ready.size(); ++next) {
        for (const std::uint32_t user : users[ready[next]]) {
            const std::size_t further = graph[part.nodes[user]].op == compiler::Op::Variable ? 1 : 0;
            depth[user] = std::max(depth[user], depth[ready[next]] + further);
            if (--waiting[user] == 0) ready.push_back(user);
        }
    }
    for (std::size_t i = 0; i < definitions.size(); ++i) {
        levels_.resize(std::max(levels_.size(), depth[part.roots[i]] + 1));
        levels_[depth[part.roots[i]]].parameters.push_back(i);
    }
    for (Level& level : levels_) {
        Nodes values;
        for (const std::size_t i : level.parameters) values.push_back(definitions[i]);
        level.values = compiler::Tape(graph, values);
    }
}

void Program::find_followers() {
    if (info_.events.empty()) return;
    compiler::Graph& graph = model_.graph;
    const std::vector<bool> changes = model_.changing_parameters();
    Nodes formulas;
    for (const compiler::Parameter& parameter : model_.parameters) formulas.push_back(parameter.value);
    const std::vector<bool> follows = read_any(graph, formulas, changes);
    for (const Level& level : levels_) {
        Level part;
        std::ranges::copy_if(level.parameters, std::back_inserter(part.parameters), [&](auto i) { return follows[i]; });
        if (part.parameters.empty()) continue;
        Nodes values;
        for (const std::size_t i : part.parameters) values.push_back(formulas[i]);
        part.values = compiler::Tape(graph, values);
        followers_.push_back(std::move(part));
    }
    if (followers_.empty()) return;
    Nodes values;
    std::vector<std::size_t> events;
    for (std::size_t k = 0; const compiler::Event* event : model_.all_events()) {
        for (const compiler::Assignment& assignment : event->assignments) values.push_back(assignment.value);
        events.resize(values.size(), k++);
    }
    const std::vector<bool> reads = read_any(graph, values, follows);
    for (std::size_t k = 0; k < reads.size(); ++k) info_.events[events[k]].reads_followers |= reads[k];
}

void Program::derive_parameters(runtime::Setup& setup) const { derive_levels(levels_, setup); }

void Program::derive_followers(runtime::Setup& setup) const { derive_levels(followers_, setup); }

void Program::derive_levels(const std::vector<Level>& levels, runtime::Setup& setup) {
    for (const Level& level : levels) {
        setup.derived.resize(level.parameters.size());
        evaluate(level.values, setup, 0, nullptr, setup.derived.data());
        for (std::size_t k = 0; k < level.parameters.size(); ++k) {
            if (!setup.given[level.parameters[k]]) setup.parameters[level.parameters[k]] = setup.derived[k];
        }
    }
}

std::shared_ptr<const Program> Program::variant_for(runtime::Setup& setup) const {
    const std::size_t count = coincidence_count();
    std::vector<double> values(2 * count);
    if (cells_) {
        cells_->coincidences.evaluate(*cells_->model, setup.parameters.data(), 0, values.data(), setup.scratch);
    } else {
        evaluate(coincidences_, setup, 0, nullptr, values.data());
    }
    std::vector<bool> vanishes(count);
    for (std::size_t k = 0; k < count; ++k) vanishes[k] = compiler::vanishes(values[k], values[count + k]);
    if (std::ranges::count(vanishes, true) == 0) return nullptr;
    const ForkGuard guard;
    const std::scoped_lock lock(backend_.mutex);
    std::shared_ptr<const Program>& variant = variants_[vanishes];
    if (!variant) {
        compiler::CheckedModel checked = outline();
        checked.usual_parameters = setup.parameters;
        variant = std::make_shared<const Program>(std::move(checked), uses_cache(), compile_seconds(),
                                                  cells_ ? cells_->model : nullptr);
    }
    return variant;
}

void Program::initial_state(runtime::Setup& setup, double t, double* x) const {
    if (!cells_) return evaluate(initial_, setup, t, nullptr, x);
    std::fill_n(x, info_.states, 0.0);
    cells_->initial.evaluate(*cells_->model, setup.parameters.data(), t, x, setup.scratch);
}

void Program::rate_magnitudes(runtime::Setup& setup, double t, const double* x, double* out) const {
    if (cells_ || info_.looped_terms > 0) {
        runtime::Kernel compiled(*kernel({.kind = runtime::KernelKind::Magnitudes}), nullptr, setup.past);
        compiled.bind(setup.parameters.data(), setup.scratch);
        return compiled(t, x, out);
    }
    const bool which = setup.watches_tangents;
    std::call_once(has_magnitudes_[which], [&] {
        const InterruptScope none({});
        compiler::Graph graph = model_.graph;
        const Nodes rates = watched(graph, lowered_.written_rates, which);
        magnitudes_[which] = compiler::Tape(graph, compiler::magnitudes(graph, rates));
    });
    evaluate(magnitudes_[which], setup, t, x, out);
}

const compiler::Enclosure& Program::enclosure(bool with_tangents) const {
    std::call_once(has_enclosure_[with_tangents], [&] {
        const InterruptScope none({});
        compiler::Graph graph = model_.graph;
        const Nodes rates = watched(graph, lowered_.switched.rates, with_tangents);
        enclosures_[with_tangents] = compiler::Enclosure(graph, rates, lowered_.arguments);
    });
    return enclosures_[with_tangents];
}

void Program::bound_effects(runtime::Setup& setup, const runtime::Box& box, double* out) const {
    if (cells_) return cells_->arguments.bound_effects(setup.parameters.data(), box, out, setup.scratch);
    enclosure(setup.watches_tangents).bound_effects(setup.parameters.data(), box, out, setup.scratch);
}

void Program::prepare(runtime::Setup& setup, double t, const double* x) const {
    // No tape or enclosure has more nodes than the graph, or needs more numbers than this for each.
    constexpr std::size_t numbers_for_a_node = 16;
    std::vector<double> magnitudes(info_.states);
    rate_magnitudes(setup, t, x, magnitudes.data());
    if (!cells_ && !info_.is_always_resolved()) std::ignore = enclosure(setup.watches_tangents);
    setup.scratch.reserve(setup.scratch.size() + numbers_for_a_node * model_.graph.size());
    setup.derived.reserve(info_.parameters);
}

Nodes Program::watched(compiler::Graph& graph, const Nodes& rates, bool with_tangents) const {
    return with_tangents ? lowered_.with_tangents(graph, rates) : rates;
}

void Program::timing_changes(std::size_t event, runtime::Setup& setup, double* out) const {
    evaluate(timing_changes_[event - info_.conditions], setup, 0, nullptr, out);
}

void Program::wait_changes(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const {
    evaluate(wait_changes_.at(event), setup, t, x, out);
}

void Program::timings(runtime::Setup& setup, double* out) const { evaluate(timings_, setup, 0, nullptr, out); }

double Program::wait(std::size_t event, runtime::Setup& setup, double t, const double* x) const {
    double length = 0;
    evaluate(waits_.at(event), setup, t, x, &length);
    return length;
}

void Program::terms(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const {
    evaluate(terms_.at(event), setup, t, x, out);
}

double Program::alias_unit(std::size_t alias, runtime::Setup& setup, double t, const double* x) const {
    std::vector<double> units(model_.aliases.size());
    evaluate(alias_units_, setup, t, x, units.data());
    return units[alias];
}

void Program::jump(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const {
    evaluate(jumps_[event], setup, t, x, out);
}

std::array<double, 2> Program::span(runtime::Setup& setup) const {
    std::array<double, 2> ends{};
    evaluate(span_, setup, 0, nullptr, ends.data());
    return ends;
}

const runtime::CompiledKernel* Program::kernel(const runtime::KernelRequest& request) const {
    const auto find_known = [&] {
        return std::ranges::find(kernels_, request, &decltype(kernels_)::value_type::first);
    };
    {
        const ForkGuard guard;
        const std::scoped_lock lock(backend_.mutex);
        if (const auto known = find_known(); known != kernels_.end()) return known->second.get();
    }
    const runtime::CompiledKernel* found = nullptr;
    backend_.run(info_.rate_cost >= min_interrupted_cost, [&] {
        auto known = find_known();
        if (known == kernels_.end()) known = kernels_.emplace(known, request, derive(request));
        found = known->second.get();
    });
    return found;
}

std::optional<compiler::Blueprint> Program::build(compiler::Graph& graph, const runtime::KernelRequest& request) const {
    return cells_ ? compiler::build_kernel(graph, *cells_, request) : compiler::build_kernel(graph, lowered_, request);
}

// Each kernel grows its own copy of the graph, so that its code never depends on which kernels came before.
std::unique_ptr<TieredKernel> Program::derive(const runtime::KernelRequest& request) const {
    compiler::Graph graph = model_.graph;
    auto blueprint = build(graph, request);
    if (!blueprint) return nullptr;
    blueprint->routine.width = request.width;
    return std::make_unique<TieredKernel>(backend_, std::move(graph), std::move(*blueprint), info_.parameters);
}

std::string Program::llvm_ir(const runtime::KernelRequest& request) const {
    compiler::Graph graph = model_.graph;
    const auto blueprint = build(graph, request);
    if (!blueprint) return "";
    if (blueprint->cells) return compiler::generate_cell_loops(graph, *blueprint->cells).ir;
    std::string ir;
    const compiler::StagedRoutine staged = compiler::stage_sums(graph, blueprint->routine);
    for (const compiler::SumStage& stage : staged.stages) ir += stage.loops.ir + "\n";
    return ir + compiler::generate(graph, staged.rest).ir;
}

std::optional<std::size_t> Program::find(const Index& index, std::string_view name) const {
    std::string key(name);
    if (model_.dialect == Dialect::Xppaut) {
        for (char& letter : key)
            letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    }
    const auto found = index.find(key);
    return found == index.end() ? std::nullopt : std::optional(found->second);
}

std::optional<std::size_t> Program::column_index(std::string_view name) const {
    std::call_once(has_column_index_, [&] {
        column_index_.reserve(info_.columns.size());
        for (std::size_t i = 0; i < info_.columns.size(); ++i) column_index_.emplace(info_.columns[i], i);
    });
    return find(column_index_, name);
}

std::optional<std::size_t> Program::alias_index(std::string_view name) const { return find(alias_index_, name); }

std::optional<std::size_t> Program::parameter_index(std::string_view name) const {
    return find(parameter_index_, name);
}

std::optional<std::size_t> Program::state_index(std::string_view name) const {
    const auto column = column_index(name);
    return column && *column >= 1 && *column <= info_.states ? std::optional(*column - 1) : std::nullopt;
}

}  // namespace odec::detail
