// The study that a model and tables of measurements make.
#pragma once

#include "analysis/fit/study.hpp"
#include "odec/fit.hpp"

namespace odec::fit {

/// It takes in Options::set and Options::from. Throws odec::Error.
Study study_of(const Model& model, const Records& data, const std::vector<Estimate>& estimates, const Options& options);

}  // namespace odec::fit
