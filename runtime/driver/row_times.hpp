// The times of the rows that were asked for, one after another.
#pragma once

#include "odec/odec.hpp"
#include "runtime/numerics/time.hpp"

namespace odec::runtime {

class RowTimes {
public:
    RowTimes() = default;
    /// From time `now` on, in a run from `start` to `end`. The rows must outlive it.
    RowTimes(const Rows& rows, double start, double now, double end);

    [[nodiscard]] bool wants_every_step() const { return rows_->kind == Rows::Kind::EveryStep; }
    [[nodiscard]] bool is_before(double a, double b) const { return direction_ * a < direction_ * b; }
    [[nodiscard]] bool has_next() const { return has_next_; }
    /// The time of the next row, or the end. If every step is wanted, that of the first.
    [[nodiscard]] double next() const { return next_; }
    /// Its place in the list or on the grid. Nothing if it stands for the end of a step, or of the run.
    [[nodiscard]] std::optional<std::int64_t> index() const {
        return rows_->kind == Rows::Kind::At || (rows_->kind == Rows::Kind::Every && next_ != end_)
                   ? std::optional(index_)
                   : std::nullopt;
    }
    void advance();

private:
    void find_next();

    const Rows* rows_ = nullptr;
    Grid grid_;
    double direction_ = 1;
    double end_ = 0;
    double next_ = 0;
    std::int64_t index_ = 0;
    bool has_next_ = true;
};

}  // namespace odec::runtime
