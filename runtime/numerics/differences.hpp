// The past of a multistep run, as Krogh's modified divided differences (Hairer, Nørsett and Wanner, Solving Ordinary
// Differential Equations I, section III.5). On an even grid they are the backward differences.
//
// Time s is in steps from the new point, and point j lies at s = −age[j]. Difference j multiplies the polynomial
// N_j = Π_{i<j} (s + age[i]) / Π_{0<i≤j} age[i]. A formula needs only one weight for each, whatever its order.
#pragma once

#include <array>

#include "runtime/numerics/quads.hpp"

namespace odec::runtime {

/// Where the past points lie, seen from the step that is being tried.
template <int MaxDepth>
class StepGrid {
public:
    /// It knows the points 0 to `depth`.
    explicit StepGrid(int depth) : depth_(depth) {}

    /// As if the run had been going in steps of this length.
    void restart(double step) {
        Points& last = points_[1 - next_];
        last.step = points_[next_].step = step;
        last.inverse_product[0] = points_[next_].inverse_product[0] = carry_[0] = 1;
        for (int j = 1; j <= depth_; ++j) {
            last.age[j] = j;
            last.inverse_product[j] = last.inverse_product[j - 1] / j;
        }
        even_steps_ = 0;
        steady_step_ = 0;
    }

    /// If so, there is no need to fit(): this step and all that matter before it have one length.
    [[nodiscard]] bool is_steady(double h) const { return h == steady_step_; }

    /// For the points 0 to `depth`, which may be a constant. It may exceed the last step's by one.
    [[gnu::always_inline]] void fit(double h, int depth) {
        const Points& last = points_[1 - next_];
        Points& next = points_[next_];
        const double shrinkage = last.step / h;
        const double growth = h / last.step;
        double product = 1;
        double power = 1;
        steady_step_ = 0;
        next.step = h;
        for (int j = 1; j <= depth; ++j) {
            const double age = next.age[j] = 1 + shrinkage * last.age[j - 1];
            product *= age;
            power *= growth;
            next.inverse_product[j] = j == 1 ? 1 : 1 / product;
            carry_[j] = product * power * last.inverse_product[j];
        }
    }

    /// The step that was tried last has been taken.
    [[gnu::always_inline]] void commit() {
        if (steady_step_ != 0) return;
        even_steps_ = points_[0].step == points_[1].step ? even_steps_ + 1 : 1;
        if (even_steps_ >= depth_) {
            steady_step_ = step();
            points_[1 - next_] = points_[next_];
        }
        next_ = 1 - next_;
    }

    [[nodiscard]] int depth() const { return depth_; }
    /// These four describe the step that is being tried.
    [[nodiscard]] double step() const { return points_[next_].step; }
    [[nodiscard]] const double* ages() const { return points_[next_].age.data(); }
    /// What scales N_j.
    [[nodiscard]] const double* inverse_products() const { return points_[next_].inverse_product.data(); }
    /// What each of the last step's differences adds to the polynomial through the past, at the new point.
    [[nodiscard]] const double* carry() const { return carry_.data(); }

private:
    using Table = std::array<double, MaxDepth + 1>;
    struct Points {
        double step = 0;
        Table age{}, inverse_product{};
    };

    int depth_;
    int even_steps_ = 0;
    double steady_step_ = 0;
    std::size_t next_ = 0;
    std::array<Points, 2> points_;  // For the step being tried, and for the one before it.
    Table carry_{};
};

/// Turns what a linear functional gives for s⁰ to s^last into what it gives for Π_{i<j} (s + ages[i]).
template <class Value>
[[gnu::always_inline]] inline void to_newton_basis(Value* moments, const double* ages, int last) {
#pragma GCC unroll 8
    for (int i = 1; i < last; ++i) {
        for (int j = last; j > i; --j) moments[j] += ages[i] * moments[j - 1];
    }
}

/// The differences of one vector, with those of each four states side by side.
class Differences {
public:
    Differences(std::size_t size, int rows)
        : size_(size), rows_(static_cast<std::size_t>(rows)), storage_(size, rows_) {}

    /// The higher differences become 0. `value` is padded.
    void restart(const double* value) {
        std::ranges::fill(storage_, 0.0);
        set_row(0, 1, value);
    }
    void set_row(int j, double factor, const double* value) {
        for (std::size_t i = 0; i < size_; i += 4) column(i)[j] = factor * quad_at(value + i);
    }

    /// With another of the same shape.
    void swap(Differences& other) noexcept { storage_.swap(other.storage_); }

    /// Of the states from i on.
    [[nodiscard, gnu::always_inline]] Quad* column(std::size_t i) { return &quad_at(storage_.data() + i * rows_); }

private:
    std::size_t size_, rows_;
    PaddedVector storage_;
};

/// Σ weights[j] column[j], for first ≤ j < end.
[[gnu::always_inline]] inline Quad weighted_sum(const Quad* column, const double* weights, int first, int end) {
    if (first >= end) return Quad{};
    Quad sum = weights[first] * column[first];
    for (int j = first + 1; j < end; ++j) sum += weights[j] * column[j];
    return sum;
}

/// Writes the differences 0 to `last` with a new point. `to` may be `from`.
[[gnu::always_inline]] inline void add_point(const Quad* from, const double* carry, int last, Quad value, Quad* to) {
    for (int j = 0; j < last; ++j) {
        const Quad old = from[j];
        to[j] = value;
        value -= carry[j] * old;
    }
    to[last] = value;
}

}  // namespace odec::runtime
