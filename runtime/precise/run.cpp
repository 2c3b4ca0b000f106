#include "runtime/precise/run.hpp"

#include "runtime/precise/grid_stepper.hpp"

namespace odec::runtime {
namespace {

class PreciseWriter {
public:
    PreciseWriter(Course& course, const PreciseRows& rows)
        : course_(course),
          rows_(rows),
          n_(course.problem.size),
          end_(course.precise.to),
          row_(course.problem.info.columns.size()),
          rounded_(row_.size()),
          clock_(1),
          x_(n_),
          outputs_(row_.size() - 1 - n_),
          last_time_(course.precise.from) {
        if (rows.kind != Rows::Kind::Every || !rows.withhold_before) return;
        // This is a little short of the first row.
        const double ahead = course.direction * (*rows.withhold_before - last_time_).high / rows.interval.high;
        index_ = static_cast<std::int64_t>(std::clamp(ahead - 1, 0.0, 1e18));
    }

    /// The rows up to where the stepper stands.
    void catch_up(PreciseStepper& stepper) {
        const DoubleDouble now = stepper.time();
        const int pieces = course_.precise.step_length ? 1 : pieces_of_a_step;
        for (int i = now == last_time_ ? pieces : 1; rows_.on_path && i <= pieces; ++i) {
            fill(stepper, i == pieces ? now : last_time_ + (now - last_time_) * i / pieces);
            rows_.on_path(rounded_);
        }
        last_time_ = now;
        if (rows_.kind == Rows::Kind::EveryStep) return write(stepper, now);
        for (std::optional<DoubleDouble> t; (t = next_time()); ++index_) {
            if (course_.is_before(now, *t) && !course_.is_at(*t, now)) return;
            write(stepper, *t);
            has_ended_ = *t == end_;
        }
    }

private:
    static constexpr int pieces_of_a_step = 16;

    [[nodiscard]] std::optional<DoubleDouble> next_time() const {
        if (rows_.kind == Rows::Kind::At)
            return index_ < std::ssize(rows_.times) ? std::optional(rows_.times[index_]) : std::nullopt;
        if (has_ended_) return std::nullopt;
        if (rows_.kind == Rows::Kind::Final) return end_;
        const DoubleDouble t =
            course_.precise.from + rows_.interval * (course_.direction * static_cast<double>(index_));
        return course_.is_before(t, end_) && !course_.is_at(t, end_) ? t : end_;
    }

    void fill(PreciseStepper& stepper, DoubleDouble t) {
        course_.is_at(t, stepper.time()) ? x_.copy(0, stepper.state(), 0, n_) : stepper.state_at(t, x_);
        row_[0] = t;
        for (std::size_t i = 0; i < n_; ++i) row_[1 + i] = x_[i];
        if (Kernel* const outputs = course_.precise.outputs) {
            clock_.set(0, t);
            (*outputs)(clock_.data(), x_.data(), nullptr, outputs_.data());
        }
        for (std::size_t i = 1 + n_; i < row_.size(); ++i) row_[i] = outputs_[i - 1 - n_];
        std::ranges::transform(row_, rounded_.begin(), &DoubleDouble::high);
    }

    void write(PreciseStepper& stepper, DoubleDouble t) {
        const std::optional<DoubleDouble> first = rows_.kind == Rows::Kind::At ? std::nullopt : rows_.withhold_before;
        if (first && t != end_ && course_.is_before(t, *first) && !course_.is_at(t, *first)) return;
        fill(stepper, t);
        check_row(course_.problem, rounded_);
        if (rows_.on_row && !rows_.on_row(row_)) throw Course::Cancelled();
        course_.spend(1, t, x_);
    }

    Course& course_;
    const PreciseRows& rows_;
    std::size_t n_;
    DoubleDouble end_;
    std::vector<DoubleDouble> row_;
    Vector rounded_;
    Pairs clock_, x_, outputs_;
    DoubleDouble last_time_;
    std::int64_t index_ = 0;
    bool has_ended_ = false;
};

std::unique_ptr<PreciseStepper> started_stepper(Course& course) {
    if (course.precise.step_length) return std::make_unique<GridStepper>(course);
    auto stepper = std::make_unique<SeriesStepper>(course, course.tolerance, false);
    stepper->start(course.precise.from, course.precise.start);
    return stepper;
}

}  // namespace

Outcome run_precisely(Course& course, const PreciseRows& rows) {
    Outcome outcome;
    std::unique_ptr<PreciseStepper> stepper;
    course.budget.start();
    course.budget.begin_call();
    try {
        stepper = started_stepper(course);
        PreciseWriter writer(course, rows);
        for (writer.catch_up(*stepper); stepper->time() != course.precise.to; writer.catch_up(*stepper))
            stepper->advance(course.precise.to);
        stepper->finish();
    } catch (const Failure& failure) {
        outcome = {.status = Status::Failed, .message = failure.what()};
    } catch (const Course::Cancelled&) {
        outcome.status = Status::Cancelled;
    }
    course.problem.log.flush();
    course.budget.end_call();
    outcome.time = (stepper ? stepper->time() : course.precise.from).high;
    outcome.warnings = course.problem.warnings();
    outcome.stats = course.problem.stats;
    outcome.stats.method = course.plan.method.name;
    return outcome;
}

}  // namespace odec::runtime
