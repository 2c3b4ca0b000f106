#include "cli/report.hpp"

#include <fmt/core.h>

#include "cli/output.hpp"
#include "cli/progress.hpp"

namespace odec::cli {

int report(const Outcome& outcome) {
    for (const std::string& warning : outcome.warnings) tell("warning: " + warning);
    if (outcome.status == Status::Failed) {
        tell("error: " + outcome.message);
        return exit_failed;
    }
    if (outcome.status == Status::Cancelled && interrupted()) {
        tell(fmt::format("interrupted at t = {}; the rows so far are kept", outcome.time));
        return exit_interrupted;
    }
    return exit_done;
}

void report(const Stats& stats) {
    tell(fmt::format(R"({{"method": "{}", "steps": {}, "rejected": {}, "rhs_evals": {}, "jacobian_evals": {}, )"
                     R"("events": {}, "engine_switches": {}, "compile_seconds": {:.6g}, "solve_seconds": {:.6g}}})",
                     stats.method, stats.steps, stats.rejected, stats.rhs_evals, stats.jacobian_evals, stats.events,
                     stats.engine_switches, stats.compile_seconds, stats.solve_seconds));
}

}  // namespace odec::cli
