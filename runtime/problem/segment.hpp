// The dense output of one step.
#pragma once

#include <array>
#include <span>

#include "runtime/numerics/time.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// A polynomial in s, the fraction of the step, in Newton's form: c₀ + (s − n₀)(c₁ + (s − n₁)(c₂ + …)).
/// It owns its coefficients, so a copy outlives the step, and the engine too.
class Segment {
public:
    static constexpr int max_degree = 33;

    /// x at a fraction of the step, which may lie outside it, and as many of its time derivatives as are known.
    struct Sample {
        double fraction = 0;
        std::array<const double*, 4> derivatives{};
    };

    explicit Segment(std::size_t states) : size_(states), stride_(in_quads(states)) {}

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] int degree() const { return degree_; }
    [[nodiscard]] double node(int j) const { return nodes_[j]; }
    /// Padded to whole quads, with numbers that mean nothing.
    [[nodiscard]] const double* coefficient(int j) const { return &coefficients_[j * stride_]; }

    void evaluate(double fraction, double* x) const;
    /// Also gives dx/ds, which is the rate times the step.
    void evaluate(double fraction, double* x, double* slope) const;
    /// Bounds on x between two fractions. Both arrays are padded to whole quads.
    void enclose(double from, double to, double* low, double* high) const;

    /// Sets the degree, with every node at 0. The coefficients are then for the caller to write.
    void reshape(int degree);
    void set_node(int j, double fraction) { nodes_[j] = fraction; }
    [[nodiscard]] double* coefficient(int j) { return &coefficients_[j * stride_]; }
    /// Hermite interpolation. `step` must have been set.
    void fit(std::span<const Sample> samples);
    /// Raises the degree by one, to pass through x too. The last node must be a point that it passes through already.
    /// `misfit` gets how far off it was.
    void add_point(double fraction, const double* x, double* misfit);
    /// Drops the terms from `first` on in each state where one of them is not finite.
    void drop_undefined_terms(int first);

    Time start;
    double step = 0;

private:
    std::size_t size_, stride_;
    int degree_ = 0;
    std::array<double, max_degree + 1> nodes_{};
    AlignedVector coefficients_;
};

}  // namespace odec::runtime
