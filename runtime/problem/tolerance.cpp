#include "runtime/problem/tolerance.hpp"

#include <array>

namespace odec::runtime {
namespace {

[[gnu::always_inline]] inline double largest_ratio(const double* error, const double* before, const double* after,
                                                   const double* absolute, double relative, std::size_t n) {
    Largest result;
    for (std::size_t i = 0; i < n; ++i) {
        // The last term makes an infinite state fail too.
        const double size = std::max(std::abs(before[i]), std::abs(after[i]));
        result.add(error[i] / (absolute[i] + relative * size) + 0 * after[i]);
    }
    return result.value();
}

[[gnu::always_inline]] inline void invert_allowance(double* __restrict out, const double* x, const double* absolute,
                                                    double relative, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] = 1 / (absolute[i] + relative * std::abs(x[i]));
}

}  // namespace

Tolerance::Tolerance(std::size_t size, double rtol, std::optional<double> atol, double unit_atol)
    : relative_(rtol),
      level_(rtol > 0 ? rtol : atol.value_or(unit_atol)),
      unit_atol_(atol.value_or(unit_atol)),
      is_default_(!atol),
      absolute_(size, std::max(unit_atol_, least_atol)) {}

double Tolerance::norm(const double* error, const double* before, const double* after) const {
    return dispatch<largest_ratio>(error, before, after, absolute_.data(), relative_, absolute_.size());
}

void Tolerance::weights(const double* x, double* out) const {
    dispatch<invert_allowance>(out, x, absolute_.data(), relative_, absolute_.size());
}

std::optional<std::size_t> Tolerance::find_unreachable(const double* x) const {
    if (relative_ >= epsilon) return std::nullopt;
    for (std::size_t i = 0; i < absolute_.size(); ++i) {
        if (allowed(i, x[i]) < epsilon / 2 * std::abs(x[i])) return i;
    }
    return std::nullopt;
}

}  // namespace odec::runtime
