#include <cmath>

#include "api/access.hpp"
#include "api/run.hpp"
#include "compiler/text/unicode.hpp"

namespace odec {
namespace detail {

struct Saved {
    std::shared_ptr<const Program> program;
    Options options;
    runtime::Pool::Owner pool;
    runtime::Checkpoint checkpoint;
};

namespace {

enum HandleKind : std::uint8_t { OfState, OfParameter, OfOutput, OfAlias, OfIdleSetting };

/// The start, the span and the parameters come with a checkpoint.
bool steps_alike(const Options& a, const Options& b) {
    const auto longest_step = [](const Options& of) {
        const auto found = of.set.find(max_step_setting);
        return found != of.set.end() ? found->second : 0;
    };
    const bool has_same_formula =
        a.formula.has_value() == b.formula.has_value() &&
        (!a.formula || (a.formula->rho == b.formula->rho && a.formula->sigma == b.formula->sigma));
    return a.method == b.method && a.step == b.step && a.rtol == b.rtol && a.atol == b.atol &&
           a.corrector == b.corrector && a.base == b.base && a.cd_order == b.cd_order && has_same_formula &&
           longest_step(a) == longest_step(b);
}

}  // namespace
}  // namespace detail

using PoolScope = runtime::Pool::Scope;

Integrator::Integrator(const Model& model, const Options& options)
    : run_(std::make_unique<detail::Run>(detail::Access::shared_program(model), options)) {
    // A host that steps may be keeping time, and must not wait for LLVM on the way.
    run_->driver.problem().use_native();
}

Integrator::Integrator(std::unique_ptr<detail::Run> run) : run_(std::move(run)) {}

Integrator::Integrator(Integrator&&) noexcept = default;
Integrator& Integrator::operator=(Integrator&&) noexcept = default;
Integrator::~Integrator() = default;

void Integrator::prepare() { run_->prepare(); }

bool Integrator::step() {
    const PoolScope scope(run_->pool.get());
    return run_->driver.step();
}

bool Integrator::advance_to(double time) {
    if (!std::isfinite(time)) throw Error("the time to advance to must be finite");
    const PoolScope scope(run_->pool.get());
    return run_->driver.advance_to(time);
}

Outcome Integrator::finish(const RowCallback& on_row) {
    run_->driver.finish(run_->start.rows, on_row);
    return outcome();
}

void Integrator::log_steps(StepCallback on_step) { run_->driver.problem().log.send_to(std::move(on_step)); }

Integrator::Handle Integrator::handle(std::string_view name) const {
    const detail::Program& program = *run_->program;
    const auto made = [&](detail::HandleKind kind, std::size_t index) {
        Handle found;
        found.model_ = run_->model.get();
        found.kind_ = kind;
        found.index_ = index;
        return found;
    };
    const bool is_input = program.state_index(name) || program.alias_index(name) || program.parameter_index(name);
    if (const auto column = is_input ? std::nullopt : program.column_index(name))
        return made(detail::OfOutput, *column);
    const auto [slot, value, alias] = detail::setting_of(program, name, 0);
    if (alias) return made(detail::OfAlias, *alias);
    if (slot.is_idle) return made(detail::OfIdleSetting, 0);
    return made(slot.is_parameter ? detail::OfParameter : detail::OfState, slot.index);
}

void Integrator::change(Handle handle, double value, bool is_smooth) {
    if (handle.model_ != run_->model.get()) throw Error("the handle is not one of this model");
    const detail::Program& program = *run_->program;
    if (handle.kind_ == detail::OfOutput)
        throw Error(compiler::in_quotes(program.info().columns[handle.index_]) + " is an output, and cannot be set");
    const PoolScope scope(run_->pool.get());
    detail::Slot slot{handle.kind_ != detail::OfState, handle.index_, handle.kind_ == detail::OfIdleSetting};
    if (handle.kind_ == detail::OfAlias) {
        const compiler::Assignment& meaning = program.outline().aliases[handle.index_].meaning;
        slot = {meaning.target == compiler::Space::Parameter, meaning.index};
        value *= program.alias_unit(handle.index_, run_->driver.problem().setup, time(), state().data());
    }
    if (is_smooth && !slot.is_parameter) {
        throw Error(compiler::in_quotes(program.info().state_name(slot.index)) +
                    " is a state, which can be set; only a parameter can be fed");
    }
    run_->set({slot, value}, is_smooth ? runtime::Change::Smooth : runtime::Change::Abrupt);
}

void Integrator::set(std::string_view name, double value) { set(handle(name), value); }
void Integrator::set(Handle handle, double value) { change(handle, value, false); }
void Integrator::feed(Handle handle, double value) { change(handle, value, true); }
void Integrator::feed(std::string_view name, double value) { feed(handle(name), value); }

void Integrator::set_state(std::span<const double> state) {
    const std::size_t size = run_->program->info().states;
    if (state.size() != size)
        throw Error("the model has " + std::to_string(size) + " states, not " + std::to_string(state.size()));
    for (std::size_t i = 0; i < size; ++i) detail::require_finite(*run_->program, {{false, i}, state[i]});
    const PoolScope scope(run_->pool.get());
    run_->driver.disturb(state.data());
}

void Integrator::reset(const std::map<std::string, double>& set) {
    if (set.contains(max_step_setting)) throw Error("the longest step is fixed when an integrator is made");
    run_->reset(detail::settings_of(*run_->program, set));
}

Integrator::Checkpoint Integrator::save() {
    Checkpoint made;
    made.saved_ = std::make_shared<detail::Saved>(detail::Saved{run_->program, run_->options});
    const PoolScope scope(run_->pool.get());
    run_->driver.save(made.saved_->checkpoint);
    return made;
}

void Integrator::save(Checkpoint& into) {
    detail::Saved* saved = into.saved_.get();
    if (into.saved_.use_count() != 1 || saved->program != run_->program ||
        !detail::steps_alike(saved->options, run_->options)) {
        into.saved_ = std::make_shared<detail::Saved>(detail::Saved{run_->program, run_->options});
        saved = into.saved_.get();
    }
    if (run_->pool && !saved->pool) {
        saved->pool = runtime::Pool::make(run_->pool_bytes());
        saved->checkpoint.journal.reserve(run_->driver.problem());
    }
    const PoolScope scope(run_->pool.get());
    run_->driver.save(saved->checkpoint, saved->pool.get());
}

void Integrator::restore(const Checkpoint& saved) {
    if (!saved.saved_) throw Error("nothing has been saved in this checkpoint");
    if (saved.saved_->program != run_->program)
        throw Error("the checkpoint is of another model; both integrators must be made from one compiled model");
    if (!detail::steps_alike(saved.saved_->options, run_->options))
        throw Error("the checkpoint is of a run with another method, step or tolerance");
    const PoolScope scope(run_->pool.get());
    run_->driver.restore(saved.saved_->checkpoint);
}

double Integrator::time() const { return run_->driver.time(); }

std::span<const double> Integrator::state() const {
    const PoolScope scope(run_->pool.get());
    return {run_->driver.state(), run_->program->info().states};
}

/// A column comes before a parameter of the same name, whose handle must serve for setting it too.
double Integrator::get(std::string_view name) const {
    const auto column = run_->program->state_index(name) ? std::nullopt : run_->program->column_index(name);
    const PoolScope scope(run_->pool.get());
    return column ? run_->driver.row_at(time(), state().data())[*column] : get(handle(name));
}

double Integrator::get(Handle handle) const {
    if (handle.model_ != run_->model.get()) throw Error("the handle is not one of this model");
    const PoolScope scope(run_->pool.get());
    runtime::Setup& setup = run_->driver.problem().setup;
    switch (handle.kind_) {
        case detail::OfState: return state()[handle.index_];
        case detail::OfParameter: return setup.parameters[handle.index_];
        case detail::OfOutput: return run_->driver.row_at(time(), state().data())[handle.index_];
        case detail::OfAlias: {
            const compiler::Assignment& meaning = run_->program->outline().aliases[handle.index_].meaning;
            const double* values =
                meaning.target == compiler::Space::Parameter ? setup.parameters.data() : state().data();
            return values[meaning.index] / run_->program->alias_unit(handle.index_, setup, time(), state().data());
        }
        default: return 0;
    }
}

Outcome Integrator::outcome() const { return run_->outcome(); }

std::int64_t Integrator::starting_steps() const { return run_->driver.problem().starting_steps; }

}  // namespace odec
