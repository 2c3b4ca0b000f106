#include "compiler/model/cells.hpp"

#include <algorithm>

namespace odec::compiler {
namespace {

template <class Group, class System>
std::vector<Group*> groups_in(System& system) {
    std::vector<Group*> all;
    for (auto& sum : system.sums) {
        for (Group& group : sum.terms) all.push_back(&group);
    }
    for (Group& group : system.groups) all.push_back(&group);
    return all;
}

Nodes write_out_groups(Graph& graph, const CellModel& model, const std::vector<CellGroup>& groups, const Nodes& sums,
                       std::size_t size) {
    Nodes values(size, Graph::zero);
    for (const CellGroup& group : groups) {
        const Subgraph part = graph.subgraph(group.values);
        group.places->for_each([&](Places::Cell cell) {
            const Nodes own = graph.rewrite(part, [&](NodeId id, const auto&) {
                const Node node = graph[id];
                if (node.op != Op::Variable) return no_node;
                if (is_sum_variable(node)) return sums[node.index - first_sum_variable];
                const Address address = model.address_of(group, node);
                const auto index = static_cast<std::size_t>(address.at(cell));
                return address.space == Space::Extra ? graph.constant(model.constants[index])
                                                     : graph.variable(address.space, index);
            });
            std::ranges::copy(own, values.begin() + cell[target_stream]);
        });
    }
    return values;
}

}  // namespace

std::vector<CellGroup*> CellSystem::all_groups() { return groups_in<CellGroup>(*this); }

std::vector<const CellGroup*> CellSystem::all_groups() const { return groups_in<const CellGroup>(*this); }

std::vector<std::string> CellModel::columns() const {
    std::vector<std::string> all(1 + states + outputs);
    all[0] = "t";
    for (const Names& statement : names) {
        statement.elements.for_each_name([&](std::size_t ordinal, const std::string& name) {
            std::string* const first = &all[statement.first_column + ordinal * statement.order];
            *first = name;
            for (std::size_t primes = 1; primes < statement.order; ++primes) first[primes] = first[primes - 1] + '\'';
        });
    }
    return all;
}

Address CellModel::address_of(const CellGroup& group, const Node& variable) const {
    if (variable.space == Space::State) return group.states[variable.index];
    if (variable.space == Space::Parameter && variable.index >= first_input)
        return group.inputs[variable.index - first_input];
    return address_in(variable.space, Address::no_stream, variable.index);
}

bool CellModel::differs_among_cells(Graph& graph, const CellGroup& group, NodeId value) const {
    return std::ranges::any_of(graph.subgraph({&value, 1}).nodes, [&](NodeId id) {
        const Node node = graph[id];
        return node.op == Op::Variable && !is_sum_variable(node) && !address_of(group, node).is_common();
    });
}

Nodes values_of(std::span<const CellGroup> groups) {
    Nodes values;
    for (const CellGroup& group : groups) values.insert(values.end(), group.values.begin(), group.values.end());
    return values;
}

std::vector<bool> sums_read_by(Graph& graph, const std::vector<CellSum>& sums, Nodes roots) {
    std::vector<bool> is_read(sums.size());
    for (std::size_t next = sums.size(); next-- > 0;) {
        for (const NodeId id : graph.subgraph(roots).nodes) {
            if (is_sum_variable(graph[id])) is_read[graph[id].index - first_sum_variable] = true;
        }
        roots = is_read[next] ? values_of(sums[next].terms) : Nodes();
    }
    return is_read;
}

CellSystem system_of(Graph& graph, std::vector<CellGroup> groups, std::vector<CellSum> sums) {
    const std::vector<bool> is_read = sums_read_by(graph, sums, values_of(groups));
    for (std::size_t s = 0; s < sums.size(); ++s) {
        if (!is_read[s]) sums[s] = {};
    }
    return {std::move(groups), std::move(sums)};
}

Nodes write_out_cells(Graph& graph, const CellModel& model, const CellSystem& system, std::size_t size) {
    Nodes totals;
    for (const CellSum& sum : system.sums) {
        const Nodes terms = write_out_groups(graph, model, sum.terms, totals, sum.ends.empty() ? 0 : sum.ends.back());
        NodeId total = Graph::zero;
        for (std::size_t next = 0; const std::uint32_t end : sum.ends) {
            NodeId inner = Graph::zero;
            while (next < end) inner = graph.make(Op::Add, inner, terms[next++]);
            total = graph.make(Op::Add, total, inner);
        }
        totals.push_back(total);
    }
    return write_out_groups(graph, model, system.groups, totals, size);
}

}  // namespace odec::compiler
