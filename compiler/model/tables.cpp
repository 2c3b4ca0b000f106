#include "compiler/model/tables.hpp"

#include <cmath>

#include "compiler/symbolic/expr.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::compiler {
namespace {

// A triangle of elements fills half of its box.
constexpr double max_box_over_elements = 4;
// Checking an index costs this many times less than expanding a term.
constexpr std::size_t checks_for_each_term = 16;

bool is_within(double index, Bounds bounds) {
    return index == std::rint(index) && index >= bounds.first && index <= bounds.last;
}

}  // namespace

NodeId Tables::value_of(ElementId id, std::size_t primes) {
    const Element& element = elements_[id];
    const std::size_t order = elements_.order(element);
    if (primes < order) return graph_.state(element.slot + primes);
    if (order > 0 && element.kind() != syntax::Definition::Kind::Equation) return no_node;
    if (primes > order || element.stage != Element::Stage::Done || element.value.failed()) return no_node;
    if (element.kind() == syntax::Definition::Kind::Parameter) return graph_.parameter(element.slot);
    return element.value.is_number() ? graph_.constant(element.value.number) : element.value.node;
}

NodeId Tables::read_one(Name name, const Nodes& indices) {
    ElementKey key{.symbol = name.first};
    for (const NodeId index : indices) {
        const double number = graph_.value_of(index).value_or(0.5);
        if (!is_within(number, {-max_index, max_index})) return no_node;
        key.indices.at(key.rank++) = static_cast<int>(number);
    }
    const ElementId id = elements_.find(key);
    return id == syntax::none ? no_node : value_of(id, name.second);
}

const Tables::Table& Tables::table_of(Name name, std::size_t rank) {
    const auto [known, is_new] = tables_.try_emplace(name);
    Table& table = known->second;
    if (!is_new && table.is_final) return table;
    table = {.box = std::vector<Bounds>(rank)};
    const std::vector<ElementId>& family = elements_.family(name.first);
    for (const ElementId id : family) {
        const auto& indices = elements_[id].key.indices;
        for (std::size_t k = 0; k < rank; ++k) table.box[k] = table.box[k].hull({indices[k], indices[k]});
    }
    double volume = 1;
    for (const Bounds side : table.box) volume *= static_cast<double>(side.size());
    if (family.empty() || volume > max_box_over_elements * static_cast<double>(family.size())) return table;

    Nodes entries(static_cast<std::size_t>(volume), Graph::zero);
    table.has_entry.resize(entries.size());
    for (const ElementId id : family) {
        std::size_t place = 0;
        for (std::size_t k = 0; k < rank; ++k)
            place = place * table.box[k].size() +
                    static_cast<std::size_t>(elements_[id].key.indices[k] - table.box[k].first);
        const NodeId value = value_of(id, name.second);
        table.has_entry[place] = value != no_node;
        if (value != no_node) entries[place] = value;
        table.is_final = table.is_final && (value != no_node || elements_[id].stage == Element::Stage::Done);
    }
    table.root = make_table(graph_, entries);
    return table;
}

bool Tables::has_entries(const Table& table, const Nodes& indices, const Nodes& guards, Bounds bounds,
                         std::size_t& work) {
    std::vector<double> scratch;
    const auto values_of = [&](NodeId id) {
        if (const auto number = graph_.value_of(id)) return std::vector(bounds.size(), *number);
        const Tape tape(graph_, {&id, 1});
        tape.prepare({}, scratch);
        std::vector<double> values(bounds.size());
        tape.tabulate(0, bounds, values.data(), scratch, 1);
        work += bounds.size() / checks_for_each_term;
        return values;
    };
    constexpr std::size_t outside = ~std::size_t{0};
    std::vector<std::size_t> places(bounds.size());
    for (std::size_t k = 0; k < indices.size(); ++k) {
        const std::vector<double> values = values_of(indices[k]);
        const Bounds side = table.box[k];
        for (std::size_t j = 0; j < places.size(); ++j) {
            const bool is_inside = places[j] != outside && is_within(values[j], side);
            places[j] =
                is_inside ? places[j] * side.size() + static_cast<std::size_t>(values[j] - side.first) : outside;
        }
    }
    std::vector<std::size_t> missing;
    for (std::size_t j = 0; j < places.size(); ++j) {
        if (places[j] == outside || !table.has_entry[places[j]]) missing.push_back(j);
    }
    for (const NodeId guard : guards) {
        if (missing.empty() || !is_fixed_by_counter(graph_, guard)) continue;
        const std::vector<double> holds = values_of(guard);
        std::erase_if(missing, [&](std::size_t j) { return holds[j] == 0; });
    }
    return missing.empty();
}

NodeId Tables::read(Name name, const Nodes& indices, const Nodes& guards, Bounds bounds, std::size_t& work) {
    if (std::ranges::none_of(indices, [&](NodeId id) { return graph_.is_in_loop(id); })) return read_one(name, indices);
    if (!std::ranges::all_of(indices, [&](NodeId id) { return is_fixed_by_counter(graph_, id); })) return no_node;
    const Table& table = table_of(name, indices.size());
    if (!table.is_final) work += table.has_entry.size();
    if (table.root == no_node) return no_node;
    if (!sound_.contains({name, indices, bounds})) {
        if (has_entries(table, indices, {}, bounds, work)) {
            sound_.emplace(name, indices, bounds);
        } else if (!has_entries(table, indices, guards, bounds, work)) {
            return no_node;
        }
    }
    Expr position(graph_, Graph::zero);
    for (std::size_t k = 0; k < indices.size(); ++k)
        position =
            position * static_cast<double>(table.box[k].size()) + (Expr(graph_, indices[k]) - table.box[k].first);
    return graph_.make(Op::Lookup, table.root, position.id,
                       graph_.constant(static_cast<double>(table.has_entry.size())));
}

}  // namespace odec::compiler
