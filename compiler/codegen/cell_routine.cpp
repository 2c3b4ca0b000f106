#include "compiler/codegen/cell_routine.hpp"

#include <algorithm>
#include <map>

#include "compiler/codegen/call_table.hpp"
#include "compiler/codegen/loop_writer.hpp"
#include "compiler/codegen/symbols.hpp"

namespace odec::compiler {
namespace {

// Each set of strides is another function to compile.
constexpr std::size_t max_strides_of_a_loop = 4;

class CellGenerator {
public:
    explicit CellGenerator(const Graph& graph) : graph_(graph) {}

    Code generate(const CellRoutine& routine) && {
        for (const CellStage& stage : routine.stages) {
            calls_.begin_level();
            for (const CellLoop& loop : stage.loops) add_calls(loop);
        }
        std::set<std::string> declarations;
        std::vector<std::string> bodies(functions_.size());
        for (const auto& [loop, number] : functions_)
            bodies[number] = write_loop(graph_, *shapes_[loop.shape], loop, declarations);
        Code code;
        std::move(calls_).finish(code, bodies, std::move(declarations));
        return code;
    }

private:
    /// The faces of a periodic grid have the shape of its interior.
    std::size_t number_of(const Shape& shape) {
        const auto known = std::ranges::find_if(shapes_, [&](const Shape* other) { return *other == shape; });
        if (known != shapes_.end()) return static_cast<std::size_t>(known - shapes_.begin());
        shapes_.push_back(&shape);
        return shapes_.size() - 1;
    }

    static void list_places(const CellLoop& loop, const Places::Run& run, std::size_t cell,
                            std::vector<std::uint32_t>& table) {
        for (const Address& address : loop.addresses) {
            const auto place = address.at(run.first) + static_cast<std::int32_t>(cell) * address.stride_in(run);
            table.push_back(static_cast<std::uint32_t>(place));
        }
    }

    /// Gives how many of the cells it has taken.
    std::size_t add_call(const Loop& loop, std::span<const std::uint32_t> table, std::size_t left) {
        const Shape& shape = *shapes_[loop.shape];
        const std::size_t cells = left < 2 * max_run ? left : max_run;
        calls_.add_call(functions_.try_emplace(loop, functions_.size()).first->second,
                        loop.strides.empty() ? table.first(cells * shape.columns()) : table, cells,
                        nanoseconds_for(shape.steps) * static_cast<double>(cells));
        return cells;
    }

    void add_calls(const CellLoop& loop) {
        Loop strided{number_of(loop.shape), vector_width, {}};
        std::set<std::vector<std::int32_t>> all_strides;
        std::vector<std::uint32_t> first;
        std::vector<std::uint32_t> rest;
        for (std::size_t number = 0; number < loop.places->runs(); ++number) {
            const Places::Run run = loop.places->run(number);
            strided.strides.clear();
            for (const Address& address : loop.addresses) strided.strides.push_back(address.stride_in(run));
            if (run.cells >= min_run && all_strides.size() < max_strides_of_a_loop) all_strides.insert(strided.strides);
            if (run.cells < min_run || !all_strides.contains(strided.strides)) {
                for (std::size_t cell = 0; cell < run.cells; ++cell) list_places(loop, run, cell, rest);
                continue;
            }
            for (std::size_t done = 0; done < run.cells; first.clear()) {
                list_places(loop, run, done, first);
                done += add_call(strided, first, run.cells - done);
            }
        }
        const std::size_t columns = loop.shape.columns();
        const bool gathers = rest.size() >= vector_width * columns && gathers_in_vectors(loop.shape);
        for (std::span left(rest); !left.empty();) {
            const Loop listed{strided.shape, gathers ? vector_width : 1, {}};
            left = left.subspan(columns * add_call(listed, left, left.size() / columns));
        }
    }

    const Graph& graph_;
    std::vector<const Shape*> shapes_;
    std::map<Loop, std::size_t> functions_;
    CallTable calls_;
};

}  // namespace

CellLoop make_cell_loop(Graph& graph, std::shared_ptr<const Places> places, std::span<const CellStore> stores,
                        const std::function<bool(NodeId)>& is_leaf, const std::function<Address(NodeId)>& address_of) {
    Nodes values;
    for (const CellStore& store : stores) values.push_back(store.value);
    const Subgraph part = graph.subgraph(values, is_leaf);
    CellLoop loop{std::move(places), {.target = stores[0].address.space, .results = part.roots}};
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        const NodeId id = part.nodes[at];
        const Node node = graph[id];
        if (node.op == Op::Constant) {
            loop.shape.steps.push_back({.op = Op::Constant, .index = id});
        } else if (part.operands[at][0] == no_node) {
            loop.addresses.push_back(address_of(id));
            loop.shape.steps.push_back({.op = Op::Variable, .space = loop.addresses.back().space});
        } else {
            loop.shape.steps.push_back({.op = node.op, .arity = node.arity, .operand = part.operands[at]});
        }
    }
    loop.shape.inputs = loop.addresses.size();
    for (const CellStore& store : stores) loop.addresses.push_back(store.address);
    return loop;
}

Code generate_cell_loops(const Graph& graph, const CellRoutine& routine) {
    return CellGenerator(graph).generate(routine);
}

}  // namespace odec::compiler
