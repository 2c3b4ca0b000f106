#include "compiler/codegen/blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/codegen/order.hpp"
#include "compiler/codegen/symbols.hpp"
#include "compiler/codegen/writer.hpp"

namespace odec::compiler {
namespace {

using Place = std::pair<Space, std::size_t>;

/// A scalar, or one lane of a vector.
struct Value {
    Register scalar;
    std::string vector;
    std::size_t lane = 0;

    [[nodiscard]] bool exists() const { return !scalar.text.empty() || !vector.empty(); }
};

using Registers = std::map<Place, Value>;

/// The loop's variables live in their arrays, so it needs no phi. Within a pass, a value that a block has stored goes
/// on in a register, unless a later block may have replaced it. The routine's bundles are computed as vectors, whose
/// unused lanes are 0 wherever that is stored. A wide routine has no bundles.
class BlockWriter {
public:
    BlockWriter(Graph& graph, const Routine& routine)
        : graph_(graph), routine_(routine), writer_(graph, routine.width, declarations_) {}

    Code generate() && {
        writer_.line("br label %pass");
        writer_.line("pass:");
        for (const Block& block : routine_.blocks) write_block(block);
        writer_.line("br label %pass");
        writer_.line("done:");
        code_.ir = kernel_module(declarations_, writer_.text());
        return std::move(code_);
    }

private:
    std::string new_label() { return fmt::format("block{}", labels_++); }
    std::string address(Place place) {
        return writer_.address(place.first, std::to_string(place.second * static_cast<std::size_t>(routine_.width)));
    }
    [[nodiscard]] bool is_leaf(NodeId id) const { return graph_[id].arity == 0 || graph_.is_invariant(id); }

    Register load(NodeId id) {
        if (const auto number = graph_.value_of(id)) return writer_.constant(*number);
        Place place{graph_[id].space, graph_[id].index};
        if (graph_.is_invariant(id)) {
            place = {Space::Local, std::ranges::find(code_.invariants, id) - code_.invariants.begin()};
            if (place.second == code_.invariants.size()) code_.invariants.push_back(id);
        }
        return writer_.load(address(place));
    }

    /// Whether the nodes are the first elements of a quad in one of the arrays that are padded.
    [[nodiscard]] bool is_row(const Nodes& lanes) const {
        const Node first = graph_[lanes[0]];
        if (first.index % vector_width != 0 || (first.space != Space::State && first.space != Space::Extra))
            return false;
        for (std::size_t k = 0; k < lanes.size(); ++k) {
            const Node node = graph_[lanes[k]];
            if (node.op != Op::Variable || node.space != first.space || node.index != first.index + k) return false;
        }
        return true;
    }

    void set_lanes(const Nodes& lanes, const std::string& vector) {
        for (std::size_t k = 0; k < lanes.size(); ++k) values_[lanes[k]] = {values_[lanes[k]].scalar, vector, k};
    }

    std::string vector(const Nodes& lanes) {
        for (const NodeId id : lanes) compute(id);
        std::string first = values_[lanes[0]].vector;
        bool is_whole = !first.empty();
        for (std::size_t k = 0; k < lanes.size(); ++k)
            is_whole = is_whole && values_[lanes[k]].vector == first && values_[lanes[k]].lane == k;
        if (is_whole) return first;
        const bool is_in_memory = is_row(lanes) && std::ranges::none_of(lanes, [&](NodeId id) {
                                      return stored_.contains({graph_[id].space, graph_[id].index});
                                  });
        if (is_in_memory) {
            const std::string place = address({graph_[lanes[0]].space, graph_[lanes[0]].index});
            set_lanes(lanes, writer_.define(fmt::format("load <4 x double>, ptr {}, align 8", place)));
            return values_[lanes[0]].vector;
        }
        const bool is_one_number = std::ranges::count(lanes, lanes[0]) == std::ssize(lanes);
        // The sign can then join the product that this goes into.
        if (const Node node = graph_[lanes[0]]; is_one_number && node.op == Op::Neg && !is_leaf(lanes[0]))
            return writer_.operate_on_quads(node, {Register{vector(Nodes(lanes.size(), node.operand[0]))}});
        std::vector<Register> scalars(vector_width, is_one_number ? scalar(lanes[0]) : writer_.constant(0));
        std::ranges::transform(lanes, scalars.begin(), [&](NodeId id) { return scalar(id); });
        return writer_.quad(scalars);
    }

    Register scalar(NodeId id) {
        compute(id);
        Value& value = values_[id];
        if (value.scalar.text.empty())
            value.scalar = value.vector.empty() ? load(id) : writer_.lane_of_quad(value.vector, value.lane);
        return value.scalar;
    }

    /// Whether it can be computed with no operation that is yet to come in the order.
    [[nodiscard]] bool is_ready(NodeId id) {
        if (is_leaf(id) || values_[id].exists()) return true;
        const auto bundle = bundles_.find(id);
        const auto has_operands = [&](NodeId lane) {
            const Node node = graph_[lane];
            return std::ranges::all_of(node.operands(), [&](NodeId operand) { return is_ready(operand); });
        };
        return bundle != bundles_.end() && has_operands(id);
    }

