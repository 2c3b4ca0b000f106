// From a checked model to the routine of any kernel that the runtime asks for.
#pragma once

#include "compiler/lowering/constraints.hpp"
#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

/// What all kernels are derived from. The nodes belong to the model's graph.
struct Lowered {
    Nodes written_rates;  ///< With their conditions in place.
    Switched switched;
    Nodes outputs;  ///< Then the formulas of any unknowns that were eliminated.
    std::size_t eliminated = 0;
    Nodes coincidences;         ///< As resolve_removable() lists them, for the rates and the outputs.
    bool may_fuse = false;      ///< Whether the fixed-step loop may use fuse_products().
    Arguments arguments;        ///< Of the switched rates.
    Nodes screened;             ///< As screened_functions() gives them.
    std::vector<bool> markers;  ///< As marking_switches() gives them.
    std::size_t looped_vectors = 0;
    Constraints constraints;
    Nodes delayed_times;
    /// The switched rates with their noise, which the others leave out.
    Nodes noisy_rates;
    std::size_t noises = 0;
    bool is_map = false;
    std::vector<std::size_t> nonnegative;
    std::vector<Direction> directions;  ///< All else here is for the model's own states.

    /// The rates of all the states, from those of the model's own.
    [[nodiscard]] Nodes with_tangents(Graph& graph, const Nodes& rates) const;
};

/// It may change the model.
Lowered lower(CheckedModel& model);
runtime::ModelInfo describe_model(CheckedModel& model, const Lowered& lowered);

/// The rates as a fixed-step loop has them.
Dynamics for_loop(Graph& graph, const Lowered& lowered);
/// Nothing for a whole step that would be too large.
std::optional<Blueprint> build_kernel(Graph& graph, const Lowered& lowered, const runtime::KernelRequest& request);
std::optional<Blueprint> recurrence(const Dynamics& dynamics, const Lowered& lowered,
                                    const runtime::KernelRequest& request);

}  // namespace odec::compiler
