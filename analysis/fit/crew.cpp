#include "analysis/fit/crew.hpp"

#include <fmt/format.h>
#include <tbb/info.h>

#include <algorithm>
#include <future>

#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::fit {

Crew::Crew(const CompiledStudy& compiled, const FitOptions& options, const Deadline& deadline, Vector usual)
    : compiled_(compiled), options_(options), deadline_(deadline), usual_(std::move(usual)) {
    constexpr std::size_t max_threads = 1024;
    const std::size_t cores = options.threads > 0 ? options.threads : tbb::info::default_concurrency();
    simulators_.resize(std::min(cores, max_threads));
}

void Crew::for_each(std::size_t count, const std::function<void(std::size_t, Simulator&)>& task) {
    std::atomic<std::size_t> next = 0;
    on_threads(count, [&](Simulator& simulator) {
        for (std::size_t index = next++; index < count && !is_cancelled_; index = next++) task(index, simulator);
    });
}

void Crew::interleave(std::size_t count, const std::function<Task<>(std::size_t, Simulator&)>& task) {
    // Runs end at different times, so it takes several for each lane to keep them all busy.
    constexpr std::size_t runs_in_hand = 64;
    const std::size_t most = std::min(runs_in_hand / compiled_.study().courses.size(), count / simulators_.size());
    // No more are in hand than are done, or a time limit could find every search barely begun.
    const auto room = [&] { return std::max<std::size_t>(std::min(most, tasks_done_ / simulators_.size()), 1); };
    std::atomic<std::size_t> next = 0;
    on_threads(count, [&](Simulator& simulator) {
        std::vector<Task<>> tasks;
        std::exception_ptr error;
        for (;;) {
            for (std::size_t index = 0; tasks.size() < room() && !is_cancelled_ && !error && (index = next++) < count;)
                tasks.emplace_back(task(index, simulator)).begin();
            if (tasks.empty()) break;
            simulator.advance(std::span(tasks));
            for (const Task<>& each : tasks) error = error ? error : each.error();
            tasks_done_ += std::erase_if(tasks, [](const Task<>& each) { return each.is_done(); });
        }
        if (error) std::rethrow_exception(error);
    });
}

void Crew::on_threads(std::size_t most, const std::function<void(Simulator&)>& work) {
    constexpr std::chrono::milliseconds report_interval(50);
    const auto run = [&](std::size_t thread) {
        try {
            const InterruptScope scope([this] {
                if (is_cancelled_) throw Failure{"it was cancelled"};
            });
            std::unique_ptr<Simulator>& simulator = simulators_[thread];
            if (!simulator) simulator = std::make_unique<Simulator>(compiled_, limits());
            work(*simulator);
        } catch (const Failure&) {
            if (!is_cancelled_.exchange(true)) throw;
        } catch (...) {
            is_cancelled_ = true;
            throw;
        }
    };
    std::vector<std::future<void>> workers;
    try {
        for (std::size_t thread = 0; thread < std::min(simulators_.size(), most); ++thread)
            workers.push_back(std::async(std::launch::async, run, thread));
        for (std::future<void>& worker : workers) {
            while (worker.wait_until(last_report_ + report_interval) != std::future_status::ready) report();
            worker.get();
        }
    } catch (...) {
        is_cancelled_ = true;
        throw;
    }
}

bool Crew::note_iteration(const Score& score) {
    const std::scoped_lock lock(mutex_);
    ++iterations_;
    if (score.cost < best_.cost) best_ = score;
    return !is_cancelled_;
}

void Crew::note_finished_start() {
    const std::scoped_lock lock(mutex_);
    ++finished_starts_;
}

std::string Crew::why_cancelled() const {
    if (!deadline_.has_passed()) return "it was cancelled";
    return "it reached " + option_setting(Option::Timeout, fmt::format("{}", deadline_.seconds.value_or(0)));
}

/// A trial far from the data may be very costly to solve, and is not worth it.
runtime::Limits Crew::limits() {
    constexpr std::int64_t least_steps = 100'000;
    constexpr std::int64_t factor = 100;
    runtime::Limits limits{.progress = [this](double, double) { return !is_cancelled_; }};
    std::call_once(has_budget_, [&] {
        try {
            Simulator simulator(compiled_, limits);
            simulator.plain().predict(usual_, simulator.scratch());
            budget_ = std::max(least_steps, factor * simulator.scratch().most_steps);
        } catch (const Failure& failure) {
            usual_failure_ = failure.message;
            budget_ = factor * least_steps / 10;
        }
    });
    limits.max_steps = budget_;
    return limits;
}

void Crew::report() {
    if (deadline_.has_passed()) is_cancelled_ = true;
    if (options_.progress && !is_cancelled_) {
        std::unique_lock lock(mutex_);
        const auto [done, iterations, best] = std::tuple(finished_starts_, iterations_, best_.log_likelihood);
        lock.unlock();
        if (!options_.progress(done, iterations, best)) is_cancelled_ = true;
    }
    last_report_ = std::chrono::steady_clock::now();
}

}  // namespace odec::fit
