// Lets a time limit, Ctrl-C and a progress report reach into long work that is not a run's loop of steps.
#pragma once

#include <exception>
#include <functional>
#include <string>

namespace odec {

/// While it lives, poll_interrupt() on this thread calls `check`, which throws to end the work.
class InterruptScope {
public:
    explicit InterruptScope(std::function<void()> check);
    InterruptScope(const InterruptScope&) = delete;
    InterruptScope& operator=(const InterruptScope&) = delete;
    ~InterruptScope();

private:
    friend void poll_interrupt();
    std::function<void()> check_;
    InterruptScope* outer_;
};

/// Call it every few milliseconds of long work, where an exception does no harm. It may call the host, so no lock may
/// be held.
void poll_interrupt();

/// Polls from a run's progress callback, which must not throw, and holds what is thrown until the run has returned.
class InterruptRelay {
public:
    /// It cancels the run. The relay must outlive it.
    [[nodiscard]] std::function<bool(double, double)> as_progress();
    void rethrow() const {
        if (thrown_) std::rethrow_exception(thrown_);
    }

private:
    std::exception_ptr thrown_;
};

/// For long work that holds a lock. If there is anything to poll, the work gets a thread, and this one polls.
void run_interruptibly(const std::function<void()>& work);

/// For long work that cannot poll, owns all that it uses, and touches no globals. If polling ends the wait, the work
/// goes on by itself until it is done.
void run_abandonably(std::function<void()> work);

/// The message for a time limit that passed before the first step.
std::string timeout_while_compiling(double seconds);

}  // namespace odec
