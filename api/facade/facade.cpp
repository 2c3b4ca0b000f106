#include "api/facade/facade.hpp"

#include <algorithm>
#include <limits>
#include <unordered_set>

#include "analysis/sweep/inputs.hpp"
#include "analysis/sweep/lyapunov.hpp"
#include "analysis/sweep/plan.hpp"
#include "analysis/sweep/section.hpp"
#include "analysis/sweep/sensitivities.hpp"
#include "api/access.hpp"
#include "api/resolve.hpp"
#include "api/verify.hpp"
#include "compiler/front_end.hpp"
#include "compiler/print/printer.hpp"
#include "compiler/print/views.hpp"
#include "compiler/sbml/document.hpp"
#include "compiler/text/inputs.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::facade {

using detail::Access;

void record_inputs() { compiler::record_inputs(); }

std::vector<std::filesystem::path> inputs_read() { return compiler::recorded_inputs(); }

std::string read_model(const std::string& path, const std::string& name) { return compiler::read_argument(path, name); }

void offer_libsbml(const std::filesystem::path& file) { compiler::sbml::offer_libsbml(file); }
std::size_t max_model_bytes() { return compiler::max_file_bytes; }

std::string normal_name(std::string_view bytes) { return compiler::normal_name(compiler::decode(bytes)); }

std::string in_quotes(std::string_view text) { return compiler::in_quotes(text); }

std::string did_you_mean(std::string_view word, const std::vector<std::string>& names) {
    return compiler::suggest(word, {names.begin(), names.end()});
}

std::optional<double> constant_value(std::string_view formula) {
    if (formula.find_first_of("=#\n\r") != std::string_view::npos) return std::nullopt;
    try {
        const auto model = compiler::read_model("x' = " + std::string(formula) + "\n", {.dialect = Dialect::Odec});
        return model.graph.value_of(model.states.front().rate);
    } catch (const ModelError&) {
        return std::nullopt;
    }
}

Model compile(std::string_view text, const CompileOptions& options, const std::filesystem::path& path) {
    return detail::Access::compile(text, options, compiler::Files::beside(path));
}

Conversion convert(std::string_view bytes, const CompileOptions& options, const std::filesystem::path& path) {
    auto [text, warnings] = compiler::convert_model(bytes, options, compiler::Files::beside(path));
    return {std::move(text), std::move(warnings)};
}

Description describe(const Model& model) {
    const compiler::CheckedModel& checked = Access::program(model).outline();
    return {.dialect = checked.dialect,
            .events = checked.events.size(),
            .schedules = checked.schedules.size(),
            .delays = checked.delays.size(),
            .unknowns = checked.unknowns,
            .noises = checked.noises,
            .tables = compiler::table_names(checked.graph),
            .special_kind = checked.special_kind(),
            .is_map = checked.is_map,
            .is_random = checked.internals.key.has_value(),
            .can_stop = std::ranges::any_of(checked.all_events(), &compiler::Event::stops),
            .has_nonnegative_states = std::ranges::any_of(checked.states, &compiler::State::nonnegative),
            .has_row_interval = checked.internals.row_interval.has_value(),
            .defaults = checked.defaults};
}

Options resolve_without_run(const Model& model, Options options) {
    const compiler::CheckedModel& checked = Access::program(model).outline();
    if (checked.noises.empty() || options.step || checked.defaults.step) return model.resolve(options);
    options.step = std::numeric_limits<double>::max();
    options = model.resolve(options);
    options.step.reset();
    return options;
}

StartValues start_values(const Model& model, const Options& resolved) {
    const detail::Program& program = Access::program(model);
    runtime::Setup setup;
    detail::Start start;
    detail::prepare_start(program, resolved, detail::settings_of(program, resolved.set), setup, start);
    setup.parameters.resize(model.parameters().size());
    return {std::move(start.state), std::move(setup.parameters)};
}

void require_verifiable(const Model& model) { detail::require_verifiable(model); }

