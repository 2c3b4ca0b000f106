#include "compiler/codegen/straight_line.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/codegen/order.hpp"
#include "compiler/codegen/symbols.hpp"
#include "compiler/codegen/writer.hpp"

namespace odec::compiler {
namespace {

/// Emits every operation once.
class StraightLine {
public:
    StraightLine(Graph& graph, const Routine& routine, const Subgraph& part)
        : graph_(graph),
          routine_(routine),
          part_(part),
          order_(order_operations(graph, routine, part)),
          writer_(graph, routine.width, declarations_),
          values_(part.nodes.size()) {}

    Code generate() && {
        routine_.iterates ? write_iteration() : write_once();
        code_.ir =
            kernel_module(declarations_, writer_.text(), routine_.spills_cheaply ? R"( "odec-spills-cheaply")" : "");
        return std::move(code_);
    }

private:
    std::string address(Space space, std::size_t index) {
        return writer_.address(space, std::to_string(index * static_cast<std::size_t>(routine_.width)));
    }

    [[nodiscard]] bool is_leaf(std::uint32_t at) const { return part_.operands[at][0] == no_node; }

    /// Leaves are loaded at their first use, which keeps fewer values alive.
    const Register& value(std::uint32_t at) {
        if (!values_[at].text.empty()) return values_[at];
        const NodeId id = part_.nodes[at];
        if (const auto number = graph_.value_of(id)) return values_[at] = writer_.constant(*number);
        if (graph_.is_invariant(id)) {
            code_.invariants.push_back(id);
            return values_[at] = writer_.load(address(Space::Local, code_.invariants.size() - 1));
        }
        return values_[at] = writer_.load(address(graph_[id].space, graph_[id].index));
    }

    std::array<Register, 3> operands_of(std::uint32_t at) {
        std::array<Register, 3> operands;
        for (std::size_t i = 0; i < graph_[part_.nodes[at]].arity; ++i) operands[i] = value(part_.operands[at][i]);
        return operands;
    }

    void store_results(std::uint32_t at) {
        const auto [first, last] = waiting_.equal_range(at);
        for (auto entry = first; entry != last; ++entry) {
            const Register result = value(at);
            writer_.store(result, address(entry->second->space, entry->second->index));
        }
    }

    void write_operations(const std::vector<Group>& groups) {
        std::vector<std::array<Register, 3>> operands;
        for (const Group& group : groups) {
            operands.clear();
            for (const std::uint32_t at : group) {
                operands.push_back(operands_of(at));
                // Like operands share a vector only in the order in which they were written.
                if (group.size() > 1 && !routine_.iterates && graph_.is_swapped(part_.nodes[at]))
                    std::swap(operands.back()[0], operands.back()[1]);
            }
            const auto results = writer_.operate_together(graph_[part_.nodes[group[0]]], operands);
            for (std::size_t i = 0; i < group.size(); ++i) {
                values_[group[i]] = results[i];
                store_results(group[i]);
            }
        }
    }

    void write_once() {
        const bool stores_quads = routine_.stores_quads && routine_.width == 1;
        for (std::size_t i = 0; i < part_.roots.size() && !stores_quads; ++i)
            waiting_.emplace(part_.roots[i], &routine_.stores[i]);
        write_operations(order_.once);
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (is_leaf(at)) store_results(at);
        }
        if (stores_quads) write_quads();
    }

    void write_quads() {
        std::map<std::pair<Space, std::size_t>, std::array<Register, vector_width>> quads;
        for (std::size_t i = 0; i < part_.roots.size(); ++i) {
            const Store& store = routine_.stores[i];
            quads[{store.space, store.index / vector_width}][store.index % vector_width] = value(part_.roots[i]);
        }
        for (auto& [place, lanes] : quads) {
            for (Register& lane : lanes) lane = lane.text.empty() ? writer_.constant(0) : lane;
            const std::string vector = writer_.quad(lanes);
            writer_.line(fmt::format("store <4 x double> {}, ptr {}, align 8", vector,
                                     address(place.first, place.second * vector_width)));
        }
    }

    [[nodiscard]] std::size_t carried_count() const { return routine_.stores.size() - (routine_.halts ? 1 : 0); }

    void store_state(const std::vector<Register>& elements) {
        for (std::size_t i = 0; i < elements.size(); ++i) writer_.store(elements[i], address(Space::State, i));
    }

    void write_halt(const std::vector<Register>& now) {
        const Register halts = value(part_.roots.back());
        writer_.line(fmt::format("br i1 {}, label %halt, label %repeat", writer_.any(halts)));
        writer_.line("halt:");
        store_state(now);
        writer_.store(halts, address(Space::Result, routine_.stores.back().index));
        writer_.line("ret void");
    }

