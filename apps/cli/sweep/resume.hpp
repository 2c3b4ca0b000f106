// Taking up a sweep's file where it broke off.
#pragma once

#include <cstddef>
#include <string>

#include "apps/cli/sweep/retrial.hpp"

namespace odec::cli {

/// Keeps the rows of the file, to which `csv` appends, and completes its last run. `observe` sees all of those rows.
/// Returns the solver's run to go on from. Throws odec::Error, with the file untouched, if it is another sweep's.
std::size_t resume(const std::string& path, const Retrial& retrial, CsvWriter& csv, const Table::Observer& observe);

}  // namespace odec::cli
