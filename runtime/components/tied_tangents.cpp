#include "runtime/components/tied_tangents.hpp"

namespace odec::runtime {
namespace {

// An optimiser needs fewer digits of the gradient than of the value.
constexpr double gradient_slack = 100;

[[gnu::always_inline]] inline void tie(double* absolute, const double* x, double relative, std::size_t n,
                                       const double* ties, std::size_t directions) {
    for (std::size_t k = 0; k < directions; ++k) {
        double* __restrict tangents = absolute + (k + 1) * n;
        for (std::size_t i = 0; i < n; ++i) tangents[i] = ties[k] * (absolute[i] + relative * std::abs(x[i]));
    }
}

}  // namespace

void TiedTangents::start(double, const double*) {
    std::ranges::transform(problem_.gradient_parameters, ties_.begin(), [&](std::size_t parameter) {
        // The bounds keep the products within the range of doubles.
        return gradient_slack / std::clamp(std::abs(problem_.setup.parameters[parameter]), 1e-100, 1e15);
    });
}

void TiedTangents::propose_atol(const Tolerance& tolerance, double, const double* x, std::span<double> atol) {
    dispatch<tie>(atol.data(), x, tolerance.relative(), problem_.own, ties_.data(), ties_.size());
}

}  // namespace odec::runtime
