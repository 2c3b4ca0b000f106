// Equilibria and their branches.
#include "odec/steady.hpp"

#include "apps/c/handles.hpp"

using odec::bindings::given;
using odec::bindings::guarded;

namespace {

odec_status find(const odec_model* model, odec::SteadyOptions request, const odec_options* options,
                 odec_equilibrium_callback on_row, void* user, odec_report* report) {
    given(on_row);
    const odec_options& chosen = odec::bindings::or_defaults(options);
    request.skip = chosen.sweep.skip;
    const odec::Equilibria found = odec::steady(given(model)->model, request, chosen.run);
    const odec_status status = odec::bindings::report_outcome(report, static_cast<const odec::Outcome&>(found));
    for (size_t k = 0; k < found.size(); ++k) {
        if (on_row(found.row(k).data(), found.columns.size(), found.points[k].c_str(), user) != 0)
            return ODEC_CANCELLED;
    }
    return status;
}

}  // namespace

odec_status odec_steady(const odec_model* model, const odec_options* options, odec_equilibrium_callback on_row,
                        void* user, odec_report* report) {
    return guarded(report, [&] { return find(model, {}, options, on_row, user, report); });
}

odec_status odec_steady_branch(const odec_model* model, const char* varied, double from, double to, int logarithmic,
                               size_t count, const odec_options* options, odec_equilibrium_callback on_row, void* user,
                               odec_report* report) {
    return guarded(report, [&] {
        if (*given(varied) == '\0') throw odec::Error("the varied name is empty");
        return find(model, {varied, from, to, logarithmic != 0, count}, options, on_row, user, report);
    });
}
