// Whether the ranks of an MPI job were all asked for the same sweep.
#pragma once

#include <string>
#include <vector>

#include "apps/cli/sweep/request.hpp"

namespace odec::cli {

/// A digest of all that decides the rows: odec's version, the arguments, and the contents of the files that they name.
/// A path to a pipe is replaced by one to a copy of its contents.
std::string describe_job(SweepRequest& request, const std::vector<std::string>& arguments);

/// A digest of every file that has been read. Only a compiled model shows which tables and other files it needs.
std::string describe_inputs();

}  // namespace odec::cli
