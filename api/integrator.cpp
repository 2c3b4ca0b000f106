#include <chrono>
#include <cmath>

#include "api/access.hpp"
#include "api/run.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec {
namespace detail {
namespace {

runtime::Plan with_atol_factor(runtime::Plan plan, double fraction) {
    plan.atol_factor = fraction;
    return plan;
}

/// A value that is set must act as it would in the model's text.
std::shared_ptr<const Program> suited_to(std::shared_ptr<const Program> model, const Options& options) {
    if (options.set.empty() || !model->may_have_variants()) return model;
    runtime::Setup setup;
    Start start;
    prepare_start(*model, options, settings_of(*model, options.set), setup, start);
    std::shared_ptr<const Program> variant = model->variant_for(setup);
    return variant ? variant : model;
}

}  // namespace

Run::Run(const std::shared_ptr<const Program>& model, const Options& asked)
    : Run(model, with_defaults(*model, asked), 1) {}

Run::Run(std::shared_ptr<const Program> model, Options resolved, double atol_factor)
    : program(suited_to(std::move(model), resolved)),
      options(std::move(resolved)),
      driver(*program, with_atol_factor(plan_of(*program, options), atol_factor),
             {options.max_steps, options.timeout, options.progress}),
      settings_(settings_of(*program, options.set)),
      own_settings_(settings_.size()) {
    reset({});
}

void Run::reset(std::span<const Setting> changes) {
    settings_.resize(own_settings_);
    settings_.insert(settings_.end(), changes.begin(), changes.end());
    prepare_start(*program, options, settings_, draft_, draft_start_);
    std::swap(draft_.parameters, driver.problem().setup.parameters);
    std::swap(draft_.given, driver.problem().setup.given);
    std::swap(draft_start_, start);
    driver.problem().bind_parameters();
    driver.start(start.from, start.state.data(), start.to);
}

void Run::set(const Setting& setting) {
    require_finite(*program, setting);
    runtime::Problem& problem = driver.problem();
    const auto [is_parameter, index, is_idle] = setting.slot;
    if (is_idle) return;
    std::vector<double> x(driver.state(), driver.state() + problem.size);
    if (is_parameter) problem.setup.given[index] = true;
    double& value = is_parameter ? problem.setup.parameters[index] : x[index];
    // A host that sets its inputs at every frame should pay only when they change.
    if (std::exchange(value, setting.value) == setting.value) return;
    if (is_parameter) problem.parameters_changed();
    driver.disturb(x.data());
}

Outcome Run::outcome() const {
    Outcome result = driver.outcome();
    result.stats.compile_seconds = program->compile_seconds();
    if (auto warning = method_warning(*program, options)) result.warnings.push_back(std::move(*warning));
    if (auto warning = start_warning(*program, settings_)) result.warnings.push_back(std::move(*warning));
    return result;
}

std::variant<Integrator, Outcome> Access::single_run(const Model& model, const Options& options, double seconds_spent) {
    const auto began = std::chrono::steady_clock::now();
    const auto seconds = [&] {
        return seconds_spent + std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    };
    const std::optional<double> timeout =
        options.timeout ? options.timeout : model.program_->outline().defaults.timeout;
    double last_report = seconds_spent;
    std::optional<double> from;
    Outcome cut_short;
    struct Interruption {};
    const auto check = [&] {
        constexpr double report_interval = 0.05;
        if (!from) from = model.resolve(options).from;
        if (timeout && seconds() > *timeout) {
            cut_short = {Status::Failed, *from, timeout_while_compiling(*timeout)};
            throw Interruption();
        }
        if (!options.progress || seconds() < last_report + report_interval) return;
        last_report = seconds();
        if (options.progress(*from, 0)) return;
        cut_short = {Status::Cancelled, *from};
        throw Interruption();
    };
    try {
        std::optional<InterruptScope> scope;
        if (timeout || options.progress) scope.emplace(std::cref(check));
        auto run = std::make_unique<Run>(model.program_, options);
        run->driver.charge(seconds());
        return Integrator(std::move(run));
    } catch (const Interruption&) {
        cut_short.stats.compile_seconds = seconds();
        return cut_short;
    }
}

void Access::on_event(Integrator& integrator,
                      std::function<void(std::size_t, double, std::span<const double>)> observer) {
    integrator.run_->driver.observe_events(std::move(observer));
}

void Access::on_path(Integrator& integrator, std::function<void(std::span<const double>)> observer) {
    integrator.run_->driver.observe_path(std::move(observer));
}

std::string Access::llvm_ir(const Model& model, const Options& options) {
    Run run(model.program_, options);
    runtime::KernelRequest step;
    for (const runtime::KernelRequest& request : run.driver.problem().requests()) {
        if (runtime::is_part_of_a_step(request.kind)) step = request;
    }
    return model.program_->llvm_ir(step);
}

}  // namespace detail

Integrator::Integrator(const Model& model, const Options& options)
    : run_(std::make_unique<detail::Run>(detail::Access::shared_program(model), options)) {
    // A host that steps may be keeping time, and must not wait for LLVM on the way.
    run_->driver.problem().use_native();
}

Integrator::Integrator(std::unique_ptr<detail::Run> run) : run_(std::move(run)) {}

Integrator::Integrator(Integrator&&) noexcept = default;
Integrator& Integrator::operator=(Integrator&&) noexcept = default;
Integrator::~Integrator() = default;

bool Integrator::step() { return run_->driver.step(); }

bool Integrator::advance_to(double time) {
    if (!std::isfinite(time)) throw Error("the time to advance to must be finite");
    return run_->driver.advance_to(time);
}

Outcome Integrator::finish(const RowCallback& on_row) {
    run_->driver.finish(run_->start.rows, on_row);
    return outcome();
}

void Integrator::log_steps(StepCallback on_step) { run_->driver.problem().log.send_to(std::move(on_step)); }

void Integrator::set(std::string_view name, double value) {
    const auto [slot, given, alias] = detail::setting_of(*run_->program, name, value);
    runtime::Setup& setup = run_->driver.problem().setup;
    run_->set({slot, alias ? given * run_->program->alias_unit(*alias, setup, time(), state().data()) : given});
}

void Integrator::set_state(std::span<const double> state) {
    const std::size_t size = run_->program->info().states;
    if (state.size() != size)
        throw Error("the model has " + std::to_string(size) + " states, not " + std::to_string(state.size()));
    for (std::size_t i = 0; i < size; ++i) detail::require_finite(*run_->program, {{false, i}, state[i]});
    run_->driver.disturb(state.data());
}

void Integrator::reset(const std::map<std::string, double>& set) {
    if (set.contains(max_step_setting)) throw Error("the longest step is fixed when an integrator is made");
    run_->reset(detail::settings_of(*run_->program, set));
}

double Integrator::time() const { return run_->driver.time(); }

std::span<const double> Integrator::state() const { return {run_->driver.state(), run_->program->info().states}; }

double Integrator::get(std::string_view name) const {
    if (const auto state_index = run_->program->state_index(name)) return state()[*state_index];
    if (const auto column = run_->program->column_index(name))
        return run_->driver.row_at(time(), state().data())[*column];
    const detail::Slot slot = detail::find_slot(*run_->program, name);
    return slot.is_idle ? 0 : run_->driver.problem().setup.parameters[slot.index];
}

Outcome Integrator::outcome() const { return run_->outcome(); }

}  // namespace odec
