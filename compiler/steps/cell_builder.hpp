// Puts the formulas of groups of cells into a routine: lays out its memory, and orders its stages.
#pragma once

#include "compiler/codegen/cell_routine.hpp"
#include "compiler/steps/stencils.hpp"

namespace odec::compiler {

/// A loop that reads the parameters themselves, for formulas that are needed once a run. They read no sum.
CellLoop plain_loop(Graph& graph, const CellModel& model, const CellGroup& group, std::span<const CellStore> stores);
/// The group's values, one after another from its target on.
std::vector<CellStore> stores_at_target(const CellGroup& group, Space space, std::size_t offset = 0);

/// The groups that it is given must outlive it.
class CellBuilder {
public:
    CellBuilder(Graph& graph, const std::shared_ptr<const CellModel>& model);

    /// Costly terms that the cells of these groups have in common are worked out once. Call it first.
    void share_terms(const std::vector<const CellGroup*>& groups);
    /// Stages for the sums that the roots read. What is added afterwards goes in one last stage.
    void add_sums(const std::vector<CellSum>& sums, const Nodes& roots);
    /// `places`, if given, are some of the group's cells, and may have further streams.
    void add_loop(const CellGroup& group, std::span<const CellStore> stores,
                  const std::shared_ptr<const Places>& places = {});
    void add_scatter(CellStage::Scatter scatter) { routine_.stages.back().scatters.push_back(std::move(scatter)); }
    /// Elements of Local.
    std::size_t allot(std::size_t size);

    [[nodiscard]] std::shared_ptr<const CellRoutine> finish() &&;

private:
    CellLoop loop_of(const CellGroup& group, std::span<const CellStore> stores, std::shared_ptr<const Places> places);
    Address address_of_leaf(const CellGroup& group, NodeId leaf);
    Address address_of_invariant(const CellGroup& group, NodeId value);

    Graph& graph_;
    const CellModel& model_;
    CellRoutine routine_;
    Stencils stencils_;
    std::map<std::size_t, std::size_t> tables_, sums_;
    std::map<std::pair<const CellGroup*, NodeId>, Address> invariants_;  // Without a group if all cells agree.
};

/// The places of a loop that is run once.
std::shared_ptr<const Places> first_cell_of(const Places& places);

}  // namespace odec::compiler
