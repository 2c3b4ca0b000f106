#include "compiler/steps/stencils.hpp"

#include <algorithm>

namespace odec::compiler {
namespace {

// A table is written and read back, so each entry must serve this many cells to repay that.
constexpr double min_reads_of_an_entry = 1.5;

/// How far one stream lies after another, if that is the same in every cell.
std::optional<std::int32_t> fixed_distance(const Places& places, std::uint32_t from, std::uint32_t to) {
    const std::int32_t distance = places.run(0).first[to] - places.run(0).first[from];
    for (std::size_t number = 0; number < places.runs(); ++number) {
        const auto [cells, first, strides] = places.run(number);
        if (first[to] - first[from] != distance || strides[to] != strides[from]) return std::nullopt;
    }
    return distance;
}

Bounds range_of_stream(const Places& places, std::uint32_t stream) {
    Bounds range;
    for (std::size_t number = 0; number < places.runs(); ++number) {
        const auto [cells, first, strides] = places.run(number);
        const int last = first[stream] + static_cast<int>(cells - 1) * strides[stream];
        range = range.hull({std::min(first[stream], last), std::max(first[stream], last)});
    }
    return range;
}

}  // namespace

void Stencils::add(Graph& graph, const CellModel& model, const CellGroup& group, NodeId value) {
    // The variables that differ among the cells, by their places in the first.
    std::map<std::int32_t, NodeId> states, parameters;
    for (const NodeId id : graph.subgraph({&value, 1}).nodes) {
        const Node node = graph[id];
        if (node.op != Op::Variable) continue;
        if (is_sum_variable(node)) return;
        const Address address = model.address_of(group, node);
        if (address.space == Space::Extra || (address.space == Space::State && address.is_common())) return;
        auto& list = address.space == Space::State ? states : parameters;
        if (!address.is_common() && !list.emplace(address.at(group.places->run(0).first), id).second) return;
    }
    if (states.empty()) return;
    const auto stream_of = [&](NodeId variable) { return model.address_of(group, graph[variable]).stream; };
    const std::uint32_t stream = stream_of(states.begin()->second);
    std::array<std::vector<std::int32_t>, 2> distances;
    std::map<NodeId, NodeId> renamed;
    for (const bool is_state : {true, false}) {
        std::vector<std::int32_t>& list = distances[is_state ? 0 : 1];
        for (const auto& [place, variable] : is_state ? states : parameters) {
            const auto distance = fixed_distance(*group.places, stream, stream_of(variable));
            if (!distance) return;
            renamed[variable] = is_state ? graph.state(list.size()) : graph.parameter(model.first_input + list.size());
            list.push_back(*distance);
        }
    }
    const NodeId formula = graph.rewrite(graph.subgraph({&value, 1}), [&](NodeId id, const auto&) {
        return renamed.contains(id) ? renamed[id] : no_node;
    })[0];
    offers_[{formula, std::move(distances[0]), std::move(distances[1])}].push_back({&group, value, stream});
}

void Stencils::finish() {
    for (const auto& [stencil, offers] : offers_) {
        Bounds range;
        std::size_t cells = 0;
        for (const Offer& offer : offers) {
            range = range.hull(range_of_stream(*offer.group->places, offer.stream));
            cells += offer.group->cells();
        }
        if (static_cast<double>(cells) < min_reads_of_an_entry * static_cast<double>(range.size())) continue;
        std::vector<bool> is_read(range.size());
        for (const Offer& offer : offers) {
            uses_[{offer.group, offer.value}] = {tables_.size(), offer.stream};
            offer.group->places->for_each([&](Places::Cell cell) { is_read[cell[offer.stream] - range.first] = true; });
        }
        Places places(target_stream + 1);
        for (int k = 0; k <= range.last - range.first; ++k) places.add(std::array{k, k});
        const auto& [formula, states, parameters] = stencil;
        CellGroup group{.places = std::make_shared<const Places>(std::move(places)), .values = {formula}};
        for (const std::int32_t distance : states)
            group.states.push_back({Space::State, cell_stream, range.first + distance});
        for (const std::int32_t distance : parameters)
            group.inputs.push_back({Space::Parameter, cell_stream, range.first + distance});
        tables_.push_back({std::move(group), range.first, std::ranges::count(is_read, false) == 0});
    }
    offers_.clear();
}

std::optional<Stencils::Use> Stencils::find(const CellGroup& group, NodeId value) const {
    const auto found = uses_.find({&group, value});
    return found == uses_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace odec::compiler
