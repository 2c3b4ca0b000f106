// Products of long vectors.
#pragma once

#include <cstddef>

namespace odec::runtime {

double dot(const double* a, const double* b, std::size_t n);
/// out[i] *= factors[i].
void multiply_each(double* out, const double* factors, std::size_t n);
/// out = own · out + factor · v.
void blend(double* out, double own, double factor, const double* v, std::size_t n);
/// out = factor · v, which may be in place.
void set_scaled(double* out, double factor, const double* v, std::size_t n);

}  // namespace odec::runtime
