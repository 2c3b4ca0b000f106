#include "analysis/lab/plot/gnuplot.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <system_error>
#include <vector>

#include "analysis/lab/plot/figure.hpp"
#include "runtime/support/platform.hpp"

namespace odec::lab {
namespace {

[[noreturn]] void fail(std::string_view what, int cause) {
    throw PlotError(fmt::format("{}: {}", what, std::generic_category().message(cause)));
}

/// Unlike pipes these cannot deadlock, and unlike temporary files they need no writable folder.
class MemoryFile {
public:
    explicit MemoryFile(std::string_view text = {}) : descriptor_(platform::open_memory_file()) {
        if (descriptor_ < 0) fail("cannot prepare gnuplot's files", errno);
        for (std::size_t done = 0; done < text.size();) {
            const ssize_t size = ::pwrite(descriptor_, &text[done], text.size() - done, static_cast<off_t>(done));
            if (size < 0) {
                const int cause = errno;
                ::close(descriptor_);
                fail("cannot prepare gnuplot's input", cause);
            }
            done += static_cast<std::size_t>(size);
        }
    }
    MemoryFile(const MemoryFile&) = delete;
    MemoryFile& operator=(const MemoryFile&) = delete;
    ~MemoryFile() { ::close(descriptor_); }

    [[nodiscard]] int descriptor() const { return descriptor_; }

    [[nodiscard]] std::string text() const {
        std::string text;
        std::array<char, 1 << 16> block{};
        while (const ssize_t size = ::pread(descriptor_, block.data(), block.size(), static_cast<off_t>(text.size()))) {
            if (size < 0) fail("cannot read gnuplot's output", errno);
            text.append(block.data(), static_cast<std::size_t>(size));
        }
        return text;
    }

private:
    int descriptor_;
};

std::string last_line(std::string text) {
    text.erase(text.find_last_not_of(" \n") + 1);
    return text.substr(text.rfind('\n') + 1);
}

/// The length of the UTF-8 character that `text` starts with, or 0 for a control character or a stray byte.
std::size_t printable_length(std::string_view text) {
    const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
    const auto length = static_cast<std::size_t>(std::countl_one(byte(0)));
    if (length == 0) return byte(0) >= ' ' && byte(0) != 0x7f ? 1 : 0;
    if (length == 1 || length > 4 || length > text.size()) return 0;
    char32_t code = byte(0) & (0x7fU >> length);
    for (std::size_t i = 1; i < length; ++i) {
        if (std::countl_one(byte(i)) != 1) return 0;
        code = code << 6U | (byte(i) & 0x3fU);
    }
    constexpr std::array<char32_t, 5> smallest{0, 0, 0xa0, 0x800, 0x10000};
    const bool reserved = (code >= 0xd800 && code <= 0xdfff) || (code | 1U) == 0xffff || code > 0x10ffff;
    return code < smallest.at(length) || reserved ? 0 : length;
}

}  // namespace

std::string run_gnuplot(std::string_view script) {
    const std::array<MemoryFile, 3> streams{MemoryFile(script), MemoryFile(), MemoryFile()};
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    for (int i = 0; i < 3; ++i) ::posix_spawn_file_actions_adddup2(&actions, streams.at(i).descriptor(), i);
    std::string program = "gnuplot";
    std::string skip_startup_files = "--default-settings";
    std::string file = "/dev/stdin";  // Its own standard input gnuplot reads a byte at a time.
    const std::array<char*, 4> arguments{program.data(), skip_startup_files.data(), file.data(), nullptr};
    // gnuplot stops at once if GNUTERM names a terminal that it lacks, though the script chooses another.
    std::vector<char*> environment;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        if (!std::string_view(*entry).starts_with("GNUTERM=")) environment.push_back(*entry);
    }
    environment.push_back(nullptr);
    pid_t child = 0;
    const int cause = ::posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environment.data());
    ::posix_spawn_file_actions_destroy(&actions);
    if (cause == ENOENT) throw PlotError("gnuplot is not on the PATH; on Debian, install the package gnuplot-nox");
    if (cause != 0) fail("cannot start gnuplot", cause);

    int status = 0;
    while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    if (WIFSIGNALED(status)) throw PlotError(fmt::format("gnuplot was ended by signal {}", WTERMSIG(status)));
    std::string picture = streams[1].text();
    if (WEXITSTATUS(status) != 0 || picture.empty()) {
        const std::string complaint = last_line(streams[2].text());
        throw PlotError("gnuplot failed" + (complaint.empty() ? "" : ": " + complaint));
    }
    return picture;
}

std::string gnuplot_string(std::string_view text, std::size_t max_characters) {
    std::string shown;
    for (std::size_t count = 0; !text.empty() && count < max_characters; ++count) {
        const std::size_t length = printable_length(text);
        shown += length == 0 ? "?" : text.substr(0, length);
        // The SVG terminal passes on "&#x" and "]]>", which mean something in XML, so a zero-width space parts them.
        if (text.starts_with("&#") || text.starts_with("]]>")) shown += "\u200b";
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    if (!text.empty()) shown += "...";
    // Octal escapes are resolved only after gnuplot has looked for quotes, macros and shell commands.
    std::string quoted = "\"";
    constexpr std::size_t bytes_per_line = 200;
    for (std::size_t i = 0; i < shown.size(); ++i) {
        if (i > 0 && i % bytes_per_line == 0) quoted += "\\\n";
        quoted += fmt::format("\\{:03o}", static_cast<unsigned char>(shown[i]));
    }
    return quoted + '"';
}

}  // namespace odec::lab