    /// The elements of State that travel round the loop in one register.
    [[nodiscard]] std::vector<Group> carried_groups() const {
        std::vector<Group> groups = used_bundles(routine_, part_, true);
        std::vector<bool> is_grouped(carried_count());
        for (Group& group : groups) {
            for (std::uint32_t& member : group) is_grouped[member = graph_[part_.nodes[member]].index] = true;
        }
        for (std::uint32_t i = 0; i < is_grouped.size(); ++i) {
            if (!is_grouped[i]) groups.push_back({i});
        }
        return groups;
    }

    template <class Element>
    std::string join(const Group& group, Element element) {
        std::vector<Register> members;
        std::ranges::transform(group, std::back_inserter(members), element);
        return group.size() == 1 ? writer_.number(members[0]) : writer_.quad(members);
    }

    Register load_streamed(std::size_t index) {
        const auto width = static_cast<std::size_t>(routine_.width);
        const std::string first = writer_.define(
            fmt::format("mul i64 {}, {}", writer_.define("sub i64 %count, %left"), routine_.extra_stride * width));
        return writer_.load(
            writer_.address(Space::Extra, writer_.define(fmt::format("add i64 {}, {}", first, index * width))));
    }

    void write_iteration() {
        const auto is_carried = [this](NodeId id) { return routine_.is_repeated(graph_, id); };
        write_operations(order_.once);
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (is_leaf(at) && !is_carried(part_.nodes[at])) value(at);
        }
        const std::vector<Group> groups = carried_groups();
        const auto type = [&](std::size_t g) { return groups[g].size() == 1 ? writer_.type() : "<4 x double>"; };
        std::vector<std::string> first(groups.size());
        for (std::size_t g = 0; g < groups.size(); ++g) {
            first[g] = join(groups[g], [&](std::uint32_t i) { return writer_.load(address(Space::State, i)); });
        }
        writer_.line("br label %step");
        writer_.line("step:");
        writer_.line("%left = phi i64 [%count, %entry], [%fewer, %repeat]");
        // The phis are inserted once their values have names. Naming those ahead by a bitcast crashes LLVM 19.
        const std::size_t head = writer_.text().size();
        std::vector<std::string> carried(groups.size());
        for (std::size_t g = 0; g < groups.size(); ++g) carried[g] = fmt::format("%now{}", g);
        const auto split = [&] {
            std::vector<Register> elements(carried_count());
            for (std::size_t g = 0; g < groups.size(); ++g) {
                const std::string& name = carried[g];
                for (std::size_t k = 0; k < groups[g].size(); ++k) {
                    elements[groups[g][k]] = groups[g].size() == 1 ? Register{name} : writer_.lane_of_quad(name, k);
                }
            }
            return elements;
        };
        const std::vector<Register> now = split();
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            if (!is_leaf(at) || !is_carried(part_.nodes[at])) continue;
            const Node leaf = graph_[part_.nodes[at]];
            values_[at] = leaf.space == Space::State ? now[leaf.index] : load_streamed(leaf.index);
        }
        write_operations(order_.repeated);
        routine_.halts ? write_halt(now) : writer_.line("br label %repeat");
        writer_.line("repeat:");
        std::string phis;
        for (std::size_t g = 0; g < groups.size(); ++g) {
            carried[g] = join(groups[g], [&](std::uint32_t i) { return values_[part_.roots[i]]; });
            phis += fmt::format("  %now{} = phi {} [{}, %entry], [{}, %repeat]\n", g, type(g), first[g], carried[g]);
        }
        writer_.insert(head, phis);
        writer_.line("%fewer = add i64 %left, -1");
        writer_.line("%more = icmp sgt i64 %fewer, 0");
        writer_.line("br i1 %more, label %step, label %done");
        writer_.line("done:");
        store_state(split());
        if (routine_.halts) writer_.store(writer_.constant(0), address(Space::Result, routine_.stores.back().index));
    }

    Graph& graph_;
    const Routine& routine_;
    const Subgraph& part_;
    Order order_;
    std::set<std::string> declarations_;
    Writer writer_;
    std::vector<Register> values_;
    std::multimap<std::uint32_t, const Store*> waiting_;
    Code code_;
};

}  // namespace

Code generate_straight_line(Graph& graph, const Routine& routine, const Subgraph& part) {
    return StraightLine(graph, routine, part).generate();
}

}  // namespace odec::compiler
