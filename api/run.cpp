#include "api/run.hpp"

#include <chrono>

#include "api/access.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::detail {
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

Run::Run(const std::shared_ptr<const Program>& compiled, const Options& asked)
    : Run(compiled, with_defaults(*compiled, asked), 1) {}

Run::Run(std::shared_ptr<const Program> compiled, Options resolved, double atol_factor)
    : model(std::move(compiled)),
      program(suited_to(model, resolved)),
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

void Run::set(const Setting& setting, runtime::Change kind) {
    require_finite(*program, setting);
    runtime::Problem& problem = driver.problem();
    const auto [is_parameter, index, is_idle] = setting.slot;
    if (is_idle) return;
    runtime::Vector x(driver.state(), driver.state() + problem.size);
    if (is_parameter) problem.setup.given[index] = true;
    double& value = is_parameter ? problem.setup.parameters[index] : x[index];
    // A host that sets its inputs at every frame should pay only when they change.
    if (std::exchange(value, setting.value) == setting.value) return;
    if (!is_parameter) return driver.disturb(x.data());
    const std::vector<std::size_t>& shifted = program->outline().shifted_parameters;
    runtime::Vector before;
    for (const std::size_t i : shifted) before.push_back(i == index ? std::nan("") : problem.setup.parameters[i]);
    problem.parameters_changed();
    for (std::size_t k = 0; k < shifted.size() && !problem.has_warned(runtime::Cause::DelayedInput); ++k) {
        if (problem.setup.parameters[shifted[k]] == before[k] || driver.time() == problem.start_time) continue;
        problem.warn({runtime::Cause::DelayedInput, driver.time(),
                      "the change of " + compiler::in_quotes(program->parameters()[shifted[k]]) +
                          " acts at once in a delayed formula of time. To delay it too, give it a delay of its own."});
    }
    kind == runtime::Change::Smooth ? driver.feed() : driver.disturb(x.data());
}

std::size_t Run::pool_bytes() const {
    constexpr std::size_t for_any_run = 2 << 20;
    constexpr std::size_t for_each_number = 4 << 10;
    // Delays keep 2 MiB of the past, or more if they are long, and the journal has a copy.
    constexpr std::size_t for_a_past = 16 << 20;
    const runtime::ModelInfo& info = program->info();
    return for_any_run + for_each_number * (info.states + info.switches.size()) +
           (info.channels.empty() ? 0 : for_a_past);
}

void Run::prepare() {
    driver.prepare();
    program->prepare(driver.problem().setup, driver.time(), driver.state());
    // The first look-up of a name builds the index.
    std::ignore = program->column_index("t");
    if (pool) return;
    pool = runtime::Pool::make(pool_bytes());
    pool->touch();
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

void Access::on_mark(Integrator& integrator, std::size_t mark, std::function<void(std::span<const double>)> observer) {
    runtime::Driver& driver = integrator.run_->driver;
    driver.observe_events(
        [&driver, mark, see = std::move(observer)](std::size_t event, double t, std::span<const double> x) {
            if (event == mark) see(driver.row_at(t, x.data()));
        });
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

}  // namespace odec::detail
