// Where a command's results go: a file or standard output.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "apps/cli/flags.hpp"

namespace odec::cli {

/// The results could not be written: exit code 1.
struct WriteError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// The reader has all that it wants: the command ends quietly.
struct ClosedPipe : std::exception {};

/// Declares `-o FILE`.
void declare_output(Flags& flags, std::optional<std::string>& path);

/// Throws odec::Error if writing to `path` would destroy a file that has been read so far.
void refuse_to_overwrite(const std::string& path);

/// Buffered. A file keeps its old contents until the first flush, so an error before then destroys nothing.
/// Writing throws WriteError or ClosedPipe. Call close() when done: what is not flushed is dropped.
class Output {
public:
    enum class Mode : std::uint8_t { Replace, Append };

    /// No path, or `-`, is standard output. Read all inputs first, since it refuses to replace those.
    explicit Output(const std::optional<std::string>& path = {}, Mode mode = Mode::Replace);
    Output(const Output&) = delete;
    Output& operator=(const Output&) = delete;
    Output(Output&&) = delete;
    Output& operator=(Output&&) = delete;
    ~Output();

    void write(std::string_view text);
    /// Room for `size` bytes, to be filled up to some `end` and then passed to commit().
    char* reserve(std::size_t size) {
        if (buffer_.size() - used_ < size) make_room(size);
        return buffer_.data() + used_;
    }
    void commit(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }

    void flush();
    void close();
    /// Drops what is not flushed, and a file that was made for nothing.
    void abandon();
    [[nodiscard]] bool is_terminal() const;

private:
    void make_room(std::size_t size);
    [[noreturn]] void fail() const;

    std::optional<std::string> path_;
    int descriptor_ = 1;
    bool created_ = false;  // By us, and still empty.
    bool holds_old_text_ = false;
    std::vector<char> buffer_;
    std::size_t used_ = 0;
};

/// Writes all of `text` to a file or to standard output.
void write_text(std::string_view text, const std::optional<std::string>& path = {});

/// Writes a line to standard error, and never throws.
void tell(std::string_view line);

}  // namespace odec::cli
