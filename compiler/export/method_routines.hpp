// The routines with which an exported solver steps.
#pragma once

#include "compiler/export/exported_model.hpp"
#include "compiler/steps/dynamics.hpp"
#include "runtime/contract/methods.hpp"

namespace odec::compiler {

struct ExportedMethod {
    runtime::Plan plan;                          ///< With a step.
    std::optional<runtime::FixedScheme> scheme;  ///< As the method's Scheme describes its loop.
    int needed_points = 1;                       ///< The rest serve only its predictor.
};

struct MethodRoutines {
    Routine step;                   ///< It gives the parts of a StandaloneStep, one after another.
    std::vector<Routine> starters;  ///< Each gives the next point and its error.
    int starter_order = 1;
    int points = 1;
    std::size_t window = 0;
    std::size_t unknowns = 0;
    bool is_implicit = false;  ///< The unknowns are then the next point.
    int grace = 0;             ///< How many steps may fail before a restart comes. If it is negative, any number.
};

/// For numbers of that precision. Throws odec::Error for a method or a size that it does not serve.
MethodRoutines method_routines(ExportedModel& exported, const ExportedMethod& method, double epsilon);

}  // namespace odec::compiler
