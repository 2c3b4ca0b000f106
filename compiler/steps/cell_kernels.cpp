#include "compiler/steps/cell_kernels.hpp"

#include <algorithm>

#include "compiler/steps/cell_builder.hpp"
#include "compiler/steps/cell_jacobian.hpp"
#include "compiler/symbolic/regroup.hpp"
#include "compiler/symbolic/scales.hpp"

namespace odec::compiler {
namespace {

using runtime::KernelKind;

Blueprint values_in_loops(Graph& graph, const LoweredCells& lowered, const CellSystem& system) {
    CellBuilder builder(graph, lowered.model);
    builder.share_terms(system.all_groups());
    builder.add_sums(system.sums, values_of(system.groups));
    for (const CellGroup& group : system.groups) builder.add_loop(group, stores_at_target(group, Space::Result));
    return {.cells = std::move(builder).finish()};
}

/// The terms of a sum may cancel, so they stay as they are.
CellSystem with_shared_reciprocals(Graph& graph, CellSystem system) {
    for (CellGroup& group : system.groups) group.values = share_reciprocals(graph, group.values);
    return system;
}

/// For a pass that is linear in sums. What it makes of each sum is another sum, whose variable `image_of` gives.
template <class Pass>
CellSystem through_sums(Graph& graph, CellSystem system, Pass pass) {
    const std::size_t count = system.sums.size();
    const auto image_of = [&](NodeId id) {
        return is_sum_variable(graph[id]) ? graph.state(graph[id].index + count) : no_node;
    };
    for (std::size_t s = 0; s < count; ++s) {
        CellSum image = system.sums[s];
        for (CellGroup& group : image.terms) group.values = pass(group.values, image_of);
        system.sums.push_back(std::move(image));
    }
    for (CellGroup& group : system.groups) group.values = pass(group.values, image_of);
    return system_of(graph, std::move(system.groups), std::move(system.sums));
}

CellSystem magnitudes_of_cells(Graph& graph, const CellSystem& rates) {
    return through_sums(graph, rates,
                        [&](const Nodes& values, auto image_of) { return magnitudes(graph, values, image_of); });
}

CellSystem time_derivatives_of_cells(Graph& graph, const CellSystem& rates) {
    return through_sums(graph, rates, [&](const Nodes& values, auto image_of) {
        return directional_derivative(graph, values, [&](Space space, std::size_t index) {
            if (space == Space::State && index >= first_sum_variable) return image_of(graph.state(index));
            return space == Space::Clock ? Graph::one : Graph::zero;
        });
    });
}

std::optional<Blueprint> written_out_kernel(Graph& graph, const LoweredCells& lowered,
                                            const runtime::KernelRequest& request) {
    const CellSystem& rates = request.as_written ? lowered.written_rates : lowered.switched_rates;
    Lowered flat{.written_rates = write_out_cells(graph, *lowered.model, rates, lowered.model->states)};
    flat.switched.rates = flat.written_rates;
    return build_kernel(graph, flat, request);
}

}  // namespace

std::optional<Blueprint> build_kernel(Graph& graph, const LoweredCells& lowered,
                                      const runtime::KernelRequest& request) {
    if (request.width > 1 || request.stages > 1) return std::nullopt;
    const auto rates = [&] {
        return request.as_written ? lowered.written_rates : with_shared_reciprocals(graph, lowered.switched_rates);
    };
    const auto has_terms = [](const CellSum& sum) { return !sum.terms.empty(); };
    switch (request.kind) {
        case KernelKind::Rates:
        case KernelKind::Residuals: return values_in_loops(graph, lowered, rates());
        case KernelKind::Outputs: return values_in_loops(graph, lowered, lowered.outputs);
        case KernelKind::Magnitudes:
            return values_in_loops(graph, lowered, magnitudes_of_cells(graph, lowered.written_rates));
        case KernelKind::TimeDerivative:
            return values_in_loops(graph, lowered, time_derivatives_of_cells(graph, lowered.switched_rates));
        case KernelKind::Arguments: return lowered.arguments.kernel(graph);
        case KernelKind::Jacobian:
            // A host gets the Jacobian itself, which a sum fills.
            if (request.as_written && std::ranges::any_of(lowered.written_rates.sums, has_terms)) break;
            return cell_jacobian(graph, lowered.model, rates(), !request.as_written);
        case KernelKind::Switches:
        case KernelKind::SwitchSlopes:
        case KernelKind::SwitchArguments:
        case KernelKind::Masks:
        case KernelKind::Triggers: return build_kernel(graph, lowered.switches, request);
        case KernelKind::PlainJacobian:
        case KernelKind::Derivatives:
        case KernelKind::DerivativeJacobians:
        case KernelKind::JacobianProduct:
        case KernelKind::Cd:
        case KernelKind::Series:
        case KernelKind::TaylorFirst:
        case KernelKind::TaylorNext: break;
        // The rest are whole steps, for which the model is too large, or serve what it cannot have, such as delays.
        default: return std::nullopt;
    }
    return written_out_kernel(graph, lowered, request);
}

}  // namespace odec::compiler
