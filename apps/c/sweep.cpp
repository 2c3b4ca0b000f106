// Sweeps and sensitivities.
#include <algorithm>

#include "apps/c/handles.hpp"

using odec::bindings::create;
using odec::bindings::given;
using odec::bindings::guarded;
using odec::bindings::or_defaults;
using odec::bindings::report_outcome;

struct odec_sweep {
    odec::Sweep sweep;
    size_t varied;
};

struct odec_sensitivities {
    odec::Sensitivities model;
};

namespace {

std::vector<std::string> to_names(const char* const* names, size_t count) {
    std::vector<std::string> list(count);
    for (size_t i = 0; i < count; ++i) list[i] = given(given(names)[i]);
    return list;
}

const char* name_at(const std::vector<std::string>& names, size_t index) {
    return index < names.size() ? names[index].c_str() : nullptr;
}

}  // namespace

odec_status odec_sweep_new(const odec_model* model, const char* const* varied, size_t count,
                           const odec_options* options, odec_sweep** sweep, odec_report* report) {
    return create(sweep, report, [&] {
        const odec_options& chosen = or_defaults(options);
        return odec_sweep{odec::Sweep(given(model)->model, to_names(varied, count), chosen.sweep, chosen.run), count};
    });
}

void odec_sweep_free(odec_sweep* sweep) { delete sweep; }

const char* odec_sweep_column(const odec_sweep* sweep, size_t index) {
    return sweep != nullptr ? name_at(sweep->sweep.columns(), index) : nullptr;
}

odec_status odec_sweep_run(odec_sweep* sweep, const double* values, size_t runs, odec_run_callback on_run, void* user,
                           odec_report* report) {
    return guarded(report, [&] {
        const size_t columns = given(sweep)->sweep.columns().size();
        given(on_run);
        const auto fill = [first = sweep->varied > 0 ? given(values) : values](size_t run, std::span<double> out) {
            std::copy_n(first + run * out.size(), out.size(), out.begin());
        };
        const bool is_whole = sweep->sweep.run(runs, fill, [&](const odec::SweepRun& run) {
            odec_report own;
            const odec_run view{.index = run.index,
                                .status = report_outcome(&own, run.outcome),
                                .report = &own,
                                .rows = run.rows.data(),
                                .row_count = run.rows.size() / columns,
                                .column_count = columns};
            return on_run(&view, user) == 0;
        });
        return is_whole ? ODEC_OK : ODEC_CANCELLED;
    });
}

odec_status odec_sensitivities_new(const odec_model* model, const char* const* names, size_t count,
                                   odec_sensitivities** sensitivities, odec_report* report) {
    return create(sensitivities, report,
                  [&] { return odec_sensitivities{odec::Sensitivities(given(model)->model, to_names(names, count))}; });
}

void odec_sensitivities_free(odec_sensitivities* sensitivities) { delete sensitivities; }

const char* odec_sensitivities_column(const odec_sensitivities* sensitivities, size_t index) {
    return sensitivities != nullptr ? name_at(sensitivities->model.columns(), index) : nullptr;
}

odec_status odec_sensitivities_solve(const odec_sensitivities* sensitivities, const odec_options* options,
                                     odec_row_callback on_row, void* user, odec_report* report) {
    return guarded(report, [&] {
        const odec::RowCallback pass_on = odec::bindings::row_callback(on_row, user);
        return report_outcome(report, given(sensitivities)->model.solve(or_defaults(options).run, pass_on));
    });
}
