#include "compiler/codegen/sum_stages.hpp"

#include <cmath>
#include <map>
#include <optional>
#include <unordered_map>

#include "compiler/codegen/call_table.hpp"
#include "compiler/codegen/sum_loop.hpp"
#include "compiler/symbolic/pair_angles.hpp"
#include "runtime/support/assert.hpp"

namespace odec::compiler {
namespace {

// Sums that share costly work, as the components of a force do, run in one loop. What more than this many share belongs
// to no one row.
constexpr std::size_t max_sums_in_a_row = 8;
// In doubles. Past it, the values are worked out each time.
constexpr std::size_t max_tabulated = 4'000'000;
// Past this many operations in all the shapes, LLVM takes longer than writing the sums out would.
constexpr std::size_t max_shape_steps = 20'000;

/// Sums with the same bounds, and what their shape reads.
struct Row {
    Nodes totals, inputs, tabulated;
};

struct SumBatch {
    SumShape shape;
    std::vector<Row> rows;
};

class StageBuilder {
public:
    StageBuilder(Graph& graph, StagedRoutine& staged, const Nodes& totals)
        : graph_(graph), staged_(staged), totals_(totals) {
        for (const NodeId total : totals) {
            for (const NodeId id : loop_of(graph, graph[total].operand[0]).nodes) {
                if (graph.is_in_loop(id)) ++users_[id];
            }
        }
    }

    /// The place of each total in the exchange. Nothing if their shapes are too many.
    std::optional<std::unordered_map<NodeId, std::size_t>> build() && {
        const std::vector<Nodes> rows = find_rows();
        for (const Nodes& totals : rows) add_row(totals);
        if (tabulated_size() > max_tabulated) {
            tabulates_ = false;
            batches_.clear();
            for (const Nodes& totals : rows) add_row(totals);
        }
        std::size_t steps = 0;
        for (const auto& [key, batch] : batches_) steps += batch.shape.steps.size();
        if (steps > max_shape_steps) return std::nullopt;

        CallTable calls;
        calls.begin_level();
        std::set<std::string> declarations;
        std::vector<std::string> bodies;
        for (const auto& [key, batch] : batches_) {
            for (std::size_t first = 0; first < batch.rows.size(); first += sum_lanes)
                add_block(batch, first, bodies.size(), calls);
            bodies.push_back(sum_loop(graph_, batch.shape, common_inputs(batch), declarations));
        }
        std::move(calls).finish(stage_.loops, bodies, std::move(declarations));
        staged_.stages.push_back(std::move(stage_));
        return std::move(places_);
    }

private:
    std::vector<Nodes> find_rows() {
        std::vector<Nodes> rows;
        std::map<std::pair<NodeId, Bounds>, std::size_t> row_with;
        for (const NodeId total : totals_) {
            Nodes shared = loop_of(graph_, graph_[total].operand[0]).nodes;
            std::erase_if(shared, [&](NodeId id) {
                return !graph_.is_in_loop(id) || !is_costly(graph_[id].op) || users_[id] > max_sums_in_a_row;
            });
            const Bounds bounds = bounds_of(graph_, total);
            std::size_t row = rows.size();
            for (const NodeId id : shared) {
                const auto known = row_with.find({id, bounds});
                if (known != row_with.end() && rows[known->second].size() < max_sums_in_a_row) row = known->second;
            }
            if (row == rows.size()) rows.emplace_back();
            rows[row].push_back(total);
            for (const NodeId id : shared) row_with[{id, bounds}] = row;
        }
        return rows;
    }

    [[nodiscard]] bool should_tabulate(NodeId id) {
        if (!tabulates_ || (graph_[id].reads & ~(reads(Space::Parameter) | reads(Space::Counter))) != 0) return false;
        return std::ranges::any_of(loop_of(graph_, id).nodes, [&](NodeId part) {
            const Op op = graph_[part].op;
            return graph_.is_in_loop(part) &&
                   (is_costly(op) || (op == Op::Lookup && users_[part] <= max_sums_in_a_row));
        });
    }

    std::size_t allot(std::size_t size) { return (staged_.exchange_size += size) - size; }

    void provide(std::size_t place, NodeId value) {
        const Store store{Space::Result, static_cast<std::uint32_t>(place), value};
        (graph_.is_invariant(value) ? staged_.invariants : stage_.inputs.stores).push_back(store);
    }

    std::uint32_t place_of_table(NodeId lookup) {
        const auto [known, is_new] = tables_.try_emplace({graph_[lookup].operand[0], graph_[lookup].operand[2]});
        if (is_new) {
            const Nodes entries = entries_of(graph_, lookup);
            known->second = allot(entries.size());
            for (std::size_t i = 0; i < entries.size(); ++i) provide(known->second + i, entries[i]);
        }
        return static_cast<std::uint32_t>(known->second);
    }

