#include "compiler/jit/fatal_errors.hpp"

#include <llvm/Support/ErrorHandling.h>

#include <mutex>
#include <new>

#include "odec/errors.hpp"

namespace odec::compiler {

void throw_fatal_errors() {
    static std::once_flag installed;
    std::call_once(installed, [] {
        llvm::install_fatal_error_handler(
            [](void*, const char* reason, bool) { throw Error(std::string("LLVM failed: ") + reason); });
        llvm::install_bad_alloc_error_handler([](void*, const char*, bool) { throw std::bad_alloc(); });
    });
}

}  // namespace odec::compiler
