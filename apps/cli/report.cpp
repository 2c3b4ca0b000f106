#include "apps/cli/report.hpp"

#include <fmt/format.h>

#include <cmath>

#include "apps/cli/output.hpp"
#include "apps/cli/progress.hpp"

namespace odec::cli {

int report(const Outcome& outcome) {
    return report(outcome, fmt::format("interrupted at t = {}; the rows so far are kept", outcome.time));
}

int report(const Outcome& outcome, const std::string& if_interrupted) {
    for (const std::string& warning : outcome.warnings) tell("warning: " + warning);
    if (outcome.status == Status::Failed) {
        tell("error: " + outcome.message);
        return exit_failed;
    }
    if (outcome.status == Status::Cancelled && interrupted()) {
        tell(if_interrupted);
        return exit_interrupted;
    }
    return exit_done;
}

void report(const Stats& stats, const std::optional<Verification>& verified, std::optional<std::size_t> device_runs) {
    std::string checked = device_runs ? fmt::format(R"(, "device_runs": {})", *device_runs) : "";
    if (verified) {
        const double error = verified->error_estimate;
        checked = fmt::format(R"(, "error_estimate": {}, "trusted_until": {})",
                              std::isfinite(error) ? fmt::format("{:.3g}", error) : "null", verified->trusted_until);
    }
    tell(fmt::format(R"({{"method": "{}", "steps": {}, "rejected": {}, "rhs_evals": {}, "jacobian_evals": {}, )"
                     R"("events": {}, "engine_switches": {}, "compile_seconds": {:.6g}, "solve_seconds": {:.6g}{}}})",
                     stats.method, stats.steps, stats.rejected, stats.rhs_evals, stats.jacobian_evals, stats.events,
                     stats.engine_switches, stats.compile_seconds, stats.solve_seconds, checked));
}

}  // namespace odec::cli