    /// A bundle waits until one of its lanes is needed, since the others' operands may come later in the order.
    void compute(NodeId id) {
        if (is_leaf(id) || values_[id].exists()) return;
        const Nodes& lanes = *bundles_.at(id);
        const bool is_together = !is_computing_.contains(&lanes) && std::ranges::all_of(lanes, [&](NodeId lane) {
            return !values_[lane].exists() && is_ready(lane);
        });
        if (!is_together) return write_group({id});
        is_computing_.insert(&lanes);
        std::array<Register, 3> operands;
        for (std::size_t i = 0; i < graph_[id].arity; ++i) operands[i] = {vector(operands_of_lanes(graph_, lanes, i))};
        set_lanes(lanes, writer_.operate_on_quads(graph_[id], operands));
        is_computing_.erase(&lanes);
    }

    void write_group(const Nodes& group) {
        const Node node = graph_[group[0]];
        std::vector<std::array<Register, 3>> operands(group.size());
        for (std::size_t k = 0; k < group.size(); ++k) {
            for (std::size_t i = 0; i < node.arity; ++i) operands[k][i] = scalar(graph_[group[k]].operand[i]);
        }
        const std::vector<Register> results = writer_.operate_together(node, operands);
        for (std::size_t k = 0; k < group.size(); ++k) values_[group[k]].scalar = results[k];
    }

    void write_operations(const Routine& routine) {
        const Subgraph part = varying_part(graph_, routine);
        bundles_.clear();
        const auto is_used = [&](NodeId id) { return std::ranges::binary_search(part.nodes, id); };
        for (const Nodes& lanes : routine_.bundles) {
            if (!std::ranges::all_of(lanes, is_used)) continue;
            for (const NodeId id : lanes) bundles_[id] = &lanes;
        }
        for (Group group : order_operations(graph_, routine, part).once) {
            for (std::uint32_t& member : group) member = part.nodes[member];
            if (!bundles_.contains(group[0]) && !values_[group[0]].exists()) write_group(group);
        }
    }

    /// Each quad of State is stored at once if its values are a vector.
    void write_stores(const std::vector<Store>& stores) {
        std::map<Place, Nodes> rows;
        for (const auto& [space, index, value] : stores) {
            const std::size_t first = index - index % vector_width;
            const bool is_next =
                routine_.width == 1 && space == Space::State && rows[{space, first}].size() == index - first;
            rows[{space, is_next ? first : index}].push_back(value);
        }
        std::erase_if(rows, [](const auto& row) { return row.second.empty(); });
        // All is read before anything is stored.
        std::vector<Value> results;
        results.reserve(rows.size());
        for (const auto& [place, lanes] : rows)
            results.push_back(lanes.size() > 1 ? Value{{}, vector(lanes)} : Value{scalar(lanes[0])});
        for (auto result = results.begin(); const auto& [place, lanes] : rows) {
            const Value& value = *result++;
            lanes.size() > 1
                ? writer_.line(fmt::format("store <4 x double> {}, ptr {}, align 8", value.vector, address(place)))
                : writer_.store(value.scalar, address(place));
            for (std::size_t k = 0; k < lanes.size(); ++k)
                stored_[{place.first, place.second + k}] = {values_[lanes[k]].scalar, value.vector, k};
        }
    }

    void jump(const std::string& flag, const std::string& if_true, const std::string& if_false) {
        writer_.line(fmt::format("br i1 {}, label %{}, label %{}", flag, if_true, if_false));
    }

    /// A condition becomes a branch for each of its comparisons, which is cheaper than combining them.
    void branch(NodeId condition, const std::string& if_true, const std::string& if_false) {
        const Node node = graph_[condition];
        if (node.op == Op::Not && !is_leaf(condition)) return branch(node.operand[0], if_false, if_true);
        if ((node.op != Op::And && node.op != Op::Or) || is_leaf(condition))
            return jump(writer_.flag(scalar(condition)), if_true, if_false);
        const std::string next = new_label();
        branch(node.operand[0], node.op == Op::And ? next : if_true, node.op == Op::And ? if_false : next);
        writer_.line(next + ":");
        branch(node.operand[1], if_true, if_false);
    }

    void write_block(const Block& block) {
        const auto [test, body] = routines_of(block, routine_.width);
        const std::string after = new_label();
        values_.clear();
        for (const auto& [place, value] : stored_) values_[graph_.variable(place.first, place.second)] = value;
        if (block.condition != Graph::one) {
            const std::string first = new_label();
            write_operations(test);
            const std::string otherwise = block.is_required ? "done" : after;
            if (routine_.width == 1) {
                branch(block.condition, first, otherwise);
            } else {
                const Register holds = scalar(block.condition);
                jump(block.is_required ? writer_.all(holds) : writer_.any(holds), first, otherwise);
            }
            writer_.line(first + ":");
        }
        const Registers before = stored_;
        write_operations(body);
        write_stores(block.stores);
        writer_.line("br label %" + after);
        writer_.line(after + ":");
        if (block.condition == Graph::one || block.is_required) return;
        stored_ = before;
        for (const Store& store : block.stores) stored_.erase({store.space, store.index});
    }

    Graph& graph_;
    const Routine& routine_;
    std::set<std::string> declarations_;
    Writer writer_;
    int labels_ = 0;
    Registers stored_;
    // These are for the block that is being written.
    std::map<NodeId, Value> values_;
    std::map<NodeId, const Nodes*> bundles_;
    std::set<const Nodes*> is_computing_;
    Code code_;
};

}  // namespace

Nodes operands_of_lanes(const Graph& graph, const Nodes& lanes, std::size_t which) {
    Nodes operands;
    for (const NodeId id : lanes) operands.push_back(graph[id].operand[graph.is_swapped(id) ? 1 - which : which]);
    return operands;
}

Code generate_blocks(Graph& graph, const Routine& routine) { return BlockWriter(graph, routine).generate(); }

}  // namespace odec::compiler
