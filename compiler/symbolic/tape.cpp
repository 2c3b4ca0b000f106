#include "compiler/symbolic/tape.hpp"

#include <bit>

#include "compiler/symbolic/builtins.hpp"
#include "support/assert.hpp"

namespace odec::compiler {

Tape::Tape(Graph& graph, std::span<const NodeId> roots) : natives_(graph.natives()) {
    Subgraph part = graph.subgraph(roots);
    steps_.reserve(part.nodes.size());
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        Node node = graph[part.nodes[at]];
        if (node.op != Op::Constant) {
            for (std::size_t i = 0; i < node.operand.size(); ++i) {
                node.operand[i] = i < node.arity ? part.operands[at][i] : 0;
            }
        }
        steps_.push_back(node);
    }
    roots_ = std::move(part.roots);
}

void Tape::evaluate(const Inputs& inputs, double* out, std::vector<double>& scratch, std::size_t stride) const {
    if (scratch.size() < steps_.size()) scratch.resize(steps_.size());
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        const Node& step = steps_[at];
        const auto [a, b, c] = step.operand;
        switch (step.op) {
            case Op::Constant: scratch[at] = std::bit_cast<double>(std::array{a, b}); break;
            case Op::Variable:
                ODEC_ASSERT(inputs[static_cast<std::size_t>(step.space)] != nullptr);
                scratch[at] = inputs[static_cast<std::size_t>(step.space)][step.index];
                break;
            case Op::Native: scratch[at] = natives_[step.index](scratch[a], scratch[b], scratch[c]); break;
            default: scratch[at] = builtin(step.op).value(scratch[a], scratch[b], scratch[c]);
        }
    }
    for (std::size_t i = 0; i < roots_.size(); ++i) out[i * stride] = scratch[roots_[i]];
}

}  // namespace odec::compiler
