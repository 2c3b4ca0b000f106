// How much error each state may take in a step. Every norm is the largest ratio over the states.
#pragma once

#include <optional>

#include "runtime/numerics/quads.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

inline constexpr double default_rtol = 1e-8;
inline constexpr double default_atol = 1e-10;

class Tolerance {
public:
    /// Without `atol`, the absolute tolerance is `unit_atol` times each state's own scale where that is below 1.
    Tolerance(std::size_t size, double rtol, std::optional<double> atol, double unit_atol = default_atol);

    /// Estimates the scales for a run from x at time t that lasts `span`.
    void start(Problem& problem, double t, const double* x, double span);
    /// Lets the scales rise with the states.
    void follow(const double* x) {
        if (may_rise_) raise(x);
    }

    /// For a gradient, what counts is the error of p ∂x/∂p beside x, and not beside its own size, which may be 0.
    /// Call after each step.
    void tie_tangents(const double* x);
    [[nodiscard]] bool has_tied_tangents() const { return !ties_.empty(); }

    /// Keeps the relative accuracy of state i for the rest of the run, however small it gets.
    void follow_down(std::size_t i) { tighten(i, 0); }
    /// Bounds its absolute tolerance for the rest of the run.
    void tighten(std::size_t i, double most);
    /// Raises it to this, unless that is more than it can ever be. Says whether it rose.
    bool loosen(std::size_t i, double least);
    /// For a state whose rounding errors are as large as that.
    void raise_floor(std::size_t i, double least) { absolute_[i] = std::max(absolute_[i], least); }
    /// For a state whose errors count only against that size.
    void set_floor(std::size_t i, double size) { absolute_[i] = size; }
    /// Whether atol was left to be chosen.
    [[nodiscard]] bool is_default() const { return is_scaled_; }

    /// The size past which follow() raises the absolute tolerance of state i.
    [[nodiscard]] double scale(std::size_t i) const {
        return absolute_[i] < ceilings_[i] ? absolute_[i] / ceilings_[i] : infinity;
    }

    [[nodiscard]] double relative() const { return relative_; }
    [[nodiscard]] const double* absolute() const { return absolute_.data(); }
    [[nodiscard]] double allowed(std::size_t i, double x) const { return absolute_[i] + relative_ * std::abs(x); }
    /// The reciprocal of what is allowed in a step, for the four states from i on.
    [[nodiscard, gnu::always_inline]] Quad weights(std::size_t i, Quad before, Quad after) const {
        const Quad size = larger(magnitude(before), magnitude(after));
        return 1 / (load_first(&absolute_[i], absolute_.size() - i) + relative_ * size);
    }
    /// The size below which state i counts as zero.
    [[nodiscard]] double floor(std::size_t i) const { return absolute_[i] / std::max(relative_, 1e-6); }
    /// What sets a method's order: rtol, or atol if that is all there is.
    [[nodiscard]] double level() const { return level_; }

    [[nodiscard]] double norm(const double* error, const double* before, const double* after) const;
    /// The reciprocal of what is allowed at x.
    void weights(const double* x, double* out) const;
    /// A state whose rounding error alone is more than is allowed.
    [[nodiscard]] std::optional<std::size_t> find_unreachable(const double* x) const;

private:
    void raise(const double* x);

    double relative_;
    double level_;
    double unit_atol_;
    bool is_scaled_;
    bool may_rise_ = false;
    Vector absolute_;
    Vector ceilings_;
    Vector ties_;  // For each direction, the factor from what a state is allowed to the atol of its tangent.
};

}  // namespace odec::runtime
