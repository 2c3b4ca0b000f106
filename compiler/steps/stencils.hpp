// What several cells would work out alike, such as the tanh(x[i]) that three neighbours read. In a flat model that is
// one node. Here it becomes a table over the states, which all those cells read.
#pragma once

#include <map>

#include "compiler/model/cells.hpp"

namespace odec::compiler {

class Stencils {
public:
    /// A formula in states and parameters at fixed distances, at each place of its first state from `first` on.
    struct Table {
        CellGroup group;
        std::int32_t first;
        bool is_all_read;
    };
    struct Use {
        std::size_t table;
        std::uint32_t stream;  ///< It gives the place of the first state.
    };

    /// Offers a node of a group, which must outlive this.
    void add(Graph& graph, const CellModel& model, const CellGroup& group, NodeId value);
    /// Makes the tables that save work.
    void finish();

    [[nodiscard]] const std::vector<Table>& tables() const { return tables_; }
    [[nodiscard]] std::optional<Use> find(const CellGroup& group, NodeId value) const;

private:
    struct Offer {
        const CellGroup* group;
        NodeId value;
        std::uint32_t stream;
    };
    /// A formula, and how far the place of each of its states, and of its parameters, lies after that of the first
    /// state.
    using Stencil = std::tuple<NodeId, std::vector<std::int32_t>, std::vector<std::int32_t>>;

    std::map<Stencil, std::vector<Offer>> offers_;
    std::vector<Table> tables_;
    std::map<std::pair<const CellGroup*, NodeId>, Use> uses_;
};

}  // namespace odec::compiler
