#include "analysis/steady/supervision.hpp"

#include <fmt/format.h>

#include <chrono>

#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::equilibria {

void supervise(const Options& options, Outcome& outcome, const std::function<void()>& work) {
    constexpr double report_interval = 0.05;
    const auto began = std::chrono::steady_clock::now();
    const auto seconds = [&] {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    };
    std::optional<Status> cut_short;
    try {
        double last_report = 0;
        const InterruptScope scope([&] {
            if (!options.timeout && !options.progress) return;
            const double now = seconds();
            if (options.timeout > 0.0 && now > *options.timeout) {
                cut_short = Status::Failed;
            } else if (options.progress && now >= last_report + report_interval) {
                last_report = now;
                if (!options.progress(0, 0)) cut_short = Status::Cancelled;
            }
            if (cut_short) throw Interruption();
        });
        work();
    } catch (const Interruption&) {
        outcome.warnings.clear();
    }
    if (cut_short) {
        outcome.status = *cut_short;
        outcome.message.clear();
    }
    if (cut_short == Status::Failed)
        outcome.message = "the search reached " + option_setting(Option::Timeout, fmt::format("{}", *options.timeout));
    outcome.stats.method = "newton";
    outcome.stats.solve_seconds = seconds();
}

}  // namespace odec::equilibria
