// The measurements beside the model's curves, for a picture.
#pragma once

#include "analysis/fit/compiled_study.hpp"
#include "odec/fit.hpp"

namespace odec::fit {

/// Throws Failure.
std::vector<Comparison> compare(const CompiledStudy& compiled, const Vector& values);

}  // namespace odec::fit
