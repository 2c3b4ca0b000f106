// The threads of a fit, with its progress report and its limits.
#pragma once

#include <atomic>

#include "analysis/fit/deadline.hpp"
#include "analysis/fit/descent.hpp"

namespace odec::fit {

class Crew {
public:
    /// The steps that a run takes at the `usual` values decide how many any other may take.
    Crew(const CompiledStudy& compiled, const FitOptions& options, const Deadline& deadline, Vector usual);

    [[nodiscard]] const CompiledStudy& compiled() const { return compiled_; }
    [[nodiscard]] const FitOptions& options() const { return options_; }

    /// The tasks begin in order, until all are done or the work is cancelled. Runs then throw Failure.
    void for_each(std::size_t count, const std::function<void(std::size_t index, Simulator& simulator)>& task);
    /// The same, but a thread has several in hand, so that their runs can share its lanes.
    void interleave(std::size_t count, const std::function<Task<>(std::size_t index, Simulator& simulator)>& task);

    /// For the report. Any task may call these. The first says whether to go on.
    bool note_iteration(const Score& score);
    void note_finished_start();

    [[nodiscard]] bool is_cancelled() const { return is_cancelled_; }
    [[nodiscard]] std::string why_cancelled() const;
    /// Why the model fails at the usual values, if it does. Ask within a task.
    [[nodiscard]] const std::optional<std::string>& usual_failure() const { return usual_failure_; }

private:
    void on_threads(std::size_t most, const std::function<void(Simulator&)>& work);
    runtime::Limits limits();
    void report();

    const CompiledStudy& compiled_;
    const FitOptions& options_;
    const Deadline& deadline_;
    Vector usual_;
    std::once_flag has_budget_;
    std::int64_t budget_ = 0;
    std::optional<std::string> usual_failure_;
    std::vector<std::unique_ptr<Simulator>> simulators_;  // One for each thread.
    std::atomic<std::size_t> tasks_done_ = 0;             // Of those that were interleaved.
    std::atomic<bool> is_cancelled_ = false;
    std::chrono::steady_clock::time_point last_report_ = std::chrono::steady_clock::now();

    std::mutex mutex_;
    std::size_t finished_starts_ = 0;
    std::size_t iterations_ = 0;
    Score best_{.log_likelihood = -infinity, .cost = infinity};
};

}  // namespace odec::fit
