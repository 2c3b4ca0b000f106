#include "runtime/numerics/products.hpp"

#include <array>

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

[[gnu::always_inline]] inline double sum_of_products(const double* a, const double* b, std::size_t n) {
    std::array<Quad, 4> sums{};
    std::size_t i = 0;
    for (; i + 4 * sums.size() <= n; i += 4 * sums.size()) {
        for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += quad_at(a + i + 4 * k) * quad_at(b + i + 4 * k);
    }
    const Quad all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    double sum = (all[0] + all[1]) + (all[2] + all[3]);
    for (; i < n; ++i) sum += a[i] * b[i];
    return sum;
}

[[gnu::always_inline]] inline void products(double* __restrict out, const double* factors, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] *= factors[i];
}

[[gnu::always_inline]] inline void blended(double* __restrict out, double own, double factor, const double* v,
                                           std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] = own * out[i] + factor * v[i];
}

[[gnu::always_inline]] inline void scaled(double* out, double factor, const double* v, std::size_t n) {
    std::size_t i = 0;
    for (; i + 4 <= n; i += 4) quad_at(out + i) = factor * quad_at(v + i);
    for (; i < n; ++i) out[i] = factor * v[i];
}

}  // namespace

double dot(const double* a, const double* b, std::size_t n) { return dispatch<sum_of_products>(a, b, n); }

void multiply_each(double* out, const double* factors, std::size_t n) { dispatch<products>(out, factors, n); }

void blend(double* out, double own, double factor, const double* v, std::size_t n) {
    dispatch<blended>(out, own, factor, v, n);
}

void set_scaled(double* out, double factor, const double* v, std::size_t n) { dispatch<scaled>(out, factor, v, n); }

}  // namespace odec::runtime
