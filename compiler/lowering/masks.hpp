// Which values a switch can reach. A factor of 0, or the other branch of an `if`, hides it.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// For each of `roots`, whether it depends on the modes that are marked unknown, for as long as the other modes, the
/// parameters and the constant states keep their values. `unknown` holds one mark for each switch.
Nodes depends_on_unknown(Graph& graph, const Switched& switched, const Nodes& roots, const Nodes& unknown);

}  // namespace odec::compiler
