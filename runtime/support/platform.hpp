// Every call that POSIX lacks. A port to another Unix starts here.
#pragma once

#include <pthread.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>

namespace odec::platform {

/// A lock that serves a waiting writer before any new reader.
inline constexpr pthread_rwlock_t writers_first_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

struct Stack {
    std::uintptr_t bottom = 0;
    std::size_t size = 0;
};

/// Its size is 0 if it is not known.
Stack this_threads_stack();

/// The descriptor of a file with no name, which is closed on exec. It is negative, with errno set, on failure.
int open_memory_file();
/// As pipe(), but both ends are closed on exec.
bool open_pipe(std::array<int, 2>& ends);
/// A path by which this process can open the file again.
std::string path_of_descriptor(int descriptor);

/// As getenv(), but null in a program that runs with another user's rights.
const char* trusted_variable(const char* name);

/// Has the allocator keep large blocks that are freed, since fresh pages are slow to touch.
void keep_freed_memory();

}  // namespace odec::platform
