// The predictions of a study at given values, with slopes from tangents, or from differences where those fail.
#pragma once

#include "analysis/fit/predictor.hpp"
#include "analysis/fit/task.hpp"

namespace odec::fit {

/// It belongs to one thread at a time. All of it throws Failure.
class Simulator {
public:
    explicit Simulator(const CompiledStudy& compiled, runtime::Limits limits = {});

    [[nodiscard]] Predictor& plain() { return plain_; }
    Task<> ask_with_slopes(const Vector& values, Prediction& prediction);
    void predict_with_slopes(const Vector& values, Prediction& prediction) {
        finish(ask_with_slopes(values, prediction));
    }
    /// The same for a course of the caller's own, on which the unknowns of this block act.
    void predict_with_slopes(const Course& course, std::size_t block, const Vector& values, Prediction& prediction);

    /// Answers the questions of these tasks, which have begun, until at least one is done.
    template <class Value>
    void advance(std::span<Task<Value>> tasks) {
        while (std::ranges::none_of(tasks, &Task<Value>::is_done)) answer();
    }
    template <class Value>
    Value finish(Task<Value> task) {
        task.begin();
        advance(std::span(&task, 1));
        return task.result();
    }

    /// For the caller, so that its memory lasts from call to call.
    [[nodiscard]] Prediction& scratch() { return scratch_; }

private:
    void answer();
    Task<bool> try_tangents(const std::vector<Course>& courses, const Vector& values, Prediction& prediction);
    /// By the shared unknowns.
    void take_differences(const std::vector<Course>& courses, Vector values, Prediction& prediction);

    /// Fills in the slopes by one unknown, for the courses on which it acts. The values are left as they were.
    void difference(std::size_t j, const std::vector<Course>& courses, std::size_t first_point, Vector& values,
                    Prediction& prediction);

    const CompiledStudy& compiled_;
    runtime::Limits limits_;
    Predictor plain_;
    std::optional<Predictor> sensitive_;
    Prediction scratch_;
};

}  // namespace odec::fit