std::vector<std::string> usual_columns(const Model& model, const std::vector<std::string>& columns) {
    const std::vector<std::string>& usual = Access::program(model).outline().usual_columns;
    if (usual.empty() || columns.front() != "t") return {};
    const std::unordered_set<std::string_view> is_usual(usual.begin(), usual.end());
    std::vector<std::string> shown = usual;
    // The sensitivities of those, such as dx/da.
    std::ranges::copy_if(columns, std::back_inserter(shown), [&](std::string_view name) {
        const std::size_t stroke = name.find('/');
        return stroke != std::string_view::npos && is_usual.contains(name.substr(1, stroke - 1));
    });
    return shown;
}

Model without_default_step(const Model& model) {
    if (!describe(model).defaults.step) return model;
    return Access::changed(model, [](compiler::CheckedModel& checked) { checked.defaults.step.reset(); });
}

Model with_sensitivities(const Model& model, const std::vector<std::string>& names, Options& options) {
    return detail::with_sensitivities(model, names, options);
}

std::string show(const Model& model, View view, const Options& options) {
    const Options resolved = resolve_without_run(model, options);
    switch (view) {
        case View::Jacobian: return compiler::show_jacobian(Access::unrolled(model));
        case View::Derivatives: return compiler::show_derivatives(Access::unrolled(model));
        case View::Llvm: return Access::llvm_ir(model, options);
        case View::Split: break;
    }
    std::vector<int> order;
    order.reserve(resolved.cd_order.size());
    for (const std::string& name : resolved.cd_order) order.push_back(static_cast<int>(*model.state_index(name)));
    return compiler::show_split(Access::unrolled(model), std::move(order));
}

std::variant<Integrator, Outcome> single_run(const Model& model, const Options& options, double seconds_spent) {
    return detail::Access::single_run(model, options, seconds_spent);
}

Section::Section(Model& model, Options& options, const SweepOptions& wanted) {
    detail::require_one_result(model, options, wanted);
    section_ = std::make_shared<detail::Section>(model, options, wanted);
}

bool Section::is_after_transient(std::span<const double> row) const { return !section_->in_window(row).empty(); }

Outcome Section::finish(Integrator& integrator, const RowCallback& on_row) const {
    detail::Section own = *section_;
    const auto report = [&](std::span<const double> row) { return row.empty() || on_row(row); };
    if (const auto mark = own.mark())
        Access::on_mark(integrator, *mark, [&](std::span<const double> row) { report(own.in_window(row)); });
    return integrator.finish([&](std::span<const double> row) { return report(own.of_row(row)); });
}

void on_event(Integrator& integrator, std::function<void(std::size_t, double, std::span<const double>)> see) {
    Access::on_event(integrator, std::move(see));
}

void on_path(Integrator& integrator, std::function<void(std::span<const double>)> see) {
    Access::on_path(integrator, std::move(see));
}

bool is_input(const Model& model, std::string_view name) {
    return detail::chooses_random_numbers(name) || detail::find_input(model, name) ||
           Access::program(model).alias_index(name);
}

std::vector<std::string> input_headings(const Model& model, const std::vector<std::string>& names) {
    std::vector<std::string> headings = detail::varied_names(model, names);
    // An initial value must not be headed like the state's own column.
    for (std::string& heading : headings) heading += model.state_index(heading) ? "(0)" : "";
    return headings;
}

std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep) {
    return detail::default_rows(model, sweep);
}

std::vector<std::string> exponent_names(std::size_t count) { return detail::exponent_names(count); }

void add_work(Stats& total, const Stats& part) {
    total.steps += part.steps;
    total.rejected += part.rejected;
    total.rhs_evals += part.rhs_evals;
    total.jacobian_evals += part.jacobian_evals;
    total.events += part.events;
    total.engine_switches += part.engine_switches;
    total.solve_seconds += part.solve_seconds;
}

}  // namespace odec::facade
