#include "runtime/support/platform.hpp"

#include <fcntl.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

namespace odec::platform {

Stack this_threads_stack() {
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) return {};
    void* bottom = nullptr;
    std::size_t size = 0;
    pthread_attr_getstack(&attributes, &bottom, &size);
    pthread_attr_destroy(&attributes);
    return {reinterpret_cast<std::uintptr_t>(bottom), size};
}

int open_memory_file() { return ::memfd_create("odec", MFD_CLOEXEC); }

bool open_pipe(std::array<int, 2>& ends) { return ::pipe2(ends.data(), O_CLOEXEC) == 0; }

std::string path_of_descriptor(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

const char* trusted_variable(const char* name) { return ::secure_getenv(name); }

void keep_freed_memory() {
#if defined(__GLIBC__)
    constexpr int largest_kept_block = 32 << 20;
    mallopt(M_MMAP_THRESHOLD, largest_kept_block);
    mallopt(M_TRIM_THRESHOLD, 2 * largest_kept_block);
    mallopt(M_ARENA_MAX, 1);
#endif
}

}  // namespace odec::platform
