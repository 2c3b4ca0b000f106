#include "runtime/precise/precise_stepper.hpp"

#include <numeric>

#include "runtime/precise/grid_method.hpp"

namespace odec::runtime {

PreciseStepper::PreciseStepper(const PreciseProblem& exact, Problem& rounded, const Plan& plan, const PreciseRows& rows)
    : FineStepper(rounded.size),
      course_(exact, rounded, plan),
      rows_(rows),
      row_(rounded.info.columns.size()),
      rounded_x_(rounded.size),
      clock_(1),
      x_(rounded.size),
      outputs_(row_.size() - 1 - rounded.size) {
    state_ = rounded_x_.data();
}

Time PreciseStepper::rounded(DoubleDouble t) const {
    const DoubleDouble from = course_.precise.from;
    const DoubleDouble to = course_.precise.to;
    if (t == from || t == to) return {t.high};
    if (t.high == from.high || t.high == to.high) return {std::nextafter(t.high, std::midpoint(from.high, to.high))};
    return {t.high, t.low};
}

void PreciseStepper::start(double t, const double*, double) {
    time_ = {t};
    course_.precise.start.round_into(rounded_x_);
}

void PreciseStepper::begin() {
    if (course_.precise.step_length) {
        method_ = std::make_unique<GridMethod>(course_);
        return;
    }
    auto series = std::make_unique<SeriesMethod>(course_, course_.tolerance, false);
    series->start(course_.precise.from, course_.precise.start);
    method_ = std::move(series);
}

void PreciseStepper::catch_up() {
    time_ = rounded(method_->time());
    method_->state().round_into(rounded_x_);
    set_last_step(rounded(method_->step_start()), (method_->time() - method_->step_start()).high);
}

std::int64_t PreciseStepper::advance(const Reach& reach) {
    std::int64_t taken = 0;
    try {
        do {
            method_->advance(course_.precise.to);
        } while (++taken < reach.steps && course_.direction * (reach.next_row - method_->time().high) > 0);
    } catch (...) {
        catch_up();
        throw;
    }
    catch_up();
    return taken;
}

void PreciseStepper::refine(std::optional<std::int64_t> index, std::span<double> row) {
    const std::size_t n = course_.problem.size;
    const DoubleDouble t =
        !index ? method_->time()
        : !rows_.times.empty()
            ? rows_.times[*index]
            : course_.precise.from + rows_.interval * (course_.direction * static_cast<double>(*index));
    course_.is_at(t, method_->time()) ? x_.copy(0, method_->state(), 0, n) : method_->state_at(t, x_);
    row_[0] = t;
    for (std::size_t i = 0; i < n; ++i) row_[1 + i] = x_[i];
    if (Kernel* const outputs = course_.precise.outputs) {
        clock_.set(0, t);
        (*outputs)(clock_.data(), x_.data(), nullptr, outputs_.data());
    }
    for (std::size_t i = 1 + n; i < row_.size(); ++i) row_[i] = outputs_[i - 1 - n];
    std::ranges::transform(row_, row.begin(), &DoubleDouble::high);
}

}  // namespace odec::runtime
