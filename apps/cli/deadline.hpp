// `--timeout` for a command as a whole.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "odec/odec.hpp"

namespace odec::cli {

/// It counts from when it is made.
class Deadline {
public:
    /// The limit must outlive it, and may be filled in later from the model's own.
    explicit Deadline(const std::optional<double>& timeout) : timeout_(&timeout) {}

    [[nodiscard]] double seconds_spent() const;
    [[nodiscard]] std::optional<double> seconds_left() const;
    [[nodiscard]] bool has_passed() const { return seconds_left().value_or(1) < 0; }
    /// Such as "the run reached --timeout 5 while verifying".
    [[nodiscard]] std::string message(const std::string& when) const;
    /// What a progress callback has cancelled for lack of time has failed.
    void explain(Outcome& outcome, const std::string& when) const;

private:
    const std::optional<double>* timeout_;
    std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

/// Some work cannot be interrupted, such as that of a parser or of LLVM. If this still lives a moment after the
/// deadline, it ends the process as a timeout would.
class Watchdog {
public:
    /// `wind_up` saves what is finished. It is called on another thread, but never while a hold() lasts.
    Watchdog(const Deadline& deadline, const std::string& when, std::function<void()> wind_up = {});
    Watchdog(const Watchdog&) = delete;
    Watchdog& operator=(const Watchdog&) = delete;
    ~Watchdog();

    [[nodiscard]] std::unique_lock<std::mutex> hold() {
        return thread_.joinable() ? std::unique_lock(mutex_) : std::unique_lock<std::mutex>();
    }

private:
    std::mutex mutex_;
    std::condition_variable dismissal_;
    bool is_dismissed_ = false;
    std::thread thread_;
};

/// For work that has nothing to save.
template <class Work>
auto compile_within(const Deadline& deadline, Work work) {
    const Watchdog watchdog(deadline, "while the model was being compiled");
    return work();
}

}  // namespace odec::cli
