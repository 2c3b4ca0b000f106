// A kernel that is loops over cells from the start, and so has no node for each.
#pragma once

#include <memory>

#include "compiler/codegen/tasks.hpp"
#include "compiler/symbolic/places.hpp"

namespace odec::compiler {

struct CellLoop {
    std::shared_ptr<const Places> places;
    Shape shape;                     ///< A Constant may stand anywhere in it.
    std::vector<Address> addresses;  ///< Of the inputs, then of the results.
};

struct CellStore {
    Address address;
    NodeId value;
};

/// The stores all go to one array. `address_of` is asked for each Variable, and for what `is_leaf` picks.
CellLoop make_cell_loop(Graph& graph, std::shared_ptr<const Places> places, std::span<const CellStore> stores,
                        const std::function<bool(NodeId)>& is_leaf, const std::function<Address(NodeId)>& address_of);

/// Loops that do not depend on each other, and then the additions of what they have left in Local. One thread makes
/// those, in order, so that the result is the same for any number.
struct CellStage {
    /// Into an element of Local, as add_in_blocks() does it.
    struct Sum {
        std::size_t first_term;
        std::vector<std::uint32_t> ends;
        std::size_t total;
    };
    /// Each term is added to one of some elements of Result, which start at 0.
    struct Scatter {
        std::size_t first_term;
        std::vector<std::int32_t> targets;  ///< A negative one drops its term.
        std::size_t first_result, results;
    };

    std::vector<CellLoop> loops;
    std::vector<Sum> sums;
    std::vector<Scatter> scatters;
};

struct CellRoutine {
    /// Local opens with the address of the object that runs.
    static constexpr std::size_t header = 1;

    std::vector<CellLoop> setup;  ///< From the parameters to the invariants in Local.
    std::vector<CellStage> stages;
    std::size_t local_size = header;
    std::shared_ptr<const std::vector<double>> constants;  ///< They take the place of Extra.
};

/// A level for each stage.
Code generate_cell_loops(const Graph& graph, const CellRoutine& routine);

}  // namespace odec::compiler
