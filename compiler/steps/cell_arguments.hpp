// The checks of a step, for a model whose statements stay loops. Each cell has its own verdicts and its own bounds, as
// it would in a flat model.
#pragma once

#include "compiler/model/cells.hpp"
#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

class CellArguments {
public:
    CellArguments() = default;
    CellArguments(Graph& graph, std::shared_ptr<const CellModel> model, CellSystem rates);

    /// The Arguments kernel.
    [[nodiscard]] Blueprint kernel(Graph& graph) const;
    /// As runtime::System::bound_effects().
    void bound_effects(const double* parameters, const runtime::Box& box, double* out,
                       std::vector<double>& scratch) const;

    std::size_t phases = 0;
    std::size_t distances = 0;
    bool are_complete = true;

private:
    /// Where a phase or a distance lies among those of its kind.
    struct Place {
        Address address;
        bool is_distance;
    };
    struct Source {
        CellGroup group;  // Its values are arguments.
        std::vector<Place> places;
    };
    struct Check {
        Enclosure enclosure;
        std::vector<Place> arguments;
    };
    class CellLeaves;

    std::shared_ptr<const CellModel> model_;
    CellSystem rates_;
    std::vector<Source> sources_;
    std::vector<Check> checks_;  // For each of all_groups().
};

}  // namespace odec::compiler
