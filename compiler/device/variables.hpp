// The variables of the kernel that is being traced, which are a run's record and a few more, and its formulas on them.
#pragma once

#include <deque>
#include <utility>

#include "compiler/device/task.hpp"
#include "compiler/steps/tracer.hpp"

namespace odec::compiler::device {

template <class Number>
    requires std::is_arithmetic_v<Number>
Traced choose(Traced condition, Number if_true, Number if_false) {
    return choose(condition, Traced(if_true), Traced(if_false));
}

/// All that a model's formulas read.
struct Point {
    Traced t;
    TracedVector x, parameters, modes;
    TracedVector derivatives;  ///< Of x by time, the first and then the second. Formulas read them as further states.
};

/// The record is Space::Local, where the variables that last only for one pass follow it. A row is Space::Result.
class Variables : public Tracer {
public:
    Variables(const Task& given, Graph& owner);

    /// A new variable for one pass.
    Traced& temporary();
    TracedVector& temporaries(std::size_t count);
    Place<Traced>& temporary_place();

    [[nodiscard]] Nodes nodes(const TracedVector& values) const;
    [[nodiscard]] TracedVector traced(const Nodes& values) const;
    [[nodiscard]] Traced apply(Op op, Traced operand) const { return Traced(compiler::apply(op, operand.in(graph))); }
    /// Formulas of the model.
    [[nodiscard]] TracedVector at(const Nodes& formulas, const Point& point) const;
    /// With the run's own parameters and modes.
    [[nodiscard]] Point point(Traced t, TracedVector x) const { return {t, std::move(x), parameters, modes}; }
    [[nodiscard]] TracedVector newest() const;
    [[nodiscard]] Traced are_finite(const TracedVector& values) const;
    [[nodiscard]] Traced largest(const TracedVector& values) const;

    [[nodiscard]] Traced time_at(const Place<Traced>& place) const;
    /// From the start of the step.
    [[nodiscard]] Traced until(const Place<Traced>& place) const;
    /// The error that the run's tolerance allows in a state of this value.
    [[nodiscard]] Traced allowed(Traced x) const { return task.atol + task.rtol * magnitude(x); }

    /// The atol of each state, for a step from the newest point.
    [[nodiscard]] TracedVector followed_atol() const;

    /// Within a block, which may write one row.
    void write_row(double kind, const Place<Traced>& place, const TracedVector& values);
    [[nodiscard]] std::size_t row_width() const { return row_.size(); }
    /// How many blocks write one.
    [[nodiscard]] std::size_t rows_in_a_pass() const { return rows_in_a_pass_; }
    [[nodiscard]] std::size_t size() const { return size_; }

    const Task& task;
    Graph& graph;
    Header<Traced> run;
    TracedVector window, memory, rows, parameters, modes, ranges, growth, stretches, tallies, carries;

private:
    std::deque<TracedVector> temporaries_;
    std::deque<Place<Traced>> places_;
    std::deque<Traced> row_;
    std::size_t rows_in_a_pass_ = 0;
    std::size_t size_ = header_size;
};

}  // namespace odec::compiler::device
