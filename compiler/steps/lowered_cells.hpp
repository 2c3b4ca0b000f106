// What lower() does for a flat model, done once for each group of cells.
#pragma once

#include <cmath>

#include "compiler/codegen/cell_interpreter.hpp"
#include "compiler/steps/cell_arguments.hpp"
#include "compiler/steps/kernels.hpp"

namespace odec::compiler {

/// Formulas of groups that are needed once a run. It keeps no reference to the graph.
class CellTape {
public:
    void add(Graph& graph, const CellModel& model, const CellGroup& group, std::span<const CellStore> stores);
    void evaluate(const CellModel& model, const double* parameters, double t, double* out,
                  std::vector<double>& scratch) const;

private:
    std::vector<CellInterpreter> loops_;
};

struct LoweredCells {
    std::shared_ptr<const CellModel> model;
    CellSystem written_rates, switched_rates, outputs;
    /// For the kernels of the switches, which read only t and parameters that all cells share. Its rates are the
    /// formulas of all the groups, with a state for whatever differs among the cells.
    Lowered switches;
    CellArguments arguments;
    CellTape initial;  ///< It leaves alone the states that start at 0.
    /// As Lowered::coincidences, for each cell: their values, and then the sizes of their terms.
    CellTape coincidences;
    std::size_t coincidence_count = 0;
};

/// Nothing if the cells need something of their own: a switch, the edge of a root, or the limit of a 0/0 that only some
/// of them have. The outline is then of no further use.
std::optional<LoweredCells> lower_cells(CheckedModel& outline, const std::shared_ptr<const CellModel>& model);
runtime::ModelInfo describe_cells(CheckedModel& outline, const LoweredCells& lowered);

/// Whether a coincidence is 0 but for rounding.
inline bool vanishes(double value, double size_of_terms) { return std::abs(value) <= 1e-14 * size_of_terms; }

}  // namespace odec::compiler
