// What the driver steps with in double-double: a method, seen through doubles, and its rows to all their digits.
#pragma once

#include "runtime/precise/course.hpp"
#include "runtime/stepping/fine_stepper.hpp"

namespace odec::runtime {

struct PreciseRows {
    DoubleDouble interval;  ///< Positive.
    std::vector<DoubleDouble>
        times;  ///< If there are any, the rows are these. They are in the order of the run, and within it.
};

class PreciseStepper final : public FineStepper {
public:
    /// All must outlive it.
    PreciseStepper(const PreciseProblem& exact, Problem& rounded, const Plan& plan, const PreciseRows& rows);

    /// What the driver is to take for a time. Only the start and the end themselves round to its start and its end.
    [[nodiscard]] Time rounded(DoubleDouble t) const;
    /// The last that was refined.
    [[nodiscard]] std::span<const DoubleDouble> row() const { return row_; }

    void start(double t, const double* x, double goal) override;
    void begin() override;
    std::int64_t advance(const Reach& reach) override;
    void finish() override { method_->finish(); }
    void refine(std::optional<std::int64_t> index, std::span<double> row) override;

private:
    void describe(Segment& segment) override { method_->describe(segment); }
    void catch_up();

    Course course_;
    const PreciseRows& rows_;
    std::unique_ptr<PreciseMethod> method_;
    std::vector<DoubleDouble> row_;
    Vector rounded_x_;
    Pairs clock_, x_, outputs_;
};

}  // namespace odec::runtime
