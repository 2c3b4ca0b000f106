// How a sum that stays a loop reads the elements of a name.
#pragma once

#include <map>
#include <set>

#include "compiler/model/elements.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

/// Whether the value is known at compile time, for each value of the counter.
inline bool is_fixed_by_counter(const Graph& graph, NodeId id) {
    return (graph[id].reads & ~reads(Space::Counter)) == 0;
}

class Tables {
public:
    /// A symbol, with its primes.
    using Name = std::pair<SymbolId, std::size_t>;

    Tables(Elements& elements, Graph& graph) : elements_(elements), graph_(graph) {}

    /// The element with these indices, which may read the counter. It is no_node unless that exists and has its value
    /// already, at each value of the counter for which the guards hold. `work` grows by the terms looked at.
    NodeId read(Name name, const Nodes& indices, const Nodes& guards, Bounds bounds, std::size_t& work);

private:
    /// The elements, row after row, in the least box that holds them.
    struct Table {
        NodeId root = no_node;
        std::vector<Bounds> box;
        std::vector<bool> has_entry;
        bool is_final = true;  // No element is still to be worked out.
    };

    NodeId value_of(ElementId id, std::size_t primes);
    NodeId read_one(Name name, const Nodes& indices);
    const Table& table_of(Name name, std::size_t rank);
    bool has_entries(const Table& table, const Nodes& indices, const Nodes& guards, Bounds bounds, std::size_t& work);

    Elements& elements_;
    Graph& graph_;
    std::map<Name, Table> tables_;
    std::set<std::tuple<Name, Nodes, Bounds>> sound_;  // Readings that need no guard.
};

}  // namespace odec::compiler
