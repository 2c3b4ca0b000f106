#include "runtime/support/threads.hpp"

#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>

#include "odec/odec.hpp"

namespace odec {
namespace {

std::atomic<std::size_t> wanted_threads = 1;

}  // namespace

void set_threads(std::size_t count) { wanted_threads = count; }

std::size_t threads() {
    const std::size_t wanted = wanted_threads.load(std::memory_order_relaxed);
    if (wanted == 1) return 1;
    const auto cores = static_cast<std::size_t>(tbb::this_task_arena::max_concurrency());
    return wanted == 0 ? cores : std::min(wanted, cores);
}

void share_among_threads(std::size_t pieces, const std::function<void(std::size_t)>& work) {
    // Isolated, lest a thread of a sweep begin another run while it waits.
    tbb::this_task_arena::isolate([&] { tbb::parallel_for(std::size_t{0}, pieces, work, tbb::static_partitioner()); });
}

}  // namespace odec