    /// Reads the terms depth first, with operands in the order written, so that like rows give the same steps.
    class RowReader {
    public:
        RowReader(StageBuilder& owner, const Nodes& totals) : row{totals}, owner_(owner), graph_(owner.graph_) {
            for (const NodeId total : totals) {
                const NodeId term = graph_[total].operand[0];
                for (Nodes path{term}; !path.empty();) {
                    const NodeId next = read(path.back());
                    next == no_node ? path.pop_back() : path.push_back(next);
                }
                shape.terms.push_back(step_of(term));
            }
            shape.inputs = row.inputs.size();
            shape.tabulated = row.tabulated.size();
        }

        Row row;
        SumShape shape;

    private:
        std::uint32_t add(const Node& step) {
            shape.steps.push_back(step);
            return static_cast<std::uint32_t>(shape.steps.size() - 1);
        }

        std::uint32_t add_column(Space space, Nodes& columns, NodeId id) {
            columns.push_back(id);
            return add({.op = Op::Variable, .space = space, .index = static_cast<std::uint32_t>(columns.size() - 1)});
        }

        /// Equal constants are a coincidence that would split shapes, so each use gets a column.
        std::uint32_t step_of(NodeId id) {
            return graph_.is_invariant(id) ? add_column(Space::Extra, row.inputs, id) : steps_.at(id);
        }

        /// If the position is the counter plus a whole number, and never leaves the table.
        [[nodiscard]] std::optional<int> shift_within_table(NodeId position, std::uint32_t length) const {
            const Node node = graph_[position];
            std::optional<double> shift;
            if (node.op == Op::Variable) shift = 0;
            if (node.op == Op::Sub && graph_[node.operand[0]].op == Op::Variable && graph_.value_of(node.operand[1]))
                shift = -graph_.value_of(node.operand[1]).value_or(0);
            const Bounds bounds = bounds_of(graph_, row.totals[0]);
            if (!shift || *shift != std::rint(*shift) || bounds.first + *shift < 0 || bounds.last + *shift >= length)
                return std::nullopt;
            return static_cast<int>(*shift);
        }

        /// Gives an operand that must be read first, if there is one.
        NodeId read(NodeId id) {
            if (graph_.is_invariant(id) || steps_.contains(id)) return no_node;
            Node node = graph_[id];
            if (!graph_.is_in_loop(id)) {
                steps_[id] = add_column(Space::Extra, row.inputs, id);
                return no_node;
            }
            if (owner_.should_tabulate(id)) {
                steps_[id] = add_column(Space::Parameter, row.tabulated, id);
                return no_node;
            }
            if (graph_.is_swapped(id)) std::swap(node.operand[0], node.operand[1]);
            if (node.op == Op::Lookup) {
                const auto length = static_cast<std::uint32_t>(graph_.value_of(node.operand[2]).value_or(0));
                node = {.op = Op::Lookup,
                        .arity = 1,
                        .index = owner_.place_of_table(id),
                        .operand = {node.operand[1], length}};
                if (const auto shift = shift_within_table(node.operand[0], length))
                    node = {.op = Op::Lookup, .index = node.index, .operand = {static_cast<NodeId>(*shift)}};
            }
            for (const NodeId operand : node.operands()) {
                if (!graph_.is_invariant(operand) && !steps_.contains(operand)) return operand;
            }
            node.reads = 0;
            for (std::size_t i = 0; i < node.arity; ++i) {
                const bool is_exponent = node.op == Op::Pow && i == 1 && graph_.value_of(node.operand[i]) &&
                                         std::fmod(*graph_.value_of(node.operand[i]), 0.5) == 0;
                node.operand[i] =
                    is_exponent ? add({.op = Op::Constant, .index = node.operand[i]}) : step_of(node.operand[i]);
            }
            steps_[id] = add(node);
            return no_node;
        }

        StageBuilder& owner_;
        Graph& graph_;
        std::unordered_map<NodeId, std::uint32_t> steps_;
    };

    void add_row(const Nodes& totals) {
        RowReader reader(*this, totals);
        const SumShape& shape = reader.shape;
        std::string key(reinterpret_cast<const char*>(shape.steps.data()), shape.steps.size() * sizeof(Node));
        for (const std::uint32_t term : shape.terms) key += " " + std::to_string(term);
        SumBatch& batch = batches_[key];
        if (batch.rows.empty()) batch.shape = std::move(reader.shape);
        const Node total = graph_[totals[0]];
        reader.row.inputs.insert(reader.row.inputs.begin(), {total.operand[1], total.operand[2]});
        batch.rows.push_back(std::move(reader.row));
    }

    /// The last row fills the lanes that are left.
    static const Row& row_in(const SumBatch& batch, std::size_t first, std::size_t lane) {
        return batch.rows[std::min(first + lane, batch.rows.size() - 1)];
    }

    [[nodiscard]] Bounds bounds_of_block(const SumBatch& batch, std::size_t first) const {
        Bounds hull;
        for (std::size_t lane = 0; lane < sum_lanes; ++lane)
            hull = hull.hull(bounds_of(graph_, row_in(batch, first, lane).totals[0]));
        return hull;
    }

