#include "apps/cli/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <utility>

namespace odec::cli {
namespace {

using namespace std::chrono_literals;

constexpr auto update_period = 100ms;
constexpr auto quiet_start = 500ms;
constexpr const char* erase_line = "\r\033[K";

std::atomic<bool> interrupt_came{false};

void handle_interrupts(void (*handler)(int)) {
    for (const int signal : {SIGINT, SIGTERM}) {
        struct sigaction action{};
        ::sigaction(signal, nullptr, &action);
        if (action.sa_handler == SIG_IGN) continue;  // As shells arrange for background jobs.
        action.sa_handler = handler;
        action.sa_flags = SA_RESTART;
        ::sigaction(signal, &action, nullptr);
    }
}

void note_interrupt(int signal) {
    interrupt_came = true;
    // Only Ctrl-C kills when repeated: `timeout` sends its SIGTERM twice.
    if (signal == SIGINT) std::signal(SIGINT, SIG_DFL);
}

std::string duration_text(double seconds) {
    if (seconds < 100) return fmt::format("{:.0f} s", seconds);
    if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
    return fmt::format("{:.3g} h", seconds / 3600);
}

}  // namespace

bool interrupted() { return interrupt_came.load(std::memory_order_relaxed); }

void erase_progress_line() {
    if (::isatty(STDERR_FILENO) != 0) std::fputs(erase_line, stderr);
}

Progress::Progress(Output& output) : output_(&output), visible_(::isatty(STDERR_FILENO) != 0 && !output.is_terminal()) {
    handle_interrupts(note_interrupt);
}

Progress::~Progress() {
    handle_interrupts(SIG_DFL);
    if (drawn_) std::fputs(erase_line, stderr);
}

bool Progress::update(double fraction, std::string_view detail) {
    const Clock::time_point now = Clock::now();
    if (now - last_update_ < update_period) return !interrupted();
    last_update_ = now;
    output_->flush();
    if (visible_ && now - start_ > quiet_start) {
        const double spent = std::chrono::duration<double>(now - start_).count();
        std::string line = fmt::format("{}{:3.0f}%  {}", erase_line, 100 * fraction, detail);
        if (fraction > 0) line += ", about " + duration_text(spent * (1 - fraction) / fraction) + " left";
        std::fputs(line.c_str(), stderr);
        drawn_ = true;
    }
    return !interrupted();
}

void ReadingNotice::update(double seconds) {
    if (drawn_ || std::chrono::duration<double>(seconds) < quiet_start || ::isatty(STDERR_FILENO) == 0) return;
    std::fputs("reading the model", stderr);
    drawn_ = true;
}

void ReadingNotice::erase() {
    if (std::exchange(drawn_, false)) std::fputs(erase_line, stderr);
}

}  // namespace odec::cli
