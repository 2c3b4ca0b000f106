// What the code generators take, and what they give.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

struct Store {
    Space space;
    std::uint32_t index;
    NodeId value;
};

/// A part of a loop, which is passed over unless its condition holds. It reads the arrays as the blocks before it have
/// left them. Across lanes, it runs if the condition holds in any, or if it is required, in all.
struct Block {
    NodeId condition = Graph::one;
    std::vector<Store> stores;
    bool is_required = false;  ///< If the condition fails, the loop ends.
};

/// What a kernel computes. Unless it iterates, it must not read an element that it stores.
struct Routine {
    std::vector<Store> stores;
    /// The stores then replace the whole State array, in order, and are repeated `count` times.
    bool iterates = false;
    /// A last store then goes to Result. If it is not 0 in any lane, the loop ends without the others.
    bool halts = false;
    std::size_t extra_stride = 0;  ///< Each repeat reads Extra so many elements further on.
    bool keep_straight = false;    ///< For a whole step, whose builder has bounded its size.
    bool spills_cheaply = false;   ///< It waits on its chain of operations, so a poor choice of registers costs little.
    int width = 1;
    /// Its results will be read back at once, four at a time, which is quick only if they were written so.
    bool stores_quads = false;
    /// For a loop: two to four elements of State, or like operations on earlier bundles, that share a vector.
    /// For blocks: any like operations, each in one bundle at most.
    std::vector<Nodes> bundles;
    /// In place of stores: these are repeated until one leaves the loop.
    std::vector<Block> blocks;

    void store(Space space, std::size_t index, NodeId value) {
        stores.push_back({space, static_cast<std::uint32_t>(index), value});
    }
    void store(Space space, std::size_t first, std::span<const NodeId> values) {
        for (const NodeId value : values) store(space, first++, value);
    }
    [[nodiscard]] Nodes values() const;
    /// Whether the node has another value in each repeat.
    [[nodiscard]] bool is_repeated(const Graph& graph, NodeId id) const {
        return iterates &&
               (graph.depends_on(id, Space::State) || (extra_stride > 0 && graph.depends_on(id, Space::Extra)));
    }
};

/// A block's condition and its stores, as routines that are run once. The first leaves the condition in the first
/// element of Local.
std::array<Routine, 2> routines_of(const Block& block, int width = 1);

/// Calls of a module's loops that do not depend on each other.
struct Level {
    std::size_t first = 0;
    std::vector<double> ends;  ///< A guess at when each is done, in nanoseconds from the start of the first.
};

/// What a module with levels takes for `count`: which calls to make.
constexpr std::int64_t calls_between(std::size_t first, std::size_t end) {
    return static_cast<std::int64_t>(first << 32U | end);
}

/// A module whose function `kernel` is a runtime::KernelCode.
struct Code {
    std::string ir;
    std::size_t temporaries = 0;  ///< Local memory holds these, then the invariants.
    Nodes invariants;
    std::vector<std::int32_t> tables;  ///< What the module's symbol `tables` must point to.
    std::vector<Level> levels;         ///< In order; none for straight-line code.
    bool calls_host = false;
};

/// The nodes that a routine computes each time it runs, with their leaves.
Subgraph varying_part(Graph& graph, const Routine& routine);
/// A multiply-add counts as two.
std::size_t operations_in(const Graph& graph, const Subgraph& part);
std::size_t count_operations(Graph& graph, const Routine& routine);

}  // namespace odec::compiler