    [[nodiscard]] std::size_t tabulated_size() const {
        std::size_t size = 0;
        for (const auto& [key, batch] : batches_) {
            for (std::size_t first = 0; first < batch.rows.size(); first += sum_lanes)
                size += bounds_of_block(batch, first).size() * batch.shape.tabulated * sum_lanes;
        }
        return size;
    }

    static std::vector<bool> common_inputs(const SumBatch& batch) {
        std::vector<bool> is_common(bound_columns + batch.shape.inputs, true);
        for (const Row& row : batch.rows) {
            for (std::size_t k = 0; k < is_common.size(); ++k)
                is_common[k] = is_common[k] && row.inputs[k] == batch.rows[0].inputs[k];
        }
        return is_common;
    }

    void add_block(const SumBatch& batch, std::size_t first, std::size_t function, CallTable& calls) {
        const SumShape& shape = batch.shape;
        const Bounds bounds = bounds_of_block(batch, first);
        const std::size_t stride = shape.tabulated * sum_lanes;
        const std::size_t inputs = allot((bound_columns + shape.inputs) * sum_lanes);
        const std::size_t tabulated = allot(bounds.size() * stride);
        const std::size_t totals = allot(shape.terms.size() * sum_lanes);
        for (std::size_t lane = 0; lane < sum_lanes; ++lane) {
            const Row& row = row_in(batch, first, lane);
            for (std::size_t k = 0; k < row.inputs.size(); ++k) provide(inputs + k * sum_lanes + lane, row.inputs[k]);
            for (std::size_t k = 0; k < row.tabulated.size(); ++k)
                staged_.tabulations.push_back({row.tabulated[k], bounds, tabulated + k * sum_lanes + lane, stride});
            for (std::size_t k = 0; k < row.totals.size(); ++k)
                places_.try_emplace(row.totals[k], totals + k * sum_lanes + lane);
        }
        std::array<std::uint32_t, SumFields> table{};
        table[InputsPlace] = static_cast<std::uint32_t>(inputs);
        table[TabulatedPlace] = static_cast<std::uint32_t>(tabulated);
        table[TotalsPlace] = static_cast<std::uint32_t>(totals);
        table[FirstCounter] = static_cast<std::uint32_t>(bounds.first);
        calls.add_call(function, table, bounds.size(),
                       nanoseconds_for(shape.steps) * static_cast<double>(bounds.size() * sum_lanes));
    }

    Graph& graph_;
    StagedRoutine& staged_;
    const Nodes& totals_;
    SumStage stage_;
    bool tabulates_ = true;
    std::unordered_map<NodeId, std::size_t> users_, places_;
    std::map<std::pair<NodeId, NodeId>, std::size_t> tables_;
    std::map<std::string, SumBatch> batches_;
};

/// Those that read no other.
Nodes innermost_totals(const Graph& graph, const Subgraph& part) {
    Nodes totals;
    std::vector<bool> has_total(part.nodes.size());
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        if (part.operands[at][0] == no_node) continue;
        has_total[at] =
            std::ranges::any_of(part.operands[at], [&](std::uint32_t k) { return k != no_node && has_total[k]; });
        if (has_total[at] || graph[part.nodes[at]].op != Op::Total) continue;
        has_total[at] = true;
        totals.push_back(part.nodes[at]);
    }
    return totals;
}

void replace_values(Routine& routine, const Nodes& values) {
    for (std::size_t i = 0; i < values.size(); ++i) routine.stores[i].value = values[i];
}

}  // namespace

StagedRoutine stage_sums(Graph& graph, Routine routine) {
    StagedRoutine staged{.rest = std::move(routine)};
    if (graph.has_totals()) replace_values(staged.rest, expand_pair_angles(graph, staged.rest.values()));
    while (graph.has_totals()) {
        const Subgraph part = varying_part(graph, staged.rest);
        const Nodes totals = innermost_totals(graph, part);
        if (totals.empty()) break;
        ODEC_ASSERT(staged.rest.width == 1 && !staged.rest.iterates);
        if (staged.stages.empty()) {
            for (const NodeId id : part.nodes) {
                const Node node = graph[id];
                if (node.op == Op::Variable && node.space == Space::Mode)
                    staged.modes = std::max<std::size_t>(staged.modes, node.index + 1);
            }
            staged.exchange_size = std::max(staged.exchange_size, staged.modes);
        }
        const auto places = StageBuilder(graph, staged, totals).build();
        const auto is_chosen = [&](NodeId id) { return std::ranges::binary_search(totals, id); };
        const auto from_exchange = [&](NodeId id, const auto&) {
            return is_chosen(id) ? graph.variable(Space::Mode, places->at(id)) : no_node;
        };
        replace_values(staged.rest,
                       places ? graph.rewrite(part, from_exchange) : unroll(graph, staged.rest.values(), is_chosen));
    }
    return staged;
}

}  // namespace odec::compiler
