#include "apps/cli/sweep/job.hpp"

#include <algorithm>
#include <array>
#include <boost/container_hash/hash.hpp>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "api/facade/facade.hpp"
#include "apps/cli/output.hpp"
#include "runtime/support/platform.hpp"

namespace odec::cli {
namespace {

using Block = std::array<char, 1U << 16U>;

/// Ranks may differ in these: each has its own cores and its own paths, and only one writes.
constexpr std::array<std::string_view, 5> local_flags{"--threads", "--from-csv", "-o", "--output", "--plot"};

/// A pipe can be read only once, so what it gives goes to a temporary file, which stays open and takes its place.
void replace_pipe(std::string& path, std::size_t most_bytes) {
    std::error_code ignored;
    if (!std::filesystem::is_fifo(path, ignored)) return;
    std::ifstream pipe(path, std::ios::binary);
    if (!pipe) return;
    std::FILE* copy = std::tmpfile();
    Block block{};
    bool ok = copy != nullptr;
    for (std::size_t total = 0; ok && total <= most_bytes && pipe; total += block.size()) {
        const auto size = static_cast<std::size_t>(pipe.read(block.data(), block.size()).gcount());
        ok = std::fwrite(block.data(), 1, size, copy) == size;
    }
    if (!ok || std::fflush(copy) != 0) {
        throw WriteError("cannot keep '" + path + "' in a temporary file: " + std::generic_category().message(errno));
    }
    path = platform::path_of_descriptor(::fileno(copy));
}

void add_contents(std::size_t& digest, const std::filesystem::path& path) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return;
    std::ifstream file(path, std::ios::binary);
    Block block{};
    while (file.read(block.data(), block.size()).gcount() > 0) {
        boost::hash_range(digest, block.data(), block.data() + file.gcount());
    }
}

}  // namespace

std::string describe_job(SweepRequest& request, const std::vector<std::string>& arguments) {
    std::size_t digest = 0;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        const std::string& word = arguments[i];
        const std::string_view flag = std::string_view(word).substr(0, word.find('='));
        if (std::ranges::count(local_flags, flag) > 0) {
            i += flag == word ? 1 : 0;
        } else if (word != request.source.path) {
            boost::hash_combine(digest, word);
        }
    }
    replace_pipe(request.source.path, facade::max_model_bytes());
    add_contents(digest, request.source.path);
    if (request.runs_path) {
        replace_pipe(*request.runs_path, SIZE_MAX);
        add_contents(digest, *request.runs_path);
    }
    return std::string(version()) + " " + std::to_string(digest);
}

std::string describe_inputs() {
    std::size_t digest = 0;
    for (const std::filesystem::path& path : facade::inputs_read()) add_contents(digest, path);
    return std::to_string(digest);
}

}  // namespace odec::cli
