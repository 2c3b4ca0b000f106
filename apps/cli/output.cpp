#include "apps/cli/output.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "api/facade/facade.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t buffer_size = std::size_t{1} << 16;

/// Removes from `text` what it has written.
bool write_all(int descriptor, std::string_view& text) {
    while (!text.empty()) {
        const ssize_t written = ::write(descriptor, text.data(), text.size());
        if (written >= 0) {
            text.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno == EAGAIN) {  // Some parents hand over a pipe that does not block.
            pollfd until{.fd = descriptor, .events = POLLOUT, .revents = 0};
            ::poll(&until, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

bool is_regular_file(int descriptor) {
    struct stat status{};
    return ::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

/// Takes back a line that was cut short, since half a number reads as another number.
void drop_unfinished_line(int descriptor, std::string_view written) {
    const int cause = errno;
    const auto unfinished = static_cast<off_t>(written.size() - (written.rfind('\n') + 1));
    struct stat status{};
    if (::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
        ::lseek(descriptor, 0, SEEK_CUR) == status.st_size &&
        ::ftruncate(descriptor, status.st_size - unfinished) == 0) {
        ::lseek(descriptor, 0, SEEK_END);
    }
    errno = cause;
}

}  // namespace

void declare_output(Flags& flags, std::optional<std::string>& path) {
    flags.text("-o,--output", "FILE", "Write to a file instead of standard output", path);
}

void refuse_to_overwrite(const std::string& path) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return;
    for (const std::filesystem::path& input : facade::inputs_read()) {
        if (std::filesystem::equivalent(path, input, ignored))
            throw Error("'" + path + "' is the input itself, and would be overwritten");
    }
}

Output::Output(const std::optional<std::string>& path, Mode mode) : buffer_(buffer_size) {
    if (!path || *path == "-") return;
    refuse_to_overwrite(*path);
    path_ = path;
    constexpr mode_t permissions = 0666;
    const int how = O_WRONLY | O_CREAT | O_CLOEXEC | (mode == Mode::Append ? O_APPEND : 0);
    descriptor_ = ::open(path->c_str(), how | O_EXCL, permissions);
    created_ = descriptor_ >= 0;
    if (!created_) descriptor_ = ::open(path->c_str(), how, permissions);
    if (descriptor_ < 0) fail();
    holds_old_text_ = !created_ && mode == Mode::Replace && is_regular_file(descriptor_);
}

Output::~Output() { abandon(); }

void Output::abandon() {
    if (!path_ || descriptor_ < 0) return;
    ::close(std::exchange(descriptor_, -1));
    if (created_) ::unlink(path_->c_str());
}

void Output::fail() const {
    const int cause = errno;
    if (cause == EPIPE) throw ClosedPipe();
    const std::string place = path_ ? "'" + *path_ + "'" : "standard output";
    throw WriteError("cannot write to " + place + ": " + std::generic_category().message(cause));
}

void Output::make_room(std::size_t size) {
    flush();
    if (buffer_.size() < size) buffer_.resize(size);
}

void Output::write(std::string_view text) { commit(std::ranges::copy(text, reserve(text.size())).out); }

void Output::flush() {
    created_ = false;
    if (std::exchange(holds_old_text_, false) && ::ftruncate(descriptor_, 0) != 0) fail();
    const std::string_view all(buffer_.data(), std::exchange(used_, 0));
    std::string_view rest = all;
    if (write_all(descriptor_, rest)) return;
    drop_unfinished_line(descriptor_, all.substr(0, all.size() - rest.size()));
    fail();
}

void Output::close() {
    flush();
    // Network file systems report a full disk only now.
    if (path_ && descriptor_ >= 0 && ::close(std::exchange(descriptor_, -1)) != 0) fail();
}

bool Output::is_terminal() const { return ::isatty(descriptor_) != 0; }

void write_text(std::string_view text, const std::optional<std::string>& path) {
    Output output(path);
    output.write(text);
    output.close();
}

void tell(std::string_view line) {
    const std::string whole = std::string(line) + "\n";
    std::string_view rest = whole;
    write_all(STDERR_FILENO, rest);
}

}  // namespace odec::cli
