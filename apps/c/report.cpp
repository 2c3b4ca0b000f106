#include <limits>

#include "apps/c/handles.hpp"
#include "apps/named_options.hpp"

namespace odec::bindings {

void report_diagnostics(odec_report* report, std::vector<Diagnostic> diagnostics) {
    if (report == nullptr) return;
    report->diagnostics = std::move(diagnostics);
    for (const Diagnostic& diagnostic : report->diagnostics) {
        const int is_error = diagnostic.severity == Diagnostic::Severity::Error ? 1 : 0;
        report->views.push_back({is_error, diagnostic.line, diagnostic.column, diagnostic.message.c_str()});
    }
}

odec_status report_outcome(odec_report* report, Outcome outcome) {
    const Status status = outcome.status;
    if (report != nullptr) {
        std::vector<Diagnostic> warnings;
        warnings.reserve(outcome.warnings.size());
        for (const std::string& warning : outcome.warnings) {
            warnings.push_back({.severity = Diagnostic::Severity::Warning, .message = warning});
        }
        report_diagnostics(report, std::move(warnings));
        report->outcome = std::move(outcome);
    }
    switch (status) {
        case Status::Done: return ODEC_OK;
        case Status::Stopped: return ODEC_STOPPED;
        case Status::Cancelled: return ODEC_CANCELLED;
        default: return ODEC_FAILED;
    }
}

odec_status report_exception(odec_report* report) noexcept {
    const auto say = [report](odec_status status, const char* message) {
        if (report != nullptr) report->outcome.message = message;
        return status;
    };
    try {
        try {
            throw;
        } catch (const ModelError& error) {
            report_diagnostics(report, error.diagnostics());
            return say(ODEC_BAD_MODEL, error.what());
        } catch (const Error& error) {
            return say(ODEC_BAD_REQUEST, error.what());
        } catch (const std::bad_alloc&) {
            return say(ODEC_NO_MEMORY, "out of memory");
        } catch (const std::exception& error) {
            return say(ODEC_FAILED, error.what());
        } catch (...) {
            return say(ODEC_FAILED, "a callback threw an exception");
        }
    } catch (...) {  // Even the message found no room.
        return ODEC_NO_MEMORY;
    }
}

}  // namespace odec::bindings

const char* odec_version() { return odec::version().data(); }

odec_report* odec_report_new() { return new (std::nothrow) odec_report; }

void odec_report_free(odec_report* report) { delete report; }

const char* odec_report_message(const odec_report* report) {
    return report != nullptr ? report->outcome.message.c_str() : "";
}

const odec_diagnostic* odec_report_diagnostic(const odec_report* report, size_t index) {
    return report != nullptr && index < report->views.size() ? &report->views[index] : nullptr;
}

double odec_report_number(const odec_report* report, const char* name) {
    if (report != nullptr && name != nullptr) {
        const std::string_view wanted = name;
        if (wanted == "time") return report->outcome.time;
        for (const auto& [key, value] : report->numbers) {
            if (wanted == key) return value;
        }
        for (const auto& [key, value] : odec::bindings::named_stats(report->outcome.stats)) {
            if (wanted == key) return value;
        }
    }
    return std::numeric_limits<double>::quiet_NaN();
}
