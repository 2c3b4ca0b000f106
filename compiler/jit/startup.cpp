#include "compiler/jit/startup.hpp"

#include <llvm/Support/ErrorHandling.h>

#include <mutex>
#include <new>

#include "odec/errors.hpp"

// Null unless the program was linked with scripts/cmake/deferred_constructors.ld.
using Constructor = void (*)();
extern "C" [[gnu::weak, gnu::visibility("hidden")]] const Constructor odec_llvm_constructors[];
extern "C" [[gnu::weak, gnu::visibility("hidden")]] const Constructor odec_llvm_constructors_end[];

namespace odec::compiler {

void start_llvm() {
    static std::once_flag installed;
    std::call_once(installed, [] {
        for (const Constructor* next = odec_llvm_constructors; next != odec_llvm_constructors_end; ++next) (*next)();
        llvm::install_fatal_error_handler(
            [](void*, const char* reason, bool) { throw Error(std::string("LLVM failed: ") + reason); });
        llvm::install_bad_alloc_error_handler([](void*, const char*, bool) { throw std::bad_alloc(); });
    });
}

}  // namespace odec::compiler
