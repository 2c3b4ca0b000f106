// The loop of a run as a kernel of OpenCL C 1.2, with one run to a work item.
#pragma once

#include <string>

#include "compiler/device/loop.hpp"

namespace odec::compiler::device {

/// It defines `advance(records, rows, stops, runs, passes, most_rows)`, which makes at most that many passes, and
/// writes at most that many rows, for each run.
///
/// Number k of run r lies at `k * runs + r`, in the records and in the rows, so that neighbours read together.
std::string opencl_source(const Task& task, Loop& loop);

/// Defines `Stream`, `open_stream` and `next_normal`, which give the numbers of runtime/stepping/draws.hpp.
std::string normal_draws_text(const NumberType& number);

}  // namespace odec::compiler::device
