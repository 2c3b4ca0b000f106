// Ceres brings some twenty libraries with it, which no other command should wait for.
#pragma once

#include "analysis/fit/ceres/entry.hpp"

namespace odec::fit {

using Minimiser = void (*)(const LeastSquares* task);

/// Loads the module at the first call. Throws odec::Error.
Minimiser load_minimiser();

}  // namespace odec::fit
