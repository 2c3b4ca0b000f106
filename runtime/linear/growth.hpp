// The eigenvalues of a matrix that have a positive real part.
#pragma once

#include <functional>

#include "runtime/contract/kernel.hpp"
#include "runtime/linear/abscissa.hpp"
#include "runtime/linear/strong_components.hpp"

namespace odec::runtime {

/// The groups of rows that feed back on each other. A matrix's eigenvalues are those of these blocks on its diagonal.
struct DiagonalBlocks : StrongComponents {
    explicit DiagonalBlocks(const Pattern& pattern);

    Pattern rows;  ///< Of each block.
    std::size_t largest = 0;
};

/// Those whose real part is above `least` and above rounding, for a matrix in columns of up to max_abscissa_size. It is
/// quick if there are none.
Eigenvalues growing_eigenvalues(const double* matrix, std::size_t size, double least);

/// The same for a matrix J of any size, among those within some decades of 1/γ, by Arnoldi's method. `invert`
/// multiplies by (I − γ J)⁻¹ in place, and says whether it could.
Eigenvalues growing_eigenvalues(const std::function<bool(double*)>& invert, std::size_t size, double gamma,
                                double least);

}  // namespace odec::runtime
