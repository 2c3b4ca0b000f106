#include "cli/sweep/job.hpp"

#include <algorithm>
#include <array>
#include <boost/container_hash/hash.hpp>
#include <filesystem>
#include <fstream>

namespace odec::cli {
namespace {

/// Ranks may differ in these: each has its own cores and its own paths, and only one writes.
constexpr std::array<std::string_view, 5> local_flags{"--threads", "--from-csv", "-o", "--output", "--plot"};

/// A pipe is left unread, since it can be read only once.
void add_contents(std::size_t& digest, const std::string& path) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return;
    std::ifstream file(path, std::ios::binary);
    std::array<char, 1U << 16U> block{};
    while (file.read(block.data(), block.size()).gcount() > 0) {
        boost::hash_range(digest, block.data(), block.data() + file.gcount());
    }
}

}  // namespace

std::string describe_job(const SweepRequest& request, const std::vector<std::string>& arguments) {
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
    add_contents(digest, request.source.path);
    if (request.runs_path) add_contents(digest, *request.runs_path);
    return std::string(version()) + " " + std::to_string(digest);
}

}  // namespace odec::cli
