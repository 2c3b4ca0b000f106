// The growth rates of a small linear system.
#pragma once

#include <complex>
#include <cstddef>

#include "runtime/numerics/pool.hpp"

namespace odec::runtime {

inline constexpr std::size_t max_abscissa_size = 32;

/// For x′ = A x, with A given column after column: the largest real part among the eigenvalues of each state's own
/// group, in which all act on one another. Where that is negative, the result may be any bound up to 0.
void spectral_abscissas(const double* matrix, std::size_t size, double* out);

using Eigenvalues = List<std::complex<double>>;
/// For a matrix of the same kind. Of each complex pair it gives one.
Eigenvalues eigenvalues_of(const double* matrix, std::size_t size);

}  // namespace odec::runtime
