// What the compiler derives from a model, as text in the model language.
#pragma once

#include <string>
#include <vector>

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// A line `df[x]/dy = …` for each entry that is not zero.
std::string show_jacobian(CheckedModel model);
/// Lines `f[x] = …`, `f'[x] = …` and `f''[x] = …`.
std::string show_derivatives(CheckedModel model);
/// One CD step as assignments in order. An empty order of the states means the compiler's own.
std::string show_split(CheckedModel model, std::vector<int> order);

}  // namespace odec::compiler
