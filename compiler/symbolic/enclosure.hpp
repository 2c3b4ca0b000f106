// Interval arithmetic on f, to bound how much the operations that are not resolved can change each rate.
#pragma once

#include "compiler/symbolic/arguments.hpp"
#include "runtime/contract/system.hpp"

namespace odec::compiler {

/// Bounds are not rounded outward, and pass over values at which an operation is undefined. Like a Tape, it keeps no
/// reference to the graph.
class Enclosure {
public:
    /// The range of a value, and how much of its width may come from operations that are not resolved.
    struct Range {
        double low = 0;
        double high = 0;
        double effect = 0;
    };

    /// For variables and verdicts that do not lie in a Box by their own numbers.
    class Leaves {
    public:
        virtual ~Leaves() = default;
        [[nodiscard]] virtual Range range_of(const Node& variable) const = 0;
        [[nodiscard]] virtual bool is_resolved(std::size_t argument) const = 0;
    };

    Enclosure() = default;
    Enclosure(Graph& graph, std::span<const NodeId> rates, const Arguments& arguments);

    /// `scratch` is grown as needed.
    void bound_effects(const double* parameters, const runtime::Box& box, double* out,
                       std::vector<double>& scratch) const;
    /// The same in parts: enclose(), and then each result.
    void enclose(const Leaves& leaves, std::vector<double>& scratch) const;
    [[nodiscard]] Range result(std::size_t root, const std::vector<double>& scratch) const {
        const double* const numbers = &scratch[3 * std::size_t{roots_[root]}];
        return {numbers[0], numbers[1], numbers[2]};
    }

private:
    template <class BoundVariable, class IsResolved>
    void sweep(BoundVariable bound_variable, IsResolved is_resolved_argument, const runtime::Past* past,
               std::vector<double>& scratch) const;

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
