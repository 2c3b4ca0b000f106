// Options and counts by name, as the C and Python APIs take and give them.
#pragma once

#include <array>
#include <string_view>
#include <utility>

#include "odec/sweep.hpp"

namespace odec::bindings {

/// These throw odec::Error for an unknown name or a value that it cannot take.
void set_number(Options& options, std::string_view name, double value);
void set_text(Options& options, std::string_view name, std::string_view value);
/// False if the name is none of a sweep's own.
bool try_number(SweepOptions& sweep, std::string_view name, double value);
bool try_text(SweepOptions& sweep, std::string_view name, std::string_view value);
Dialect dialect_named(std::string_view name);

std::array<std::pair<const char*, double>, 8> named_stats(const Stats& stats);

}  // namespace odec::bindings
