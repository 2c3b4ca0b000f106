// The last few points of a multistep run. Point 1 is the newest, and point 0 the one being computed.
#pragma once

#include <array>

#include "runtime/formulas/weights.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

class History {
public:
    History(std::size_t size, int capacity, bool keeps_rates);

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] int count() const { return count_; }
    [[nodiscard]] bool keeps_rates() const { return keeps_rates_; }
    [[nodiscard]] double* x(int point) const { return rows_[point]; }
    [[nodiscard]] double* f(int point) const { return rows_[point] + size_; }
    /// The time of point 1, and the step that led to it.
    [[nodiscard]] double time() const { return time_; }
    [[nodiscard]] double last_step() const { return steps_[1]; }

    struct Copy {
        int count = 0;
        Weights<double> steps{};
        Vector points;
    };
    void copy_to(Copy& copy) const;
    /// Its point 1 must be the present one.
    void take_over(const Copy& copy);

    /// Point 0 becomes point 1, at time t, a step of h after the one before.
    void push(double t, double h);
    void keep_newest(int count) { count_ = std::min(count_, count); }
    /// Says that the newest `count` points were overwritten with ones that lie h apart.
    void overwritten(int count, double t, double h);

    /// The nodes of a step of h from point `from`, which is then node 1.
    [[nodiscard]] Weights<double> nodes(double h, int from = 1) const;
    /// The polynomial through points 1 to `points`, at `offset` from point 1's time.
    void polynomial(int points, double offset, double* out) const;
    /// The same polynomial, over the step that led to point 1.
    void describe(int points, Segment& segment) const;

private:
    [[nodiscard]] std::size_t row_size() const { return keeps_rates_ ? 2 * size_ : size_; }

    std::size_t size_;
    int capacity_;
    bool keeps_rates_;
    int count_ = 0;
    double time_ = 0;
    Vector storage_;
    std::array<double*, max_formula_steps + 1> rows_{};
    Weights<double> steps_{};
};

}  // namespace odec::runtime
