// How a command ends: exit codes, and a run's messages on standard error.
#pragma once

#include "odec/verify.hpp"

namespace odec::cli {

inline constexpr int exit_done = 0;
inline constexpr int exit_failed = 1;     ///< The integration or the writing failed.
inline constexpr int exit_bad_input = 2;  ///< What main() makes of any odec::Error.
inline constexpr int exit_interrupted = 130;

/// Prints a run's warnings and its failure, and returns the exit code.
int report(const Outcome& outcome);
int report(const Outcome& outcome, const std::string& if_interrupted);
/// The line of JSON for `--stats`, which must come last.
void report(const Stats& stats, const std::optional<Verification>& verified = {},
            std::optional<std::size_t> device_runs = {});

}  // namespace odec::cli
