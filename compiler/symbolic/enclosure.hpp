// Interval arithmetic on f, to bound how much the operations that are not resolved can change each rate.
#pragma once

#include "compiler/symbolic/arguments.hpp"
#include "runtime/contract/system.hpp"

namespace odec::compiler {

/// Bounds are not rounded outward, and pass over values at which an operation is undefined. Like a Tape, it keeps no
/// reference to the graph.
class Enclosure {
public:
    Enclosure() = default;
    Enclosure(Graph& graph, std::span<const NodeId> rates, const Arguments& arguments);

    /// `scratch` is grown as needed.
    void bound_effects(const double* parameters, const runtime::Box& box, double* out,
                       std::vector<double>& scratch) const;

private:
    struct Step {
        Node node;                    // Operands are positions in the list of steps.
        std::uint32_t first_use = 0;  // In values_.
        std::uint32_t end_of_uses = 0;
    };

    std::vector<Step> steps_;
    std::vector<std::uint32_t> values_, roots_;
    std::vector<Native> natives_;
};

}  // namespace odec::compiler
