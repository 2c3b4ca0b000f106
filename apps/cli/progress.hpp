// Progress on a terminal, and Ctrl-C.
#pragma once

#include <chrono>
#include <string_view>

#include "apps/cli/output.hpp"

namespace odec::cli {

/// Whether Ctrl-C or SIGTERM came while a Progress lived. Any thread may ask.
bool interrupted();

/// For a thread that ends the process, and cannot tell whether a line is drawn.
void erase_progress_line();

/// While it lives, the first Ctrl-C only sets interrupted(), so that the command can keep its rows; a second kills.
class Progress {
public:
    /// Nothing is drawn when `output` is the terminal, where the rows themselves show the progress.
    explicit Progress(Output& output);
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    Progress(Progress&&) = delete;
    Progress& operator=(Progress&&) = delete;
    /// Erases the line, so end its life before printing messages.
    ~Progress();

    /// Flushes the output and draws `detail` with the time left, at most ten times a second. False once interrupted.
    bool update(double fraction, std::string_view detail);

private:
    using Clock = std::chrono::steady_clock;

    Output* output_;
    bool visible_;
    bool drawn_ = false;
    Clock::time_point start_ = Clock::now();
    Clock::time_point last_update_ = start_;
};

/// Says on a terminal that a large model is still being read.
class ReadingNotice {
public:
    ReadingNotice() = default;
    ReadingNotice(const ReadingNotice&) = delete;
    ReadingNotice& operator=(const ReadingNotice&) = delete;
    ~ReadingNotice() { erase(); }

    void update(double seconds);
    void erase();

private:
    bool drawn_ = false;
};

}  // namespace odec::cli
