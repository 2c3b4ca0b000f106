// Routines as native code.
#pragma once

#include <memory>

#include "compiler/codegen/routine.hpp"
#include "compiler/jit/jit.hpp"
#include "runtime/contract/kernel.hpp"

namespace odec::detail {

/// The code lives as long as `jit`. Threads share the work of a large routine.
std::unique_ptr<runtime::Executable> compile_routine(compiler::Graph& graph, const compiler::Routine& routine,
                                                     compiler::Jit& jit);

}  // namespace odec::detail
