#include "runtime/driver/rows.hpp"

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

RowWriter::RowWriter(Problem& problem, const Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      row_(problem.info.columns.size()),
      results_(row_.size() - 1 - problem.size + problem.info.eliminated),
      x_(problem.size) {
    if (!results_.empty()) outputs_ = &problem.kernel(KernelKind::Outputs);
}

void RowWriter::begin(const Rows& rows, const RowCallback& on_row, double start, double now, double end) {
    times_ = {rows, start, now, end};
    on_row_ = &on_row;
    start_ = start;
    end_ = end;
    is_cancelled_ = false;
    last_written_.reset();
}

const Vector& RowWriter::row_at(double t, const double* x) {
    row_[0] = t;
    double* states = &row_[1];
    std::copy_n(x, problem_.size, states);
    for (const std::size_t i : problem_.info.nonnegative) states[i] = std::max(0.0, states[i]);
    inconsistency_.reset();
    for (Component* component : problem_.components) {
        if (!inconsistency_) inconsistency_ = component->project(t, states);
    }
    if (outputs_ == nullptr) return row_;
    find_outputs();
    const std::span values = std::span(row_).subspan(1);
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); }) && drop_noise_below_zero())
        find_outputs();
    return row_;
}

/// An output may take the root of a state that only its errors have taken below 0. It says whether there was any.
bool RowWriter::drop_noise_below_zero() {
    bool has_dropped = false;
    for (std::size_t i = 0; i < problem_.own && !problem_.info.is_sampled(); ++i) {
        const bool is_noise = row_[i + 1] < 0 && row_[i + 1] > -noise_below_zero * tolerance_.absolute()[i];
        if (!is_noise) continue;
        row_[i + 1] = 0;
        has_dropped = true;
    }
    return has_dropped;
}

void RowWriter::find_outputs() {
    const double t = row_[0];
    double* states = &row_[1];
    const std::size_t eliminated = problem_.info.eliminated;
    (*outputs_)(t, states, eliminated == 0 ? states + problem_.size : results_.data());
    if (eliminated == 0) return;
    std::ranges::rotate_copy(results_, results_.end() - static_cast<std::ptrdiff_t>(eliminated),
                             states + problem_.size - eliminated);
}

void RowWriter::write(double t, const double* x) {
    row_at(t, x);
    is_cancelled_ = refine && !refine(times_.index(), row_);
    if (is_cancelled_) return;
    if (inconsistency_) throw Failure(*inconsistency_);
    check_row(problem_, row_);
    send(t, x);
}

bool RowWriter::write_next(const double* x) {
    if (!all_finite(row_at(next_time(), x).data(), row_.size())) return false;
    send(next_time(), x);
    times_.advance();
    return true;
}

void RowWriter::send(double t, const double* x) {
    last_written_ = t;
    is_cancelled_ = *on_row_ && !(*on_row_)(row_);
    constexpr std::size_t many_numbers = 10'000;
    numbers_written_ += row_.size();
    if (numbers_written_ < many_numbers || t == end_) return;
    numbers_written_ = 0;
    on_many_rows(t, x);
}

void RowWriter::write_before(Stepper& stepper, Time t) {
    for (; !wants_every_step() && has_next() && times_.is_before(t.until(next_time()), 0); times_.advance()) {
        const Segment& segment = stepper.segment();
        segment.evaluate(std::clamp(segment.start.until(next_time()) / segment.step, 0.0, 1.0), x_.data());
        write(next_time(), x_.data());
    }
}

void RowWriter::write_at(double t, const double* x, bool is_step_end) {
    if (wants_every_step()) {
        if (is_step_end && !is_cancelled_ && is_due(t) && last_written_ != t) write(t, x);
        return;
    }
    for (; has_next() && next_time() == t; times_.advance()) write(t, x);
}

void RowWriter::trace(Stepper& stepper, double fraction, bool includes_end, bool is_fixed_step) {
    constexpr double per_step = 16;
    constexpr double per_span = 2000;
    // Past this many states, a row costs too much to give many to a step that is narrower than a pixel.
    constexpr std::size_t few_states = 100;
    const double of_span = std::abs(fraction * stepper.step() / (end_ - start_));
    const double least =
        problem_.size > few_states ? std::clamp(of_span * per_span * per_step, 1.0, per_step) : per_step;
    const int pieces = is_fixed_step ? 1 : static_cast<int>(std::clamp(of_span * per_span, least, per_span));
    for (int i = 1; i <= (includes_end ? pieces : pieces - 1); ++i) {
        const double place = fraction * i / pieces;
        stepper.segment().evaluate(place, x_.data());
        on_path(row_at(stepper.time_at(place).high, x_.data()));
    }
}

void RowWriter::write_last(double t, const double* x) {
    if (!is_cancelled_ && last_written_ != t) write(t, x);
}

}  // namespace odec::runtime
