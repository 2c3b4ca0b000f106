#include "compiler/jit/cache.hpp"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/BLAKE3.h>
#include <llvm/Support/CachePruning.h>
#include <llvm/Support/MemoryBuffer.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "compiler/jit/startup.hpp"
#include "odec/errors.hpp"
#include "runtime/support/platform.hpp"

namespace odec::compiler {
namespace {

// LLVM's pruning touches only files with this prefix.
constexpr std::string_view prefix = "llvmcache-";

std::string digest(std::string_view first, std::string_view second = {}) {
    llvm::BLAKE3 hash;
    hash.update(llvm::StringRef(first));
    hash.update(llvm::StringRef(second));
    return llvm::toHex(hash.final<20>(), true);
}

/// Writing past the process's limit on file size would raise a signal.
bool may_write(std::size_t bytes) {
    rlimit limit{};
    return getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY || bytes <= limit.rlim_cur;
}

}  // namespace

std::optional<Cache> Cache::of_user() {
    for (const auto& [variable, below] : {std::pair{"XDG_CACHE_HOME", "odec"}, std::pair{"HOME", ".cache/odec"}}) {
        const char* root = platform::trusted_variable(variable);
        if (root != nullptr && root[0] == '/') return Cache(std::filesystem::path(root) / below);
    }
    return std::nullopt;
}

/// The entries are run as code, so nobody else may be able to write them.
bool Cache::is_private() const {
    struct stat status{};
    return stat(folder_.c_str(), &status) == 0 && status.st_uid == geteuid() &&
           (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

// An entry is a digest of its key and object, then the object.
std::optional<std::string> Cache::find(std::string_view source) const {
    if (!is_private()) return std::nullopt;
    const std::string key = digest(source);
    const auto file = llvm::MemoryBuffer::getFile((folder_ / prefix).string() + key, false, false, true);
    if (!file) return std::nullopt;
    const llvm::StringRef entry = (*file)->getBuffer();
    const llvm::StringRef object = entry.substr(key.size());
    if (!entry.starts_with(digest(key, object))) return std::nullopt;
    return object.str();
}

void Cache::insert(std::string_view source, std::string_view object) const {
    // The XDG specification asks for 0700 on any folder that is made.
    std::filesystem::path made;
    for (const auto& part : folder_) mkdir((made /= part).c_str(), S_IRWXU);
    const std::string key = digest(source);
    const std::string entry = digest(key, object).append(object);
    if (!is_private() || !may_write(entry.size())) return;

    // A reader sees the whole entry or none of it.
    const std::string path = (folder_ / prefix).string() + key;
    std::string draft = path + ".XXXXXX";
    const int file = mkstemp(draft.data());
    if (file < 0) return;
    const bool written = write(file, entry.data(), entry.size()) == static_cast<ssize_t>(entry.size());
    if (close(file) != 0 || !written || rename(draft.c_str(), path.c_str()) != 0) unlink(draft.c_str());

    // Listing the folder costs more than compiling a small kernel, so only one insertion in 16 prunes.
    if (key[0] != '0' && entry.size() < max_bytes_ / 256) return;
    llvm::CachePruningPolicy policy;
    policy.Interval = std::chrono::seconds(0);
    policy.Expiration = std::chrono::seconds(0);
    policy.MaxSizePercentageOfAvailableSpace = 0;
    policy.MaxSizeBytes = max_bytes_;
    policy.MaxSizeFiles = max_entries;
    start_llvm();
    try {
        llvm::pruneCache(folder_.string(), policy);
    } catch (const Error&) {
        return;  // The folder has vanished, and nothing is left to prune.
    }
}

}  // namespace odec::compiler
