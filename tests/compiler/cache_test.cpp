#include "compiler/jit/cache.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#ifdef ODEC_SANITIZE
#include <sanitizer/lsan_interface.h>
#endif

namespace {

TEST_CASE("the cache stays within its size") {
    const auto folder = std::filesystem::temp_directory_path() / ("odec-cache-test-" + std::to_string(getpid()));
    const odec::compiler::Cache cache(folder, 20'000);
    cache.insert("source", "object");
    CHECK(cache.find("source") == "object");
    CHECK_FALSE(cache.find("another source"));

    for (int i = 0; i < 200; ++i) cache.insert(std::to_string(i), std::string(1000, 'x'));
    std::uintmax_t bytes = 0;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) bytes += entry.file_size();
    CHECK(bytes <= 20'000);
    CHECK(bytes > 10'000);
    std::filesystem::remove_all(folder);
}

TEST_CASE("the cache's folder may vanish while it is pruned") {
#ifdef ODEC_SANITIZE
    // LLVM is built without exceptions, so the one that replaces its abort leaks what pruneCache() held.
    const __lsan::ScopedDisabler leaks;
#endif
    const auto folder = std::filesystem::temp_directory_path() / ("odec-vanishing-" + std::to_string(getpid()));
    const odec::compiler::Cache cache(folder, 20'000);
    std::atomic<bool> is_done = false;
    std::thread remover([&] {
        for (std::error_code ignored; !is_done;) std::filesystem::remove_all(folder, ignored);
    });
    for (int i = 0; i < 3000; ++i) cache.insert(std::to_string(i), std::string(1000, 'x'));
    is_done = true;
    remover.join();
    cache.insert("source", "object");
    CHECK(cache.find("source") == "object");
    std::filesystem::remove_all(folder);
}

}  // namespace
