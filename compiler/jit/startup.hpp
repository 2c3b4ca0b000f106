// What must happen once before LLVM is used.
#pragma once

namespace odec::compiler {

/// Runs LLVM's static constructors, if the linker has put them off. From now on its fatal errors do not end the
/// process, but are thrown, as odec::Error or std::bad_alloc. Its frames clean nothing up on the way, so an object that
/// it was working on must be abandoned, not destroyed. All this affects only our private copy of LLVM.
void start_llvm();

}  // namespace odec::compiler
