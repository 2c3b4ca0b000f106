// Makes the predictions of one compiled form of a study's model. Their runs go side by side in vector lanes where that
// pays, which changes no bit of them.
#pragma once

#include <coroutine>
#include <deque>

#include "analysis/fit/runner.hpp"
#include "runtime/driver/lanes.hpp"

namespace odec::fit {

/// It belongs to one thread at a time.
class Predictor {
public:
    Predictor(const CompiledStudy& compiled, const Variant& variant, runtime::Limits limits);

    /// Fills in the slopes if the variant has them. Throws Failure.
    void predict(const Vector& values, Prediction& prediction) {
        predict(compiled_.study().courses, values, prediction);
    }
    /// The same for courses of the caller's own.
    void predict(const std::vector<Course>& courses, const Vector& values, Prediction& prediction);

    /// Awaiting one is like predict(), but the task goes on only in the next answer().
    struct [[nodiscard]] Question : std::suspend_always {
        void await_suspend(std::coroutine_handle<> waiting);
        void await_resume() const;

        Predictor& predictor;
        Trial trial;
        std::coroutine_handle<> task;
    };
    Question ask(const std::vector<Course>& courses, const Vector& values, Prediction& prediction) {
        return {{}, *this, {courses, values, prediction}};
    }
    [[nodiscard]] std::size_t questions() const { return questions_.size(); }
    /// All of them together.
    void answer();
    /// Their tasks are about to be destroyed.
    void drop_questions() { questions_.clear(); }

    /// For what needs no run.
    [[nodiscard]] Runner& runner() { return runners_.front(); }
    /// Results are the same either way, so only this can tell.
    [[nodiscard]] bool has_used_lanes() const { return lanes_.has_value(); }

private:
    struct Job {
        Trial* trial;
        std::size_t course;
        std::size_t first_point;
    };

    void add_jobs(Trial& trial);
    void do_jobs();
    bool prefers_lanes();
    bool open_next(Runner& runner);

    const CompiledStudy& compiled_;
    const Variant& variant_;
    runtime::Limits limits_;
    std::deque<Runner> runners_;  // One for each lane.
    std::optional<runtime::Lanes> lanes_;
    bool has_tried_lanes_ = false;
    std::vector<Job> jobs_;
    std::size_t next_job_ = 0;
    std::vector<Question*> questions_;
};

}  // namespace odec::fit
