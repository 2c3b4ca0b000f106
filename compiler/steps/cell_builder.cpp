#include "compiler/steps/cell_builder.hpp"

namespace odec::compiler {

CellLoop plain_loop(Graph& graph, const CellModel& model, const CellGroup& group, std::span<const CellStore> stores) {
    return make_cell_loop(graph, group.places, stores, {},
                          [&](NodeId variable) { return model.address_of(group, graph[variable]); });
}

std::vector<CellStore> stores_at_target(const CellGroup& group, Space space, std::size_t offset) {
    std::vector<CellStore> stores;
    stores.reserve(group.values.size());
    for (const NodeId value : group.values) stores.push_back({address_in(space, target_stream, offset++), value});
    return stores;
}

std::shared_ptr<const Places> first_cell_of(const Places& places) {
    auto one = std::make_shared<Places>(places.streams());
    one->add(places.run(0).first);
    return one;
}

// The first stage is kept for the tables.
CellBuilder::CellBuilder(Graph& graph, const std::shared_ptr<const CellModel>& model)
    : graph_(graph), model_(*model), routine_{.stages = {{}, {}}, .constants = {model, &model->constants}} {}

std::size_t CellBuilder::allot(std::size_t size) {
    // Addresses have 32 bits.
    constexpr std::size_t max_local_size = 1'000'000'000;
    routine_.local_size += size;
    if (routine_.local_size > max_local_size)
        throw Error("a kernel of the model needs more than " + std::to_string(max_local_size) + " numbers of memory");
    return routine_.local_size - size;
}

void CellBuilder::share_terms(const std::vector<const CellGroup*>& groups) {
    for (const CellGroup* group : groups) {
        for (const NodeId id : graph_.subgraph(group->values).nodes) {
            if (is_costly(graph_[id].op)) stencils_.add(graph_, model_, *group, id);
        }
    }
    stencils_.finish();
}

void CellBuilder::add_sums(const std::vector<CellSum>& sums, const Nodes& roots) {
    const std::vector<bool> is_read = sums_read_by(graph_, sums, roots);
    for (std::size_t s = 0; s < sums.size(); ++s) {
        if (!is_read[s]) continue;
        const std::size_t first_term = allot(sums[s].ends.back());
        for (const CellGroup& group : sums[s].terms) add_loop(group, stores_at_target(group, Space::Local, first_term));
        routine_.stages.back().sums.push_back({first_term, sums[s].ends, sums_[s] = allot(1)});
        routine_.stages.emplace_back();
    }
}

void CellBuilder::add_loop(const CellGroup& group, std::span<const CellStore> stores,
                           const std::shared_ptr<const Places>& places) {
    if (stores.empty()) return;
    CellLoop loop = loop_of(group, stores, places ? places : group.places);
    routine_.stages.back().loops.push_back(std::move(loop));
}

CellLoop CellBuilder::loop_of(const CellGroup& group, std::span<const CellStore> stores,
                              std::shared_ptr<const Places> places) {
    return make_cell_loop(
        graph_, std::move(places), stores,
        [&](NodeId id) { return graph_.is_invariant(id) || stencils_.find(group, id); },
        [&](NodeId leaf) { return address_of_leaf(group, leaf); });
}

Address CellBuilder::address_of_leaf(const CellGroup& group, NodeId leaf) {
    if (const auto use = stencils_.find(group, leaf)) {
        const Stencils::Table& table = stencils_.tables()[use->table];
        if (!tables_.contains(use->table)) {
            const std::size_t place = tables_[use->table] = allot(table.group.cells());
            CellLoop loop =
                loop_of(table.group, stores_at_target(table.group, Space::Local, place), table.group.places);
            routine_.stages.front().loops.push_back(std::move(loop));
        }
        return {Space::Local, use->stream, static_cast<std::int32_t>(tables_[use->table]) - table.first};
    }
    const Node node = graph_[leaf];
    if (is_sum_variable(node))
        return address_in(Space::Local, Address::no_stream, sums_.at(node.index - first_sum_variable));
    if (node.op != Op::Variable) return address_of_invariant(group, leaf);
    const Address address = model_.address_of(group, node);
    return address.space == Space::Parameter ? address_of_invariant(group, leaf) : address;
}

Address CellBuilder::address_of_invariant(const CellGroup& group, NodeId value) {
    const bool differs = model_.differs_among_cells(graph_, group, value);
    const auto [known, is_new] = invariants_.try_emplace({differs ? &group : nullptr, value});
    if (!is_new) return known->second;
    known->second = differs ? address_in(Space::Local, cell_stream, allot(group.cells()))
                            : address_in(Space::Local, Address::no_stream, allot(1));
    routine_.setup.push_back(plain_loop(graph_, model_, group, std::array{CellStore{known->second, value}}));
    if (!differs) routine_.setup.back().places = first_cell_of(*group.places);
    return known->second;
}

std::shared_ptr<const CellRoutine> CellBuilder::finish() && {
    return std::make_shared<const CellRoutine>(std::move(routine_));
}

}  // namespace odec::compiler
