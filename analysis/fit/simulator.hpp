// The predictions of a study at given values, with slopes from tangents, or from differences where those fail.
#pragma once

#include "analysis/fit/runner.hpp"

namespace odec::fit {

/// It belongs to one thread at a time. All of it throws Failure.
class Simulator {
public:
    explicit Simulator(const CompiledStudy& compiled, runtime::Limits limits = {});

    [[nodiscard]] Runner& plain() { return plain_; }
    void predict_with_slopes(const Vector& values, Prediction& prediction);
    /// The same for a course of the caller's own, on which the unknowns of this block act.
    void predict_with_slopes(const Course& course, std::size_t block, const Vector& values, Prediction& prediction);
    /// For the caller, so that its memory lasts from call to call.
    [[nodiscard]] Prediction& scratch() { return scratch_; }

private:
    bool try_tangents(const std::vector<Course>& courses, const Vector& values, Prediction& prediction);
    /// By the shared unknowns.
    void take_differences(const std::vector<Course>& courses, Vector values, Prediction& prediction);

    /// Fills in the slopes by one unknown, for the courses on which it acts. The values are left as they were.
    void difference(std::size_t j, const std::vector<Course>& courses, std::size_t first_point, Vector& values,
                    Prediction& prediction);

    const CompiledStudy& compiled_;
    runtime::Limits limits_;
    Runner plain_;
    std::optional<Runner> sensitive_;
    Prediction scratch_;
};

}  // namespace odec::fit
