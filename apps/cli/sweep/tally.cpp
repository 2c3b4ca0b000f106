#include "apps/cli/sweep/tally.hpp"

#include <fmt/format.h>

#include "api/facade/facade.hpp"
#include "apps/cli/output.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t most_shown = 5;

}  // namespace

void Tally::add(const SweepRun& run) {
    facade::add_work(stats_, run.outcome.stats);
    if (stats_.method.empty()) stats_.method = run.outcome.stats.method;
    if (!run.outcome.ok() && ++failures_ <= most_shown) note(run, " failed: " + run.outcome.message);
    for (const std::string& warning : run.outcome.warnings) {
        if (warnings_.size() < most_shown && warnings_.insert(warning).second) note(run, ": " + warning);
    }
}

void Tally::note(const SweepRun& run, const std::string& what) {
    std::string values;
    for (std::size_t i = 0; i < varied_.size(); ++i) {
        values += fmt::format("{}{} = {}", i == 0 ? "" : ", ", varied_[i] == stream_setting ? "stream" : varied_[i],
                              run.values[i]);
    }
    notes_.push_back(fmt::format("warning: run {} ({}){}", run.index + 1, values, what));
}

void Tally::report() const {
    for (const std::string& line : notes_) tell(line);
    if (failures_ > most_shown) tell(fmt::format("warning: {} more runs failed; see 'status'", failures_ - most_shown));
}

}  // namespace odec::cli
