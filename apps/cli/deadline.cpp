#include "apps/cli/deadline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "apps/cli/output.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"

namespace odec::cli {
namespace {

// Work that can be interrupted ends within this many seconds, and has more to tell.
constexpr double grace = 0.5;
// A longer wait would overflow the clock.
constexpr double longest_wait = 1e9;

}  // namespace

double Deadline::seconds_spent() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
}

std::optional<double> Deadline::seconds_left() const {
    // The library refuses any other limit, in its own words.
    return *timeout_ > 0.0 ? std::optional(timeout_->value_or(0) - seconds_spent()) : std::nullopt;
}

std::string Deadline::message(const std::string& when) const {
    return fmt::format("the run reached --timeout {} {}", timeout_->value_or(0), when);
}

void Deadline::explain(Outcome& outcome, const std::string& when) const {
    if (outcome.status != Status::Cancelled || interrupted() || !has_passed()) return;
    outcome.status = Status::Failed;
    outcome.message = message(when);
}

Watchdog::Watchdog(const Deadline& deadline, const std::string& when, std::function<void()> wind_up) {
    const std::optional<double> left = deadline.seconds_left();
    if (!left) return;
    const std::chrono::duration<double> patience(std::clamp(*left, 0.0, longest_wait) + grace);
    thread_ = std::thread([this, patience, message = deadline.message(when), wind_up = std::move(wind_up)] {
        std::unique_lock lock(mutex_);
        if (dismissal_.wait_for(lock, patience, [this] { return is_dismissed_; })) return;
        erase_progress_line();
        try {
            if (wind_up) wind_up();
        } catch (const WriteError& error) {
            tell(std::string("error: ") + error.what());
        } catch (const ClosedPipe&) {
            std::_Exit(exit_done);
        }
        tell("error: " + message);
        std::_Exit(exit_failed);
    });
}

Watchdog::~Watchdog() {
    if (!thread_.joinable()) return;
    {
        const std::scoped_lock lock(mutex_);
        is_dismissed_ = true;
    }
    dismissal_.notify_one();
    thread_.join();
}

}  // namespace odec::cli
