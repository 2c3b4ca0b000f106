// The parts of an exported file that are the same for every model, written as in_dialect() reads them. They hold no
// method's formula: those come as routines.
#pragma once

#include <string_view>

namespace odec::compiler::c_text {

/// What a host sees. It follows the counts.
extern const std::string_view declarations;
/// The types of the tables that describe the model.
extern const std::string_view table_types;
/// A run's start, and what happens at one instant. It follows those tables.
extern const std::string_view instants;
/// The calls by which a host runs the solver.
extern const std::string_view solver_calls;
/// The steps from one instant to the next.
extern const std::string_view stepping;

/// The functions of FMI 2.0: those that every unit has, and those of each kind.
extern const std::string_view fmi_common;
extern const std::string_view fmi_model_exchange;
extern const std::string_view fmi_co_simulation;

}  // namespace odec::compiler::c_text
