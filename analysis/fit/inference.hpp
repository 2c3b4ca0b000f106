// A whole fit: the search, and all that is then asked of its optimum.
#pragma once

#include "analysis/fit/compiled_study.hpp"

namespace odec::fit {

/// Throws odec::Error.
FitReport infer(const CompiledStudy& compiled, const Inference& wanted, const FitOptions& options);

}  // namespace odec::fit
