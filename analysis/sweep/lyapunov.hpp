// A model with the tangent vectors that give its Lyapunov exponents. runtime/components/lyapunov_vectors.hpp has the
// method.
#pragma once

#include <string>
#include <vector>

#include "odec/sweep.hpp"

namespace odec::detail {

/// It has `count` vectors, or one for each state if that is 0. The options are made to suit it.
Model with_lyapunov_vectors(const Model& original, Options& options, std::size_t count);

/// `lambda1`, `lambda2`, …
std::vector<std::string> exponent_names(std::size_t count);

}  // namespace odec::detail
