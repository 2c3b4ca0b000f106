// Evaluates expressions that are needed once a run (parameters, initial values), where compiling would not pay.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Where each space's variables are read from.
using Inputs = std::array<const double*, static_cast<std::size_t>(Space::Count)>;

/// It keeps no reference to the graph, so threads may share it.
class Tape {
public:
    Tape() = default;
    Tape(Graph& graph, std::span<const NodeId> roots);

    [[nodiscard]] std::size_t results() const { return roots_.size(); }
    /// Writes root i to out[i * stride]. `scratch` is grown as needed.
    void evaluate(const Inputs& inputs, double* out, std::vector<double>& scratch, std::size_t stride = 1) const;

private:
    std::vector<Node> steps_;  // Operands are positions in this list.
    std::vector<std::uint32_t> roots_;
    std::vector<Native> natives_;
};

}  // namespace odec::compiler
