#include "compiler/symbolic/tape.hpp"

#include <bit>
#include <cmath>
#include <map>

#include "compiler/symbolic/builtins.hpp"
#include "runtime/support/assert.hpp"

namespace odec::compiler {
namespace {

bool is_in_loop(const Node& step) { return (step.reads & reads(Space::Counter)) != 0; }

}  // namespace

Tape::Tape(Graph& graph, std::span<const NodeId> roots) {
    Subgraph part = graph.subgraph(roots);
    const auto add_list = [&](const Nodes& nodes) {
        Positions& list = lists_.emplace_back();
        for (const NodeId id : nodes)
            list.push_back(static_cast<std::uint32_t>(std::ranges::lower_bound(part.nodes, id) - part.nodes.begin()));
        return static_cast<std::uint32_t>(lists_.size() - 1);
    };
    const auto add_loop = [&](NodeId term) {
        Nodes nodes = loop_of(graph, term).nodes;
        std::erase_if(nodes, [&](NodeId id) { return !graph.is_in_loop(id); });
        return add_list(nodes);
    };
    if (!roots.empty() && graph.is_in_loop(roots[0])) std::ranges::for_each(roots, add_loop);

    std::map<std::pair<NodeId, NodeId>, std::uint32_t> tables;
    std::map<std::uint32_t, std::uint32_t> natives;
    steps_.reserve(part.nodes.size());
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        Node node = graph[part.nodes[at]];
        // A model may have many tapes, and many natives.
        if (node.op == Op::Native) {
            const auto [known, is_new] = natives.try_emplace(node.index, natives_.size());
            if (is_new) natives_.push_back(graph.natives()[node.index]);
            node.index = known->second;
        }
        if (node.op == Op::Total) node.index = add_loop(node.operand[0]);
        if (node.op == Op::Lookup) {
            const auto [known, is_new] = tables.try_emplace({node.operand[0], node.operand[2]});
            if (is_new) known->second = add_list(entries_of(graph, part.nodes[at]));
            node.index = known->second;
        }
        if (node.op != Op::Constant) {
            for (std::size_t i = 0; i < node.operand.size(); ++i) {
                node.operand[i] = i < node.arity ? part.operands[at][i] : 0;
            }
        }
        steps_.push_back(node);
    }
    roots_ = std::move(part.roots);
}

[[gnu::always_inline]] inline double Tape::operate(const Node& step, const double* values,
                                                   const runtime::Past* past) const {
    const auto [a, b, c] = step.operand;
    switch (step.op) {
        case Op::Add: return values[a] + values[b];
        case Op::Sub: return values[a] - values[b];
        case Op::Mul: return values[a] * values[b];
        case Op::Div: return values[a] / values[b];
        case Op::Abs: return std::abs(values[a]);
        case Op::Join: return 0;
        case Op::Lookup: return values[lists_[step.index][entry_at(values[b], lists_[step.index].size())]];
        case Op::Native: return natives_[step.index](past, values[a], values[b], values[c]);
        default: return builtin(step.op).value(values[a], values[b], values[c]);
    }
}

void Tape::run_loop(const Positions& loop, int counter, double* values, const runtime::Past* past) const {
    for (const std::uint32_t at : loop)
        values[at] = steps_[at].op == Op::Variable ? counter : operate(steps_[at], values, past);
}

void Tape::prepare(const Inputs& inputs, std::vector<double>& scratch) const {
    if (scratch.size() < steps_.size()) scratch.resize(steps_.size());
    double* const values = scratch.data();
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        const Node& step = steps_[at];
        if (is_in_loop(step)) continue;
        const auto [a, b, c] = step.operand;
        switch (step.op) {
            case Op::Constant: values[at] = std::bit_cast<double>(std::array{a, b}); break;
            case Op::Variable:
                ODEC_ASSERT(inputs.arrays[static_cast<std::size_t>(step.space)] != nullptr);
                values[at] = inputs.arrays[static_cast<std::size_t>(step.space)][step.index];
                break;
            case Op::Total:
                values[at] = 0;
                for (auto j = static_cast<int>(values[b]); j <= values[c]; ++j) {
                    run_loop(lists_[step.index], j, values, inputs.past);
                    values[at] += values[a];
                }
                break;
            default: values[at] = operate(step, values, inputs.past);
        }
    }
}

void Tape::evaluate(const Inputs& inputs, double* out, std::vector<double>& scratch, std::size_t stride) const {
    prepare(inputs, scratch);
    for (std::size_t i = 0; i < roots_.size(); ++i) out[i * stride] = scratch[roots_[i]];
}

void Tape::tabulate(std::size_t root, Bounds bounds, double* out, std::vector<double>& scratch,
                    std::size_t stride) const {
    for (int j = bounds.first; j <= bounds.last; ++j, out += stride) {
        run_loop(lists_[root], j, scratch.data(), nullptr);
        *out = scratch[roots_[root]];
    }
}

}  // namespace odec::compiler
