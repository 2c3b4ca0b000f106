// Lowers the index of a model's constraints to 1, by Pantelides's method (1988).
//
// A constraint for which no unknown is left is replaced by its derivative, until each has one. The rates of the
// unknowns that it reads are eliminated at once, so the model gains no variable. What was replaced stays as an
// invariant, which the runtime keeps from drifting.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

struct Undetermined {
    std::size_t constraint, unknown;
};

/// If no derivative helps, it gives a constraint that is left over, and an unknown that none determines.
std::optional<Undetermined> reduce_index(CheckedModel& model);

}  // namespace odec::compiler
