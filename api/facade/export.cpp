#include "api/facade/export.hpp"

#include <fmt/format.h>

#include "api/access.hpp"
#include "api/facade/facade.hpp"
#include "api/resolve.hpp"
#include "compiler/export/fmi_unit.hpp"
#include "compiler/export/solver_source.hpp"
#include "compiler/print/c_source.hpp"
#include "runtime/schemes/scheme.hpp"
#include "runtime/support/wording.hpp"

namespace odec::facade {
namespace {

void write_in_settings(const detail::Program& program, const Options& options, const StartValues& start,
                       compiler::CheckedModel& checked) {
    for (const detail::Setting& setting : detail::settings_of(program, options.set)) {
        const std::size_t i = setting.slot.index;
        if (!setting.slot.is_parameter) {
            checked.states[i].initial = checked.graph.constant(start.states[i]);
        } else if (!setting.slot.is_idle && i < start.parameters.size()) {
            checked.parameters[i].value = checked.graph.constant(start.parameters[i]);
        }
    }
}

/// The method's own Scheme gives its tables, as it does for a run.
compiler::ExportedMethod exported_method(const detail::Program& program, const Options& options) {
    const runtime::Plan plan = detail::plan_of(program, options);
    if (plan.method.family == runtime::Family::Milstein || plan.method.family == runtime::Family::ItoTaylor)
        throw Error(plan.method.name + " cannot be exported: it is a method for noise");
    // The tables of ESIMM are the same for either basic method, but only one has a loop.
    runtime::Plan looped = plan;
    looped.base = Base::Cd;
    runtime::Problem problem(program);
    const runtime::Tolerance tolerance(problem.size, plan.rtol, plan.atol);
    const runtime::Scheme::Needs needs = runtime::make_scheme(looped, problem, tolerance)->needs();
    return {plan, needs.loop, needs.points};
}

std::vector<std::size_t> find_inputs(const Model& model, const std::vector<std::string>& names) {
    std::vector<std::size_t> inputs;
    const std::vector<std::string>& parameters = model.parameters();
    for (const std::string& name : names) {
        const std::size_t before = inputs.size();
        if (const auto index = model.parameter_index(name)) inputs.push_back(*index);
        for (std::size_t i = 0; i < parameters.size(); ++i) {
            if (parameters[i].starts_with(name + "[")) inputs.push_back(i);
        }
        if (inputs.size() == before)
            throw Error("an input must be a parameter, and " + in_quotes(name) + " is none" +
                        did_you_mean(name, parameters));
    }
    return inputs;
}

std::vector<std::string> left_out_of_equations(const Description& about) {
    std::vector<std::string> warnings;
    if (about.events > 0) warnings.emplace_back("the model's events are left out; the host's solver must handle them");
    if (about.has_nonnegative_states)
        warnings.emplace_back("'nonnegative' is left out; the host's solver must keep those states at or above zero");
    return warnings;
}

}  // namespace

Export export_model(const Model& model, const Options& options, const ExportRequest& request) {
    using Form = ExportRequest::Form;
    const detail::Program& program = detail::Access::program(model);
    if (request.form != Form::Equations) compiler::require_exportable(program.outline());
    const Options resolved = resolve_without_run(model, options);
    const StartValues start = start_values(model, resolved);
    compiler::CheckedModel checked = detail::Access::unrolled(model);
    write_in_settings(program, resolved, start, checked);
    const compiler::CDialect dialect{request.is_single ? compiler::c_float : compiler::c_double, request.prefix};
    if (request.form == Form::Equations)
        return {compiler::c_source(std::move(checked), dialect), "", left_out_of_equations(describe(model))};

    if (!resolved.step && (request.form == Form::Solver || options.method || options.formula))
        throw Error("an exported solver takes fixed steps; give " + option_name(Option::Step));
    const auto method = resolved.step ? std::optional(exported_method(program, resolved)) : std::nullopt;
    const std::vector<std::size_t> inputs = find_inputs(model, request.inputs);
    for (const std::size_t i : inputs) checked.parameters[i].value = checked.graph.constant(start.parameters[i]);
    compiler::ExportedModel exported(std::move(checked), inputs);

    Export result;
    if (request.form == Form::Solver) {
        result.source = compiler::SolverSource(exported, method, dialect).text();
    } else {
        auto [description, source] =
            compiler::fmi_unit(exported, method, request.prefix,
                               {*resolved.from, *resolved.to, *resolved.rtol, start.states, start.parameters});
        result = {std::move(source), std::move(description)};
    }
    if (const auto warning = detail::start_warning(program, detail::settings_of(program, resolved.set)))
        result.warnings.push_back(*warning);
    if (const auto warning = detail::method_warning(program, resolved)) result.warnings.push_back(*warning);
    if (*resolved.to < *resolved.from)
        result.warnings.emplace_back("the model's span runs backward, and what is exported runs only forward");
    if (exported.may_slide()) {
        result.warnings.emplace_back(
            "the equations jump at a condition on the states. If the solution slides along it, as under dry friction, "
            "the exported run ends there with an error");
    }
    if (method && method->needed_points > 1 && !inputs.empty()) {
        result.warnings.push_back(fmt::format(
            "each change of an input restarts {}. If they change at every step, only its starter runs; a one-step "
            "method, such as rk4 or rodas5p, suits that",
            method->plan.method.name));
    }
    return result;
}

}  // namespace odec::facade
