#include "compiler/codegen/loops.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "compiler/codegen/call_table.hpp"
#include "compiler/codegen/loop_writer.hpp"
#include "compiler/codegen/symbols.hpp"

namespace odec::compiler {
namespace {

// Each set of strides is another function to compile.
constexpr std::size_t min_strided_batch = 16;
constexpr std::size_t max_strided_functions = 100;

class LoopGenerator {
public:
    LoopGenerator(const Graph& graph, TaskPlan schedule) : graph_(graph), schedule_(std::move(schedule)) {
        code_.temporaries = schedule_.temporaries;
    }

    Code generate() && {
        std::optional<std::size_t> level;
        for (Batch& batch : schedule_.batches) {
            if (std::exchange(level, batch.level) != batch.level) calls_.begin_level();
            place_invariants(batch);
            add_calls(batch);
            batch = {};
        }
        std::set<std::string> declarations;
        std::vector<std::string> bodies(functions_.size());
        for (const auto& [loop, number] : functions_)
            bodies[number] = write_loop(graph_, schedule_.shapes[loop.shape], loop, declarations);
        std::move(calls_).finish(code_, bodies, std::move(declarations));
        return std::move(code_);
    }

private:
    std::uint32_t new_invariant(NodeId id) {
        code_.invariants.push_back(id);
        return static_cast<std::uint32_t>(code_.temporaries + code_.invariants.size() - 1);
    }

    /// An invariant common to a batch has one slot; any other gets a slot for each task, side by side.
    void place_invariants(Batch& batch) {
        const Shape& shape = schedule_.shapes[batch.shape];
        const std::size_t columns = shape.inputs + 1;
        std::size_t column = 0;
        for (const Node& step : shape.steps) {
            if (step.op != Op::Variable) continue;
            const std::size_t first = column++;
            if (step.space != Space::Parameter) continue;
            const NodeId id = batch.places[first];
            bool common = true;
            for (std::size_t i = first; i < batch.places.size(); i += columns) common = common && batch.places[i] == id;
            if (common && !slots_.contains(id)) slots_[id] = new_invariant(id);
            const std::uint32_t slot = common ? slots_[id] : 0;
            for (std::size_t i = first; i < batch.places.size(); i += columns) {
                batch.places[i] = common ? slot : new_invariant(batch.places[i]);
            }
        }
    }

    /// `places` are those of every task.
    void add_call(const Loop& loop, std::span<const std::uint32_t> places) {
        const Shape& shape = schedule_.shapes[loop.shape];
        const std::size_t function = functions_.try_emplace(loop, functions_.size()).first->second;
        const std::size_t columns = shape.inputs + 1;
        const double nanoseconds = nanoseconds_for(shape.steps);
        while (!places.empty()) {
            const std::size_t left = places.size() / columns;
            const std::size_t tasks = left < 2 * max_run ? left : max_run;
            calls_.add_call(function, places.first(loop.strides.empty() ? tasks * columns : columns), tasks,
                            nanoseconds * static_cast<double>(tasks));
            places = places.subspan(tasks * columns);
        }
    }

    void add_calls(const Batch& batch) {
        const std::size_t columns = schedule_.shapes[batch.shape].inputs + 1;
        const auto task = [&](std::size_t i) { return std::span(batch.places).subspan(i * columns, columns); };
        const auto strides_after = [&](std::size_t i, std::vector<std::int32_t>& strides) {
            for (std::size_t c = 0; c < columns; ++c)
                strides[c] = static_cast<std::int32_t>(task(i + 1)[c] - task(i)[c]);
        };
        std::vector<std::uint32_t> rest;
        std::vector<std::int32_t> next(columns);
        Loop loop{batch.shape, vector_width, std::vector<std::int32_t>(columns)};
        for (std::size_t first = 0; first < batch.tasks;) {
            std::size_t end = first + 1;
            for (; batch.tasks >= min_strided_batch && end < batch.tasks; ++end) {
                strides_after(end - 1, end == first + 1 ? loop.strides : next);
                if (end > first + 1 && next != loop.strides) break;
            }
            if (end - first >= min_run && (functions_.contains(loop) || strided_functions_++ < max_strided_functions)) {
                add_call(loop, std::span(batch.places).subspan(first * columns, (end - first) * columns));
                first = end;
            } else {
                rest.insert(rest.end(), task(first).begin(), task(first).end());
                ++first;
            }
        }
        if (rest.empty()) return;
        // The tasks left over are repeated to fill a vector, so that they need no loop of another width.
        const bool gathers = gathers_in_vectors(schedule_.shapes[batch.shape]);
        for (std::size_t i = 0; gathers && rest.size() < vector_width * columns; ++i) rest.push_back(rest[i]);
        add_call({batch.shape, gathers ? vector_width : 1, {}}, rest);
    }

    const Graph& graph_;
    TaskPlan schedule_;
    Code code_;
    std::unordered_map<NodeId, std::uint32_t> slots_;
    std::map<Loop, std::size_t> functions_;
    std::size_t strided_functions_ = 0;
    CallTable calls_;
};

}  // namespace

Code generate_loops(const Graph& graph, const Routine& routine, const Subgraph& part) {
    return LoopGenerator(graph, schedule_tasks(graph, routine, part)).generate();
}

}  // namespace odec::compiler
