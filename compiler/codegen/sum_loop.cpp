#include "compiler/codegen/sum_loop.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/codegen/writer.hpp"

namespace odec::compiler {
namespace {

class SumWriter {
public:
    SumWriter(const Graph& graph, const SumShape& shape, const std::vector<bool>& is_common,
              std::set<std::string>& declarations)
        : graph_(graph),
          shape_(shape),
          is_common_input_(is_common),
          writer_(graph, sum_lanes, declarations),
          values_(shape.steps.size()),
          is_common_(shape.steps.size()) {}

    std::string body() && {
        std::array<std::string, SumFields> fields;
        for (std::size_t k = 0; k < fields.size(); ++k) {
            const std::string address =
                writer_.define(fmt::format("getelementptr inbounds i32, ptr %table, i64 {}", k));
            fields[k] = writer_.define(fmt::format("sext i32 {} to i64", writer_.define("load i32, ptr " + address)));
        }
        for (std::size_t k = 0; k < is_common_input_.size(); ++k)
            inputs_.push_back(writer_.load(column(fields[InputsPlace], k)));
        writer_.line("br label %terms");
        writer_.line("terms:");
        writer_.line("%term = phi i64 [0, %entry], [%following, %terms]");
        const std::size_t head = writer_.text().size();
        index_ = writer_.define("add i64 %term, " + fields[FirstCounter]);
        counter_ = splat(writer_.define(fmt::format("sitofp i64 {} to double", index_)));
        const std::string offset = writer_.define(fmt::format("mul i64 %term, {}", shape_.tabulated * sum_lanes));
        tabulated_ = writer_.define(fmt::format("add i64 {}, {}", fields[TabulatedPlace], offset));
        for (std::size_t at = 0; at < values_.size(); ++at) write_step(at);

        std::vector<Register> totals;
        std::string phis;
        for (const std::uint32_t term : shape_.terms) {
            const Register before{fmt::format("%total{}", totals.size())};
            totals.push_back(operate(Op::Add, before, within_bounds(values_[term])));
            phis += fmt::format("  {} = phi {} [zeroinitializer, %entry], [{}, %terms]\n", before.text, writer_.type(),
                                totals.back().text);
        }
        writer_.insert(head, phis);
        writer_.line("%following = add i64 %term, 1");
        writer_.line("%more = icmp slt i64 %following, %count");
        writer_.line("br i1 %more, label %terms, label %done");
        writer_.line("done:");
        for (std::size_t k = 0; k < totals.size(); ++k) writer_.store(totals[k], column(fields[TotalsPlace], k));
        return writer_.text();
    }

private:
    std::string column(const std::string& first, std::size_t number) {
        return writer_.address(Space::Result, writer_.define(fmt::format("add i64 {}, {}", first, number * sum_lanes)));
    }

    Register splat(const std::string& scalar) {
        const std::string first =
            writer_.define(fmt::format("insertelement {} poison, double {}, i32 0", writer_.type(), scalar));
        return {writer_.define(fmt::format("shufflevector {0} {1}, {0} poison, <{2} x i32> zeroinitializer",
                                           writer_.type(), first, sum_lanes))};
    }

    Register operate(Op op, const Register& a, const Register& b) {
        return writer_.operate({.op = op, .arity = 2}, {a, b});
    }

    Register within_bounds(const Register& term) {
        if (is_common_input_[0] && is_common_input_[1]) return term;
        const Register has_begun = operate(Op::LessEqual, inputs_[0], counter_);
        const Register is_within = operate(Op::And, has_begun, operate(Op::LessEqual, counter_, inputs_[1]));
        return writer_.operate({.op = Op::Select, .arity = 3}, {is_within, term, writer_.constant(0)});
    }

    /// As entry_at() does.
    Register look_up(const Node& step) {
        if (step.arity == 0) {
            const std::int64_t first = std::int64_t{step.index} + static_cast<std::int32_t>(step.operand[0]);
            return writer_.broadcast(
                writer_.address(Space::Result, writer_.define(fmt::format("add i64 {}, {}", index_, first))));
        }
        const Register above = operate(Op::Max, writer_.constant(0), values_[step.operand[0]]);
        const Register place =
            operate(Op::Min, operate(Op::Add, above, writer_.constant(0.5)), writer_.constant(step.operand[1] - 1.0));
        const std::string entries =
            writer_.define(fmt::format("fptosi {} {} to <{} x i32>", writer_.type(), place.text, sum_lanes));
        std::vector<std::string> addresses;
        for (std::size_t lane = 0; lane < (is_common_[step.operand[0]] ? 1 : sum_lanes); ++lane) {
            const std::string entry =
                writer_.define(fmt::format("extractelement <{} x i32> {}, i32 {}", sum_lanes, entries, lane));
            const std::string wide = writer_.define(fmt::format("zext i32 {} to i64", entry));
            addresses.push_back(
                writer_.address(Space::Result, writer_.define(fmt::format("add i64 {}, {}", wide, step.index))));
        }
        return addresses.size() == 1 ? writer_.broadcast(addresses[0]) : writer_.gather(addresses);
    }

    void write_step(std::size_t at) {
        Node step = shape_.steps[at];
        is_common_[at] = std::ranges::all_of(step.operands(), [&](NodeId operand) { return is_common_[operand]; });
        if (step.op == Op::Constant) {
            values_[at] = writer_.constant(graph_.value_of(step.index).value_or(0));
        } else if (step.op == Op::Lookup) {
            values_[at] = look_up(step);
        } else if (step.op != Op::Variable) {
            std::array<Register, 3> operands;
            for (std::size_t i = 0; i < step.arity; ++i) {
                const Node& operand = shape_.steps[step.operand[i]];
                operands[i] = values_[step.operand[i]];
                step.operand[i] = operand.op == Op::Constant ? operand.index : Graph::zero;
            }
            values_[at] = writer_.operate(step, operands);
        } else if (step.space == Space::Counter) {
            values_[at] = counter_;
        } else if (step.space == Space::Extra) {
            values_[at] = inputs_[bound_columns + step.index];
            is_common_[at] = is_common_input_[bound_columns + step.index];
        } else {
            values_[at] = writer_.load(column(tabulated_, step.index));
            is_common_[at] = false;
        }
    }

    const Graph& graph_;
    const SumShape& shape_;
    const std::vector<bool>& is_common_input_;
    Writer writer_;
    std::vector<Register> inputs_, values_;
    std::vector<bool> is_common_;
    Register counter_;
    std::string index_, tabulated_;
};

}  // namespace

std::string sum_loop(const Graph& graph, const SumShape& shape, const std::vector<bool>& is_common,
                     std::set<std::string>& declarations) {
    return SumWriter(graph, shape, is_common, declarations).body();
}

}  // namespace odec::compiler
