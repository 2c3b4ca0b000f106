// A further state that integrates a formula, and that nothing reads.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// It starts at 0. This gives its index, which is that of the first unknown: those stay last, and so move up by one.
std::size_t add_quadrature(CheckedModel& model, std::string name, NodeId integrand);

}  // namespace odec::compiler
