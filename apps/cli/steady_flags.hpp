// The flags and the columns that the commands on equilibria and cycles share.
#pragma once

#include <functional>

#include "apps/cli/deadline.hpp"
#include "apps/cli/flags.hpp"
#include "apps/cli/output.hpp"
#include "odec/steady.hpp"

namespace odec::cli {

/// `NAME=LO:HI[:COUNT][:log]`. The request must vary nothing yet.
void read_range(const std::string& text, SteadyOptions& request);
/// `--box X=LO:HI,Y=LO:HI`.
void declare_box(Flags& flags, std::string help, Box& box);

/// The states and outputs that are wanted, by their places among the model's columns after t. Names that are `fixed`
/// are printed in any case, and so are passed over.
std::vector<std::size_t> shown_columns(const Model& model, std::vector<std::string> wanted,
                                       const std::vector<std::string>& fixed);

/// Calls `search` with options under which Ctrl-C and the deadline cut it short.
void search_within(const Deadline& deadline, Output& output, Options options,
                   const std::function<void(const Options&)>& search);

}  // namespace odec::cli
