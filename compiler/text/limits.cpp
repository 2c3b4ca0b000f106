#include "compiler/text/limits.hpp"

#include <cstdint>

#include "runtime/support/platform.hpp"

namespace odec::compiler {

std::string nesting_fault(std::size_t depth) {
    constexpr std::size_t always_safe = 20;
    constexpr std::size_t bytes_per_level = 3000;
    if (depth <= always_safe) return "";
    if (depth > max_nesting) return "brackets nest deeper than the limit of " + std::to_string(max_nesting);
    thread_local const platform::Stack stack = platform::this_threads_stack();
    const std::size_t room = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) - stack.bottom;
    // Outside the thread's own stack, as in a fibre, there is no telling.
    if (room > stack.size || room > (depth + always_safe) * bytes_per_level) return "";
    return "brackets nest deeper than the limit that this thread's stack of " + std::to_string(stack.size >> 10) +
           " KiB sets";
}

}  // namespace odec::compiler
