// A model as a unit of FMI 2.0.
#pragma once

#include "compiler/export/method_routines.hpp"

namespace odec::compiler {

/// The unit's default experiment, and the values with which it starts.
struct FmiDefaults {
    double from = 0;
    double to = 0;
    double rtol = 0;
    std::vector<double> states, parameters;
};

struct FmiUnit {
    std::string description;  ///< For modelDescription.xml.
    std::string source;       ///< For the file in sources that has the unit's name and `.c`.
};

/// For Model Exchange, and with a method for Co-Simulation too. The name is one that C allows.
FmiUnit fmi_unit(ExportedModel& exported, const std::optional<ExportedMethod>& method, const std::string& name,
                 const FmiDefaults& defaults);

}  // namespace odec::compiler
