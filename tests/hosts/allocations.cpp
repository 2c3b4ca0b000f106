#include "tests/hosts/allocations.hpp"

#include <cerrno>
#include <cstddef>

// These are glibc's own names for its allocator, which a program may wrap.
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
}

namespace hosts {
namespace {

thread_local bool is_counting = false;
thread_local std::int64_t allocations = 0;

/// A debugger that stops here shows who allocates.
[[gnu::noinline]] void count_allocation() { ++allocations; }

void* counted(void* block) {
    if (is_counting) count_allocation();
    return block;
}

}  // namespace

void begin_counting() {
    allocations = 0;
    is_counting = true;
}

std::int64_t end_counting() {
    is_counting = false;
    return allocations;
}

}  // namespace hosts

#pragma GCC visibility push(default)
extern "C" {
void* malloc(std::size_t size) { return hosts::counted(__libc_malloc(size)); }
void* calloc(std::size_t nmemb, std::size_t size) { return hosts::counted(__libc_calloc(nmemb, size)); }
void* realloc(void* ptr, std::size_t size) { return hosts::counted(__libc_realloc(ptr, size)); }
void* aligned_alloc(std::size_t alignment, std::size_t size) {
    return hosts::counted(__libc_memalign(alignment, size));
}
int posix_memalign(void** memptr, std::size_t alignment, std::size_t size) {
    *memptr = aligned_alloc(alignment, size);
    return *memptr != nullptr ? 0 : ENOMEM;
}
}
#pragma GCC visibility pop
