// LLVM ends the process on a fatal error, unless it is given handlers.
#pragma once

namespace odec::compiler {

/// From now on they are thrown, as odec::Error or std::bad_alloc. LLVM's frames clean nothing up on the way, so an
/// object that it was working on must be abandoned, not destroyed. The handlers affect only our private copy of LLVM.
void throw_fatal_errors();

}  // namespace odec::compiler
