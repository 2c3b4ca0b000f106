#include "runtime/support/interrupt.hpp"

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <future>
#include <memory>
#include <system_error>
#include <thread>
#include <utility>

#include "runtime/support/wording.hpp"

namespace odec {
namespace {

constexpr std::chrono::milliseconds poll_interval(10);

thread_local InterruptScope* innermost = nullptr;

struct Abandoned {};

}  // namespace

InterruptScope::InterruptScope(std::function<void()> check)
    : check_(std::move(check)), outer_(std::exchange(innermost, this)) {}

InterruptScope::~InterruptScope() { innermost = outer_; }

void poll_interrupt() {
    InterruptScope* const scope = innermost;
    if (scope == nullptr || !scope->check_) return;
    // The host may use the library from its callback.
    const InterruptScope none({});
    scope->check_();
}

std::function<bool(double, double)> InterruptRelay::as_progress() {
    return [this](double, double) {
        try {
            poll_interrupt();
        } catch (...) {
            thrown_ = std::current_exception();
        }
        return !thrown_;
    };
}

void run_interruptibly(const std::function<void()>& work) {
    if (innermost == nullptr) return work();
    std::atomic<bool> is_abandoned = false;
    // It is deferred if there is no thread to be had.
    std::future<void> result = std::async(std::launch::async | std::launch::deferred, [&] {
        const InterruptScope scope([&] {
            if (is_abandoned) throw Abandoned();
        });
        work();
    });
    try {
        while (result.wait_for(poll_interval) == std::future_status::timeout) poll_interrupt();
    } catch (...) {
        is_abandoned = true;
        throw;
    }
    result.get();
}

void run_abandonably(std::function<void()> work) {
    if (innermost == nullptr) return work();
    const auto task = std::make_shared<std::packaged_task<void()>>(std::move(work));
    std::future<void> result = task->get_future();
    try {
        std::thread([task] { (*task)(); }).detach();
    } catch (const std::system_error&) {
        (*task)();
    }
    while (result.wait_for(poll_interval) == std::future_status::timeout) poll_interrupt();
    result.get();
}

std::string timeout_while_compiling(double seconds) {
    return "the run reached " + option_setting(Option::Timeout, fmt::format("{}", seconds)) +
           " while the model was being compiled";
}

}  // namespace odec
