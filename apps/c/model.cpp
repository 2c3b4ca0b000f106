// Models, and the integrators and equations made from them.
#include <algorithm>
#include <limits>

#include "apps/c/handles.hpp"
#include "odec/verify.hpp"

using odec::bindings::create;
using odec::bindings::given;
using odec::bindings::guarded;
using odec::bindings::or_defaults;
using odec::bindings::report_outcome;

namespace {

odec_model with_warnings(odec::Model model, odec_report* report) {
    odec::bindings::report_diagnostics(report, model.warnings());
    return {std::move(model)};
}

std::span<const std::string> names(const odec_model* model, odec_names which) {
    if (model == nullptr) return {};
    switch (which) {
        case ODEC_STATES: return model->model.states();
        case ODEC_PARAMETERS: return model->model.parameters();
        case ODEC_COLUMNS: return model->model.columns();
    }
    return {};
}

}  // namespace

odec_status odec_compile(const char* text, const odec_options* options, odec_model** model, odec_report* report) {
    return create(model, report, [&] {
        const odec_options& chosen = or_defaults(options);
        return with_warnings(chosen.folder ? odec::compile_in(*chosen.folder, given(text), chosen.compile)
                                           : odec::compile(given(text), chosen.compile),
                             report);
    });
}

odec_status odec_compile_file(const char* path, const odec_options* options, odec_model** model, odec_report* report) {
    return create(model, report,
                  [&] { return with_warnings(odec::compile_file(given(path), or_defaults(options).compile), report); });
}

void odec_model_free(odec_model* model) { delete model; }

size_t odec_model_count(const odec_model* model, odec_names which) { return names(model, which).size(); }

const char* odec_model_name(const odec_model* model, odec_names which, size_t index) {
    const auto all = names(model, which);
    return index < all.size() ? all[index].c_str() : nullptr;
}

ptrdiff_t odec_model_index(const odec_model* model, odec_names which, const char* name) {
    std::optional<std::size_t> index;
    guarded(nullptr, [&] {
        if (which == ODEC_STATES) index = given(model)->model.state_index(given(name));
        if (which == ODEC_PARAMETERS) index = given(model)->model.parameter_index(given(name));
        if (which == ODEC_COLUMNS) index = given(model)->model.column_index(given(name));
    });
    return index ? static_cast<ptrdiff_t>(*index) : -1;
}

odec_status odec_solve(const odec_model* model, const odec_options* options, odec_row_callback on_row, void* user,
                       odec_report* report) {
    return guarded(report, [&] {
        const odec::RowCallback pass_on = odec::bindings::row_callback(on_row, user);
        return report_outcome(report, given(model)->model.solve(or_defaults(options).run, pass_on));
    });
}

odec_status odec_model_expect_many_runs(const odec_model* model) {
    return guarded(nullptr, [&] { given(model)->model.expect_many_runs(); });
}

void odec_set_threads(size_t count) { odec::set_threads(count); }

odec_status odec_verify(const odec_model* model, const odec_options* options, odec_report* report) {
    return guarded(report, [&] {
        odec::Verification found = odec::verify(given(model)->model, or_defaults(options).run);
        odec::Outcome& outcome = found;
        if (outcome.status == odec::Status::Cancelled) return report_outcome(report, std::move(outcome));
        if (report != nullptr) {
            report->numbers = {{"error_estimate", found.error_estimate},
                               {"trusted_until", found.trusted_until},
                               {"digits", found.digits}};
        }
        outcome.message += (outcome.message.empty() ? "" : "\n") + found.summary;
        return report_outcome(report, std::move(outcome));
    });
}

odec_status odec_equations_new(const odec_model* model, odec_equations** equations, odec_report* report) {
    return create(equations, report,
                  [&] { return odec_equations{odec::Equations(given(model)->model), model->model.states().size()}; });
}

void odec_equations_free(odec_equations* equations) { delete equations; }

odec_status odec_equations_set(odec_equations* equations, const char* parameter, double value, odec_report* report) {
    return guarded(report, [&] { given(equations)->equations.set(given(parameter), value); });
}

odec_status odec_equations_initial_state(const odec_equations* equations, double* x) {
    return guarded(nullptr, [&] { std::ranges::copy(given(equations)->equations.initial_state(), given(x)); });
}

odec_status odec_equations_f(odec_equations* equations, double t, const double* x, double* out) {
    return guarded(nullptr, [&] {
        auto& [compiled, n] = *given(equations);
        compiled.f(t, {given(x), n}, {given(out), n});
    });
}

odec_status odec_equations_derivatives(odec_equations* equations, double t, const double* x, double* first,
                                       double* second) {
    return guarded(nullptr, [&] {
        auto& [compiled, n] = *given(equations);
        compiled.derivatives(t, {given(x), n}, {given(first), n}, {given(second), n});
    });
}

odec_status odec_equations_jacobian(odec_equations* equations, double t, const double* x, double* out) {
    return guarded(nullptr, [&] {
        auto& [compiled, n] = *given(equations);
        compiled.jacobian(t, {given(x), n}, {given(out), n * n});
    });
}

odec_status odec_equations_pattern(odec_equations* equations, const int** row_starts, const int** columns) {
    return guarded(nullptr, [&] {
        const odec::Equations::Pattern& pattern = given(equations)->equations.pattern();
        *given(row_starts) = pattern.row_starts.data();
        *given(columns) = pattern.columns.data();
    });
}

odec_status odec_equations_sparse_jacobian(odec_equations* equations, double t, const double* x, double* out) {
    return guarded(nullptr, [&] {
        auto& [compiled, n] = *given(equations);
        const std::size_t entries = compiled.pattern().columns.size();
        compiled.sparse_jacobian(t, {given(x), n}, {entries == 0 ? out : given(out), entries});
    });
}
