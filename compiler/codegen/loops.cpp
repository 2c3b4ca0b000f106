#include "compiler/codegen/loops.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "compiler/codegen/call_table.hpp"
#include "compiler/codegen/symbols.hpp"
#include "compiler/codegen/tasks.hpp"
#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

// A shorter run of evenly spaced tasks does not repay a call of its own.
constexpr std::size_t min_run = 8;
// Each set of strides is another function to compile.
constexpr std::size_t min_strided_batch = 16;
constexpr std::size_t max_strided_functions = 100;
// A longer run is cut up, so that threads can share it.
constexpr std::size_t max_run = 2048;

/// A loop over tasks of one shape. With strides, its table is the places of the first task; without, those of all.
struct Loop {
    std::size_t shape;
    std::size_t width;
    std::vector<std::int32_t> strides;

    auto operator<=>(const Loop&) const = default;
};

class LoopWriter {
public:
    LoopWriter(const Graph& graph, const Shape& shape, const Loop& loop, std::set<std::string>& declarations)
        : graph_(graph), shape_(shape), loop_(loop), writer_(graph, static_cast<int>(loop.width), declarations) {}

    std::string body() && {
        std::vector<Register> values(shape_.steps.size());
        for (std::size_t column = 0; column < loop_.strides.size(); ++column) {
            firsts_.push_back(table_entry(std::to_string(column)));
        }
        for_inputs([&](std::size_t step, std::size_t column) {
            if (!is_strided() || loop_.strides[column] != 0 || names_native(step)) return;
            values[step] = writer_.broadcast(writer_.address(shape_.steps[step].space, firsts_[column]));
        });
        writer_.line(fmt::format("%last = sub i64 %count, {}", loop_.width));
        writer_.line("br label %tasks");
        writer_.line("tasks:");
        writer_.line("%task = phi i64 [0, %entry], [%following, %tasks]");
        for_inputs([&](std::size_t step, std::size_t column) {
            if (names_native(step)) natives_[step] = positions(column, loop_.width);
            if (names_native(step) || !values[step].text.empty()) return;
            const auto places = addresses(shape_.steps[step].space, column);
            values[step] = places.size() == 1 ? writer_.load(places[0]) : writer_.gather(places);
        });
        write_operations(values);
        const auto places = addresses(shape_.target, shape_.inputs);
        places.size() == 1 ? writer_.store(values.back(), places[0]) : writer_.scatter(values.back(), places);
        // The last vector overlaps the one before it: tasks can be done twice, so no scalar loop is needed.
        writer_.line(fmt::format("%ahead = add i64 %task, {}", loop_.width));
        writer_.line("%past = icmp sgt i64 %ahead, %last");
        writer_.line("%following = select i1 %past, i64 %last, i64 %ahead");
        writer_.line("%more = icmp slt i64 %task, %last");
        writer_.line("br i1 %more, label %tasks, label %done");
        writer_.line("done:");
        return writer_.text();
    }

private:
    [[nodiscard]] bool is_strided() const { return !loop_.strides.empty(); }

    [[nodiscard]] bool names_native(std::size_t step) const { return shape_.steps[step].space == Space::Counter; }

    template <class Visit>
    void for_inputs(Visit visit) const {
        for (std::size_t step = 0, column = 0; step < shape_.steps.size(); ++step) {
            if (shape_.steps[step].op == Op::Variable) visit(step, column++);
        }
    }

    void write_operations(std::vector<Register>& values) {
        for (std::size_t at = 0; at < values.size(); ++at) {
            Node step = shape_.steps[at];
            if (step.arity == 0 && step.op != Op::Native) continue;
            std::array<Register, 3> operands;
            for (std::size_t i = 0; i < step.arity; ++i) {
                const Node& operand = shape_.steps[step.operand[i]];
                const bool is_constant = operand.op == Op::Constant;
                operands[i] = is_constant ? writer_.constant(graph_.value_of(operand.index).value_or(0))
                                          : values[step.operand[i]];
                step.operand[i] = is_constant ? operand.index : Graph::zero;
            }
            values[at] = step.op == Op::Native
                             ? writer_.call_natives(natives_.at(step.index), std::span(operands).first(step.arity))
                             : writer_.operate(step, operands);
        }
    }

    std::string table_entry(const std::string& position) {
        const std::string address = writer_.define("getelementptr inbounds i32, ptr %table, i64 " + position);
        return writer_.define(fmt::format("zext i32 {} to i64", writer_.define("load i32, ptr " + address)));
    }

    /// What that column of the table holds for the first lanes.
    std::vector<std::string> positions(std::size_t column, std::size_t lanes) {
        const auto stride = is_strided() ? loop_.strides[column] : static_cast<std::int64_t>(shape_.inputs + 1);
        const std::string scaled = writer_.define(fmt::format("mul i64 %task, {}", stride));
        const std::string first = writer_.define(
            fmt::format("add i64 {}, {}", scaled, is_strided() ? firsts_[column] : std::to_string(column)));
        std::vector<std::string> result;
        for (std::int64_t lane = 0; std::cmp_less(lane, lanes); ++lane) {
            const std::string position = writer_.define(fmt::format("add i64 {}, {}", first, lane * stride));
            result.push_back(is_strided() ? position : table_entry(position));
        }
        return result;
    }

    /// One address for each lane, or a single one if the lanes lie side by side.
    std::vector<std::string> addresses(Space space, std::size_t column) {
        std::vector<std::string> result =
            positions(column, is_strided() && loop_.strides[column] == 1 ? 1 : loop_.width);
        for (std::string& place : result) place = writer_.address(space, place);
        return result;
    }

    const Graph& graph_;
    const Shape& shape_;
    const Loop& loop_;
    Writer writer_;
    std::vector<std::string> firsts_;
    std::map<std::size_t, std::vector<std::string>> natives_;  // By the step that names them: that of each lane.
};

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
            bodies[number] = LoopWriter(graph_, schedule_.shapes[loop.shape], loop, declarations).body();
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
        const bool gathers = is_costly(schedule_.shapes[batch.shape]);
        for (std::size_t i = 0; gathers && rest.size() < vector_width * columns; ++i) rest.push_back(rest[i]);
        add_call({batch.shape, gathers ? vector_width : 1, {}}, rest);
    }

    /// Whether vectors pay even when each lane must be loaded by itself.
    static bool is_costly(const Shape& shape) {
        return std::ranges::any_of(shape.steps, [](const Node& n) { return has_trait(n.op, Trait::Elementary); });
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
