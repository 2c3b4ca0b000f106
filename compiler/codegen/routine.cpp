#include "compiler/codegen/routine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "compiler/codegen/loops.hpp"
#include "compiler/codegen/writer.hpp"

namespace odec::compiler {
namespace {

/// Emits every operation once, in the graph's order.
class StraightLine {
public:
    StraightLine(Graph& graph, const Routine& routine, const Subgraph& part)
        : graph_(graph),
          routine_(routine),
          part_(part),
          writer_(graph, routine.width, declarations_),
          values_(part.nodes.size()) {}

    Code generate() && {
        routine_.iterates ? write_iteration() : write_once();
        code_.ir = fmt::format("{}\n\ndefine void @kernel({}, i64 %count) {} {{\nentry:\n{}  ret void\n}}\n",
                               fmt::join(declarations_, "\n"), array_parameters, function_attributes, writer_.text());
        return std::move(code_);
    }

private:
    std::string address(Space space, std::size_t index) {
        return writer_.address(space, std::to_string(index * static_cast<std::size_t>(routine_.width)));
    }

    [[nodiscard]] bool is_leaf(std::uint32_t at) const { return part_.operands[at][0] == no_node; }

    /// Leaves are loaded at their first use, which keeps fewer values alive.
    const Register& value(std::uint32_t at) {
        if (!values_[at].text.empty()) return values_[at];
        const NodeId id = part_.nodes[at];
        if (const auto number = graph_.value_of(id)) return values_[at] = writer_.constant(*number);
        if (graph_.is_invariant(id)) {
            code_.invariants.push_back(id);
            return values_[at] = writer_.load(address(Space::Local, code_.invariants.size() - 1));
        }
        return values_[at] = writer_.load(address(graph_[id].space, graph_[id].index));
    }

    std::array<Register, 3> operands_of(std::uint32_t at) {
        std::array<Register, 3> operands;
        for (std::size_t i = 0; i < graph_[part_.nodes[at]].arity; ++i) operands[i] = value(part_.operands[at][i]);
        return operands;
    }

    void store_results(std::uint32_t at) {
        const auto [first, last] = waiting_.equal_range(at);
        for (auto entry = first; entry != last; ++entry) {
            const Register result = value(at);
            writer_.store(result, address(entry->second->space, entry->second->index));
        }
    }

    void write_calls(const std::vector<std::uint32_t>& calls) {
        std::vector<std::array<Register, 3>> operands;
        operands.reserve(calls.size());
        for (const std::uint32_t at : calls) operands.push_back(operands_of(at));
        const auto results = writer_.operate_together(graph_[part_.nodes[calls[0]]], operands);
        for (std::size_t i = 0; i < calls.size(); ++i) {
            values_[calls[i]] = results[i];
            store_results(calls[i]);
        }
    }

    /// In rounds: first all that needs no further call, then the calls, so that those of one function share vectors.
    template <class Filter>
    void write_operations(Filter wanted) {
        struct Round {
            std::vector<std::uint32_t> plain;
            std::map<Op, std::vector<std::uint32_t>> calls;
        };
        std::vector<Round> rounds;
        std::vector<std::size_t> ready(part_.nodes.size());
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (is_leaf(at) || !wanted(part_.nodes[at])) continue;
            const Node node = graph_[part_.nodes[at]];
            for (std::size_t i = 0; i < node.arity; ++i) ready[at] = std::max(ready[at], ready[part_.operands[at][i]]);
            if (rounds.size() <= ready[at]) rounds.resize(ready[at] + 1);
            if (routine_.width == 1 && has_vector_call(graph_, node)) {
                rounds[ready[at]++].calls[node.op].push_back(at);
            } else {
                rounds[ready[at]].plain.push_back(at);
            }
        }
        for (const Round& round : rounds) {
            for (const std::uint32_t at : round.plain) {
                values_[at] = writer_.operate(graph_[part_.nodes[at]], operands_of(at));
                store_results(at);
            }
            for (const auto& [op, calls] : round.calls) write_calls(calls);
        }
    }

    void write_once() {
        for (std::size_t i = 0; i < part_.roots.size(); ++i) waiting_.emplace(part_.roots[i], &routine_.stores[i]);
        write_operations([](NodeId) { return true; });
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (is_leaf(at)) store_results(at);
        }
    }

    void write_iteration() {
        const auto is_carried = [this](NodeId id) { return graph_.depends_on(id, Space::State); };
        write_operations([&](NodeId id) { return !is_carried(id); });
        std::vector<std::string> first;
        first.reserve(routine_.stores.size());
        for (const Store& store : routine_.stores)
            first.push_back(writer_.load(address(Space::State, store.index)).text);
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (!is_leaf(at)) continue;
            const NodeId id = part_.nodes[at];
            values_[at] = is_carried(id) ? Register{fmt::format("%now{}", graph_[id].index)} : value(at);
        }
        writer_.line("br label %step");
        writer_.line("step:");
        writer_.line("%left = phi i64 [%count, %entry], [%fewer, %step]");
        for (std::size_t i = 0; i < first.size(); ++i) {
            writer_.line(
                fmt::format("%now{0} = phi {1} [{2}, %entry], [%next{0}, %step]", i, writer_.type(), first[i]));
        }
        write_operations(is_carried);
        for (std::size_t i = 0; i < first.size(); ++i) {
            const std::string next = writer_.number(values_[part_.roots[i]]);
            writer_.line(fmt::format("%next{0} = bitcast {1} {2} to {1}", i, writer_.type(), next));
        }
        writer_.line("%fewer = add i64 %left, -1");
        writer_.line("%more = icmp sgt i64 %fewer, 0");
        writer_.line("br i1 %more, label %step, label %done");
        writer_.line("done:");
        for (std::size_t i = 0; i < first.size(); ++i)
            writer_.store({fmt::format("%next{}", i)}, address(Space::State, i));
    }

    Graph& graph_;
    const Routine& routine_;
    const Subgraph& part_;
    std::set<std::string> declarations_;
    Writer writer_;
    std::vector<Register> values_;
    std::multimap<std::uint32_t, const Store*> waiting_;
    Code code_;
};

std::size_t operations_in(const Subgraph& part) {
    return static_cast<std::size_t>(
        std::ranges::count_if(part.operands, [](const auto& o) { return o[0] != no_node; }));
}

}  // namespace

Nodes Routine::values() const {
    Nodes roots;
    roots.reserve(stores.size());
    for (const Store& entry : stores) roots.push_back(entry.value);
    return roots;
}

Subgraph varying_part(Graph& graph, const Routine& routine) {
    return graph.subgraph(routine.values(), [&](NodeId id) { return graph.is_invariant(id); });
}

std::size_t count_operations(Graph& graph, const Routine& routine) {
    return operations_in(varying_part(graph, routine));
}

Code generate(Graph& graph, const Routine& routine) {
    // LLVM takes some 30 µs for each operation of straight-line code, and more as the function grows.
    constexpr std::size_t max_straight_operations = 1500;
    const Subgraph part = varying_part(graph, routine);
    const bool is_large = operations_in(part) + routine.stores.size() > max_straight_operations;
    if (is_large && !routine.iterates && !routine.keep_straight && routine.width == 1) {
        return generate_loops(graph, routine, part);
    }
    return StraightLine(graph, routine, part).generate();
}

}  // namespace odec::compiler
