#include "compiler/codegen/loop_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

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
        // What reads only inputs that all tasks share is worked out before the loop.
        write_operations(values);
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
        for (std::size_t column = shape_.inputs; const std::uint32_t result : shape_.results) {
            const auto places = addresses(shape_.target, column++);
            places.size() == 1 ? writer_.store(values[result], places[0]) : writer_.scatter(values[result], places);
        }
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

    /// Those that are not written yet, and whose operands are.
    void write_operations(std::vector<Register>& values) {
        for (std::size_t at = 0; at < values.size(); ++at) {
            Node step = shape_.steps[at];
            if (step.op == Op::Constant) values[at] = writer_.constant(graph_.value_of(step.index).value_or(0));
            const auto is_missing = [&](std::size_t operand) { return values[operand].text.empty(); };
            if (step.op == Op::Variable || !is_missing(at) || std::ranges::any_of(step.operands(), is_missing))
                continue;
            if (step.op == Op::Native && !natives_.contains(step.index)) continue;
            std::array<Register, 3> operands;
            for (std::size_t i = 0; i < step.arity; ++i) {
                const Node& operand = shape_.steps[step.operand[i]];
                operands[i] = values[step.operand[i]];
                step.operand[i] = operand.op == Op::Constant ? operand.index : Graph::zero;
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
        const auto stride = is_strided() ? loop_.strides[column] : static_cast<std::int64_t>(shape_.columns());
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

}  // namespace

bool gathers_in_vectors(const Shape& shape) {
    return std::ranges::any_of(shape.steps, [](const Node& step) { return has_trait(step.op, Trait::Elementary); });
}

std::string write_loop(const Graph& graph, const Shape& shape, const Loop& loop, std::set<std::string>& declarations) {
    return LoopWriter(graph, shape, loop, declarations).body();
}

}  // namespace odec::compiler
