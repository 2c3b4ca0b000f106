// The disk cache of object code. Any trouble with it is a miss, never an error.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace odec::compiler {

class Cache {
public:
    static constexpr std::uint64_t default_max_bytes = 64U << 20;
    static constexpr std::uint64_t max_entries = 2000;

    explicit Cache(std::filesystem::path folder, std::uint64_t max_bytes = default_max_bytes)
        : folder_(std::move(folder)), max_bytes_(max_bytes) {}

    /// `$XDG_CACHE_HOME/odec` or `~/.cache/odec`; nothing if the user has no home.
    static std::optional<Cache> of_user();

    /// `source` is all that decides the object.
    [[nodiscard]] std::optional<std::string> find(std::string_view source) const;
    void insert(std::string_view source, std::string_view object) const;

private:
    [[nodiscard]] bool is_private() const;

    std::filesystem::path folder_;
    std::uint64_t max_bytes_;
};

}  // namespace odec::compiler
