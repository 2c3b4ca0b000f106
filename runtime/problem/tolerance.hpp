// How much error each state may take in a step. Every norm is the largest ratio over the states.
#pragma once

#include <optional>

#include "runtime/numerics/quads.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

inline constexpr double default_rtol = 1e-8;
inline constexpr double default_atol = 1e-10;
/// It stands in for an atol of 0, so that an error of 0 in a state of 0 passes.
inline constexpr double least_atol = 1e-290;

/// Errors may take a state that is never negative so many times its atol below 0.
inline constexpr double noise_below_zero = 100;

/// All but its owner, monitors/tolerance_control.hpp, can only read it.
class Tolerance {
public:
    /// Without `atol`, the absolute tolerance is `unit_atol` times each state's own scale where that is below 1.
    Tolerance(std::size_t size, double rtol, std::optional<double> atol, double unit_atol = default_atol);

    /// Each state has its own atol.
    Tolerance(double rtol, Vector atol) : Tolerance(0, rtol, 0) { absolute_ = std::move(atol); }

    /// Whether atol was left to be chosen.
    [[nodiscard]] bool is_default() const { return is_default_; }

    [[nodiscard]] double unit_atol() const { return unit_atol_; }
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
    friend class ToleranceControl;

    double relative_;
    double level_;
    double unit_atol_;
    bool is_default_;
    Vector absolute_;
};

}  // namespace odec::runtime
