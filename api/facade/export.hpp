// A model as text for hosts that cannot carry odec.
#pragma once

#include "odec/odec.hpp"

namespace odec::facade {

struct ExportRequest {
    enum class Form { Equations, Solver, Fmu };

    Form form = Form::Equations;
    std::string prefix;  ///< Of the names in C.
    bool is_single = false;
    std::vector<std::string> inputs;  ///< The parameters that an FMU takes as inputs.
};

struct Export {
    std::string source;
    std::string description;  ///< An FMU's XML.
    std::vector<std::string> warnings;
};

/// The values of `options.set` take the place of the model's own. Throws odec::Error for what the form cannot hold.
Export export_model(const Model& model, const Options& options, const ExportRequest& request);

}  // namespace odec::facade
