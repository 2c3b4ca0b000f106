#include "runtime/solvers/history.hpp"

namespace odec::runtime {

History::History(std::size_t size, int capacity, bool keeps_rates)
    : size_(size), capacity_(std::min(capacity, max_formula_steps)), keeps_rates_(keeps_rates) {
    const std::size_t row = row_size();
    storage_.resize(static_cast<std::size_t>(capacity_ + 1) * row);
    for (int j = 0; j <= capacity_; ++j) rows_[j] = storage_.data() + static_cast<std::size_t>(j) * row;
}

void History::copy_to(Copy& copy) const {
    copy.count = count_;
    copy.steps = steps_;
    copy.points.clear();
    for (int j = 1; j <= count_; ++j) copy.points.insert(copy.points.end(), x(j), x(j) + row_size());
}

void History::take_over(const Copy& copy) {
    count_ = copy.count;
    steps_ = copy.steps;
    for (int j = 1; j <= count_; ++j) std::copy_n(copy.points.data() + (j - 1) * row_size(), row_size(), x(j));
}

void History::push(double t, double h) {
    double* oldest = rows_[capacity_];
    steps_[0] = h;
    for (int j = capacity_; j > 0; --j) {
        rows_[j] = rows_[j - 1];
        steps_[j] = steps_[j - 1];
    }
    rows_[0] = oldest;
    count_ = std::min(count_ + 1, capacity_);
    time_ = t;
}

void History::overwritten(int count, double t, double h) {
    std::fill_n(steps_.begin() + 1, count, h);
    count_ = count;
    time_ = t;
}

Weights<double> History::nodes(double h, int from) const {
    Weights<double> result{0, -1};
    for (int j = from; j < count_; ++j) result[j - from + 2] = result[j - from + 1] - steps_[j] / h;
    return result;
}

void History::polynomial(int points, double offset, double* out) const {
    Weights<double> at{};
    for (int j = 1; j < points; ++j) at[j + 1] = at[j] - steps_[j] / steps_[1];
    const double s = points > 1 ? offset / steps_[1] : 0;
    std::copy_n(x(1), size_, out);
    for (int j = points; j > 1; --j) {
        double above = 1;
        double below = 1;
        for (int m = 1; m <= points; ++m) {
            above *= m != j ? s - at[m] : 1;
            below *= m != j ? at[j] - at[m] : 1;
        }
        add_difference(out, above / below, x(j), x(1), size_);
    }
}

void History::describe(int points, Segment& segment) const {
    std::array<Segment::Sample, max_formula_steps> samples;
    samples[0] = {1, {x(1)}};
    for (int j = 1; j < points; ++j) samples[j] = {samples[j - 1].fraction - steps_[j] / steps_[1], {x(j + 1)}};
    segment.fit(std::span(samples).first(points));
}

}  // namespace odec::runtime
