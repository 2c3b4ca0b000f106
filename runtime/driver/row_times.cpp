#include "runtime/driver/row_times.hpp"

namespace odec::runtime {

RowTimes::RowTimes(const Rows& rows, double start, double now, double end)
    : rows_(&rows), direction_(end < now ? -1 : 1), end_(end) {
    const bool may_withhold = rows.withhold_before && (rows.kind == Rows::Kind::Every || wants_every_step());
    next_ = may_withhold && is_before(now, *rows.withhold_before) ? *rows.withhold_before : now;
    if (is_before(end, next_)) next_ = end;
    if (wants_every_step()) return;
    if (rows.kind == Rows::Kind::Every) {
        grid_ = Grid(start, direction_ * rows.interval);
        index_ = grid_.last_by(next_);
        if (!grid_.is_at(index_, next_) || is_before(grid_.at(index_), now)) ++index_;
    }
    while (rows.kind == Rows::Kind::At && index_ < std::ssize(rows.times) && is_before(rows.times[index_], now))
        ++index_;
    find_next();
}

void RowTimes::advance() {
    has_next_ = next_ != end_;
    ++index_;
    find_next();
}

void RowTimes::find_next() {
    next_ = end_;
    if (rows_->kind == Rows::Kind::At) {
        has_next_ = index_ < std::ssize(rows_->times);
        if (has_next_) next_ = rows_->times[index_];
    } else if (rows_->kind == Rows::Kind::Every && is_before(grid_.at(index_), end_) && !grid_.is_at(index_, end_)) {
        next_ = grid_.at(index_);
    }
}

}  // namespace odec::runtime
