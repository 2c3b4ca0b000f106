// The past of a multistep run, as Krogh's modified divided differences (Hairer, Nørsett and Wanner, Solving Ordinary
// Differential Equations I, section III.5). On an even grid they are the backward differences.
//
// Time s is in steps from the new point, and point j lies at s = −age[j]. Difference j multiplies the polynomial
// N_j = Π_{i<j} (s + age[i]) / Π_{0<i≤j} age[i]. A formula needs only one weight for each, whatever its order.
#pragma once

#include "runtime/formulas/real.hpp"

namespace odec::runtime {

/// Where the past points lie, seen from the step that is being tried. It knows the points 0 to some `depth`.
template <class Real, int MaxDepth>
class StepGrid {
public:
    /// As if the run had been going in steps of this length.
    void restart(Real step, int depth) {
        last_.step = step;
        last_.even_steps = 0;
        last_.inverse_product[0] = carry_[0] = 1;
        for (int j = 1; j <= depth; ++j) {
            last_.age[j] = j;
            last_.inverse_product[j] = last_.inverse_product[j - 1] / j;
        }
        next_ = last_;
        steady_step_ = 0;
    }

    /// There is no need to fit() if this step and all that matter before it have one length.
    [[nodiscard, gnu::always_inline]] auto needs_fit(Real h) const { return h != steady_step_; }

    /// The depth may exceed the last step's by one.
    [[gnu::always_inline]] void fit(Real h, int depth) {
        const Real shrinkage = last_.step / h;
        const Real growth = h / last_.step;
        Real product = 1;
        Real power = growth;
        next_.step = h;
        next_.even_steps = choose(h == last_.step, last_.even_steps + 1, Real(1));
        steady_step_ = choose(next_.even_steps < depth, Real(0), h);
        next_.age[1] = next_.inverse_product[1] = 1;
        carry_[1] = growth;
        for (int j = 2; j <= depth; ++j) {
            next_.age[j] = 1 + (j == 2 ? shrinkage : shrinkage * last_.age[j - 1]);
            product = product * next_.age[j];
            power = power * growth;
            next_.inverse_product[j] = 1 / product;
            carry_[j] = product * (power * last_.inverse_product[j]);
        }
    }

    /// The step that was tried last has been taken.
    [[gnu::always_inline]] void commit() { last_ = next_; }

    /// These four describe the step that is being tried.
    [[nodiscard]] Real step() const { return next_.step; }
    [[nodiscard]] const Real* ages() const { return next_.age.data(); }
    /// The factor that scales N_j.
    [[nodiscard]] const Real* inverse_products() const { return next_.inverse_product.data(); }
    /// The weight of each of the last step's differences in the polynomial through the past, at the new point.
    [[nodiscard]] const Real* carry() const { return carry_.data(); }

    /// Tells a Tracer which members no step changes, and which it need not keep up beyond that depth.
    void mark_constants(int depth) {
        for (Points* points : {&last_, &next_}) {
            points->age[0] = 0;
            points->age[1] = points->inverse_product[0] = points->inverse_product[1] = carry_[0] = 1;
            for (int j = depth + 1; j <= MaxDepth; ++j) points->age[j] = points->inverse_product[j] = 0;
        }
    }

private:
    using Table = std::array<Real, MaxDepth + 1>;
    struct Points {
        Real step{};
        Real even_steps{};  // How many steps of this length have come in a row.
        Table age{}, inverse_product{};
    };

    Points last_, next_;
    Real steady_step_{};
    Table carry_{};
};

/// Turns what a linear functional gives for s⁰ to s^last into what it gives for Π_{i<j} (s + ages[i]).
template <class Value, class Real>
[[gnu::always_inline]] inline void to_newton_basis(Value* moments, const Real* ages, int last) {
#pragma GCC unroll 8
    for (int i = 1; i < last; ++i) {
        for (int j = last; j > i; --j) moments[j] += ages[i] * moments[j - 1];
    }
}

/// Σ weights[j] column[j], for first ≤ j < end.
template <class Value, class Real>
[[gnu::always_inline]] inline Value weighted_sum(const Value* column, const Real* weights, int first, int end) {
    if (first >= end) return Value{};
    Value sum = weights[first] * column[first];
    for (int j = first + 1; j < end; ++j) sum += weights[j] * column[j];
    return sum;
}

/// Writes the differences 0 to `last` with a new point. `to` may be `from`.
template <class Value, class Real>
[[gnu::always_inline]] inline void add_point(const Value* from, const Real* carry, int last, Value value, Value* to) {
    for (int j = 0; j < last; ++j) {
        const Value old = from[j];
        to[j] = value;
        value -= carry[j] * old;
    }
    to[last] = value;
}

}  // namespace odec::runtime
