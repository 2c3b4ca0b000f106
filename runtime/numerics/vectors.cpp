#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

[[gnu::always_inline]] inline double largest_of(const double* v, std::size_t n) {
    Largest result;
    for (std::size_t i = 0; i < n; ++i) result.add(v[i]);
    return result.value();
}

[[gnu::always_inline]] inline double largest_product(const double* v, const double* weights, std::size_t n) {
    Largest result;
    for (std::size_t i = 0; i < n; ++i) result.add(v[i] * weights[i]);
    return result.value();
}

[[gnu::always_inline]] inline void scale_and_add(double* __restrict out, double factor, const double* v,
                                                 std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] += factor * v[i];
}

[[gnu::always_inline]] inline void subtract_and_add(double* __restrict out, double factor, const double* v,
                                                    const double* origin, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] += factor * (v[i] - origin[i]);
}

}  // namespace

double largest(const double* v, std::size_t n) { return dispatch<largest_of>(v, n); }

double weighted_norm(const double* v, const double* weights, std::size_t n) {
    return dispatch<largest_product>(v, weights, n);
}

void add_scaled(double* out, double factor, const double* v, std::size_t n) {
    if (factor != 0) dispatch<scale_and_add>(out, factor, v, n);
}

void add_difference(double* out, double factor, const double* v, const double* origin, std::size_t n) {
    if (factor != 0) dispatch<subtract_and_add>(out, factor, v, origin, n);
}

}  // namespace odec::runtime
