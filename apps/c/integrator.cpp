// A run that the host drives.
#include <limits>

#include "apps/c/handles.hpp"

using namespace odec::bindings;

namespace {

/// Without a report, a step that goes well need not gather its outcome.
odec_status status_after(bool goes_on, const odec::Integrator& integrator, odec_report* report) {
    if (goes_on && report == nullptr) return ODEC_OK;
    const odec_status status = report_outcome(report, integrator.outcome());
    if (goes_on) return ODEC_OK;
    return status == ODEC_OK ? ODEC_ENDED : status;
}

odec::Integrator::Handle handle_at(const odec_integrator* integrator, size_t handle) {
    if (handle >= given(integrator)->handles.size()) throw odec::Error("the handle is not one of this integrator");
    return integrator->handles[handle];
}

}  // namespace

odec_status odec_integrator_new(const odec_model* model, const odec_options* options, odec_integrator** integrator,
                                odec_report* report) {
    return create(integrator, report,
                  [&] { return odec_integrator{odec::Integrator(given(model)->model, or_defaults(options).run)}; });
}

void odec_integrator_free(odec_integrator* integrator) { delete integrator; }

odec_status odec_integrator_step(odec_integrator* integrator, odec_report* report) {
    return guarded(report, [&] {
        odec::Integrator& run = given(integrator)->integrator;
        return status_after(run.step(), run, report);
    });
}

odec_status odec_integrator_advance_to(odec_integrator* integrator, double time, odec_report* report) {
    return guarded(report, [&] {
        odec::Integrator& run = given(integrator)->integrator;
        return status_after(run.advance_to(time), run, report);
    });
}

odec_status odec_integrator_set(odec_integrator* integrator, const char* name, double value, odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.set(given(name), value); });
}

odec_status odec_integrator_get(const odec_integrator* integrator, const char* name, double* value,
                                odec_report* report) {
    return guarded(report, [&] { *given(value) = given(integrator)->integrator.get(given(name)); });
}

double odec_integrator_time(const odec_integrator* integrator) {
    return integrator != nullptr ? integrator->integrator.time() : std::numeric_limits<double>::quiet_NaN();
}

const double* odec_integrator_state(const odec_integrator* integrator) {
    return integrator != nullptr ? integrator->integrator.state().data() : nullptr;
}

long long odec_integrator_starting_steps(const odec_integrator* integrator) {
    return integrator != nullptr ? integrator->integrator.starting_steps() : 0;
}

odec_status odec_integrator_prepare(odec_integrator* integrator, odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.prepare(); });
}

odec_status odec_integrator_feed(odec_integrator* integrator, const char* name, double value, odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.feed(given(name), value); });
}

odec_status odec_integrator_handle(odec_integrator* integrator, const char* name, size_t* handle, odec_report* report) {
    return guarded(report, [&] {
        const odec::Integrator::Handle found = given(integrator)->integrator.handle(given(name));
        *given(handle) = integrator->handles.size();
        integrator->handles.push_back(found);
    });
}

odec_status odec_integrator_set_at(odec_integrator* integrator, size_t handle, double value, odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.set(handle_at(integrator, handle), value); });
}

odec_status odec_integrator_feed_at(odec_integrator* integrator, size_t handle, double value, odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.feed(handle_at(integrator, handle), value); });
}

odec_status odec_integrator_get_at(const odec_integrator* integrator, size_t handle, double* value,
                                   odec_report* report) {
    return guarded(report, [&] { *given(value) = given(integrator)->integrator.get(handle_at(integrator, handle)); });
}

odec_status odec_integrator_save(odec_integrator* integrator, odec_checkpoint** checkpoint, odec_report* report) {
    return guarded(report, [&] {
        odec::Integrator& run = given(integrator)->integrator;
        if (*given(checkpoint) == nullptr) *checkpoint = new odec_checkpoint;
        run.save((*checkpoint)->checkpoint);
    });
}

odec_status odec_integrator_restore(odec_integrator* integrator, const odec_checkpoint* checkpoint,
                                    odec_report* report) {
    return guarded(report, [&] { given(integrator)->integrator.restore(given(checkpoint)->checkpoint); });
}

void odec_checkpoint_free(odec_checkpoint* checkpoint) { delete checkpoint; }
