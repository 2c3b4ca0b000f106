// Reports the rows that were asked for, from the dense output, as the run passes their times.
#pragma once

#include "runtime/driver/row_times.hpp"
#include "runtime/monitors/component.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

using PathObserver = std::function<void(std::span<const double> row)>;

class RowWriter {
public:
    RowWriter(Problem& problem, const Tolerance& tolerance);

    /// Rows from time `now` on, of a run from `start` to `end`. Both references must last until the run ends.
    void begin(const Rows& rows, const RowCallback& on_row, double start, double now, double end);

    [[nodiscard]] double next_time() const { return times_.next(); }
    [[nodiscard]] bool wants_every_step() const { return times_.wants_every_step(); }
    [[nodiscard]] bool is_due(double t) const { return !times_.is_before(t, times_.next()); }
    [[nodiscard]] bool is_cancelled() const { return is_cancelled_; }

    /// The rows of the last step that lie before time t.
    void write_before(Stepper& stepper, Time t);
    /// The row at t itself, if one is due.
    void write_at(double t, const double* x, bool is_step_end);
    /// The next row, which has this state. False, and nothing is written, if it would call for a warning or a failure.
    bool write_next(const double* x);
    /// Where a `stop` fired.
    void write_last(double t, const double* x);

    /// t, x and the outputs.
    const Vector& row_at(double t, const double* x);

    /// Gives `on_path` enough rows to draw the last step as far as that fraction, with or without the row there.
    void trace(Stepper& stepper, double fraction, bool includes_end, bool is_fixed_step);
    PathObserver on_path;
    /// It is told of a row now and then, since one step may have any number of them. It may throw Failure.
    std::function<void(double t, const double* x)> on_many_rows;
    /// If it is set, it may overwrite each row, whose index is that of RowTimes. It gives false to cancel the run.
    std::function<bool(std::optional<std::int64_t> index, std::span<double> row)> refine;

private:
    void find_outputs();
    bool drop_noise_below_zero();
    void write(double t, const double* x);
    void send(double t, const double* x);
    [[nodiscard]] bool has_next() const { return times_.has_next() && !is_cancelled_; }

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel* outputs_ = nullptr;
    Vector row_, results_, x_;
    std::optional<Failure> inconsistency_;  // A component could not make the last row consistent.
    RowTimes times_;
    const RowCallback* on_row_ = nullptr;
    double start_ = 0;
    double end_ = 0;
    std::size_t numbers_written_ = 0;  // Since `on_many_rows` was called.
    bool is_cancelled_ = false;
    std::optional<double> last_written_;
};

}  // namespace odec::runtime
