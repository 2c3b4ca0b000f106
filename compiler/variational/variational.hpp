// A model with tangents: for each direction, one more state for the change of each state.
#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// States times directions.
inline constexpr std::size_t max_tangent_states = 500'000;

/// A parameter, or a state that stands for its initial value.
struct Input {
    Space space = Space::Parameter;
    std::size_t index = 0;
};

struct SensitivityModel {
    CheckedModel model;
    /// A parameter or initial value that is set no longer follows its formula. These are to be set to 0 with it.
    std::multimap<std::string, std::string> zeroed_with;
};

/// What the model has that tangents do not follow, such as "a model with delays"; otherwise nothing.
std::string_view obstacle_to_tangents(const CheckedModel& model);

/// Adds the states and outputs `dx/da`, input after input. Throws odec::Error for a model that they cannot follow.
SensitivityModel with_sensitivities(CheckedModel model, std::span<const Input> inputs);

/// Adds `count` tangent vectors, which start at zero, and drops the outputs. Throws as above.
CheckedModel with_tangents(CheckedModel model, std::size_t count);

}  // namespace odec::compiler
