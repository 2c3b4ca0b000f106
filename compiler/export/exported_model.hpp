// A model as the exported solver and the FMU see it: with its switches exposed, and its inputs known.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// Throws odec::Error, which names what the model has that needs odec's own runtime.
void require_exportable(const CheckedModel& model);

struct ExportedModel {
    /// The model has no sums that stay loops. A host may move the `inputs`, which are parameters, between two instants.
    ExportedModel(CheckedModel checked, const std::vector<std::size_t>& inputs);

    CheckedModel model;
    Switched switched;
    Nodes outputs;
    std::vector<std::size_t> followers;  ///< The parameters that read others, each after those that it reads.
    std::vector<bool> is_input;          ///< For each parameter, as are the next two.
    std::vector<bool> is_driven;         ///< It is an input, or follows one.
    std::vector<bool> is_assigned;       ///< By an event.

    [[nodiscard]] bool reads_input(NodeId formula);
    [[nodiscard]] bool may_slide() const;

private:
    void mark_inputs(const std::vector<std::size_t>& inputs);
    void expose();
};

}  // namespace odec::compiler
