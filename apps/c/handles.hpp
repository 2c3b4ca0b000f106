// What stands behind the C API's handles, and the barrier that keeps exceptions inside.
#pragma once

#include <functional>
#include <new>

#include "odec/odec.h"
#include "odec/sweep.hpp"

struct odec_report {
    odec::Outcome outcome;  // Its message serves for errors of every kind.
    std::vector<odec::Diagnostic> diagnostics;
    std::vector<odec_diagnostic> views;                        // Into `diagnostics`.
    std::vector<std::pair<std::string_view, double>> numbers;  // Besides those of the outcome.
};

struct odec_options {
    odec::CompileOptions compile;
    std::optional<std::filesystem::path> folder;  // Whose files a model given as text may read.
    odec::Options run;
    odec::SweepOptions sweep;
};

struct odec_model {
    odec::Model model;
};

struct odec_integrator {
    odec::Integrator integrator;
    std::vector<odec::Integrator::Handle> handles;
};

struct odec_checkpoint {
    odec::Integrator::Checkpoint checkpoint;
};

struct odec_equations {
    odec::Equations equations;
    std::size_t size;
};

namespace odec::bindings {

void report_diagnostics(odec_report* report, std::vector<Diagnostic> diagnostics);
odec_status report_outcome(odec_report* report, Outcome outcome);
/// Call it inside a handler.
odec_status report_exception(odec_report* report) noexcept;

/// Runs `action`, which returns a status or nothing.
template <class Action>
odec_status guarded(odec_report* report, Action action) noexcept {
    try {
        if (report != nullptr) *report = {};
        if constexpr (std::is_void_v<std::invoke_result_t<Action>>) {
            action();
            return ODEC_OK;
        } else {
            return action();
        }
    } catch (...) {
        return report_exception(report);
    }
}

template <class Pointee>
Pointee* given(Pointee* pointer) {
    if (pointer == nullptr) throw Error("a required argument is NULL");
    return pointer;
}

inline const odec_options& or_defaults(const odec_options* options) {
    static const odec_options defaults;
    return options != nullptr ? *options : defaults;
}

/// Stores the new handle in `*handle`, or NULL if `make` throws.
template <class Handle, class Make>
odec_status create(Handle** handle, odec_report* report, Make make) {
    return guarded(report, [&] {
        *given(handle) = nullptr;
        *handle = new Handle(make());
    });
}

inline RowCallback row_callback(odec_row_callback on_row, void* user) {
    return [=](std::span<const double> row) { return on_row == nullptr || on_row(row.data(), row.size(), user) == 0; };
}

}  // namespace odec::bindings
