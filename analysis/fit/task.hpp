// A coroutine that gives a value. Searches are written as tasks, so that one thread can have the runs of many in hand.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace odec::fit {

template <class Value>
struct TaskResult {
    void return_value(Value given) { value = std::move(given); }
    Value take() { return std::move(*value); }

    std::optional<Value> value;
};
template <>
struct TaskResult<void> {
    void return_void() {}
    void take() {}
};

/// It does nothing until it is awaited or begun. Whatever it takes by reference must outlive it.
template <class Value = void>
class [[nodiscard]] Task {
public:
    struct promise_type;
    using Handle = std::coroutine_handle<promise_type>;

    struct promise_type : TaskResult<Value> {
        struct Return : std::suspend_always {
            std::coroutine_handle<> await_suspend(Handle done) noexcept { return done.promise().caller; }
        };

        Task get_return_object() { return Task(Handle::from_promise(*this)); }
        std::suspend_always initial_suspend() { return {}; }
        Return final_suspend() noexcept { return {}; }
        void unhandled_exception() { error = std::current_exception(); }

        std::coroutine_handle<> caller = std::noop_coroutine();
        std::exception_ptr error;
    };

    Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
    Task& operator=(Task&& other) noexcept {
        std::swap(handle_, other.handle_);
        return *this;
    }
    ~Task() {
        if (handle_) handle_.destroy();
    }

    /// For a task that no other awaits. It goes on until it first has to wait.
    void begin() { handle_.resume(); }
    [[nodiscard]] bool is_done() const { return handle_.done(); }
    /// What it has thrown, if anything.
    [[nodiscard]] std::exception_ptr error() const { return handle_.promise().error; }
    Value result() {
        if (error()) std::rethrow_exception(error());
        return handle_.promise().take();
    }

    [[nodiscard]] bool await_ready() const { return false; }
    Handle await_suspend(std::coroutine_handle<> caller) {
        handle_.promise().caller = caller;
        return handle_;
    }
    Value await_resume() { return result(); }

private:
    explicit Task(Handle handle) : handle_(handle) {}

    Handle handle_;
};

}  // namespace odec::fit
