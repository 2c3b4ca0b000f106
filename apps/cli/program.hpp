// The whole program as a function, which the Python package calls too.
#pragma once

#include <string>
#include <vector>

namespace odec::cli {

/// Gives the exit code. It takes over the process: its signals, its allocator and the wording of messages.
int run_program(std::vector<std::string> arguments);

}  // namespace odec::cli
