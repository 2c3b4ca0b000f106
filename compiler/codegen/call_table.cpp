#include "compiler/codegen/call_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

constexpr std::string_view module_text = R"({0}
@loops = internal constant [{1} x ptr] [{2}]

{3}define void @kernel({4}, i64 %range) {5} {{
entry:
  %start = load i32, ptr @tables
  %list = getelementptr i32, ptr @tables, i32 %start
  %first = lshr i64 %range, 32
  %end = and i64 %range, 4294967295
  br label %calls
calls:
  %call = phi i64 [%first, %entry], [%following, %calls]
  %number.at = getelementptr [3 x i32], ptr %list, i64 %call
  %offset.at = getelementptr i32, ptr %number.at, i64 1
  %tasks.at = getelementptr i32, ptr %number.at, i64 2
  %number = load i32, ptr %number.at
  %offset = load i32, ptr %offset.at
  %tasks = load i32, ptr %tasks.at
  %loop.at = getelementptr ptr, ptr @loops, i32 %number
  %loop = load ptr, ptr %loop.at
  %table = getelementptr i32, ptr @tables, i32 %offset
  %count = zext i32 %tasks to i64
  call void %loop({6}, ptr %table, i64 %count)
  %following = add i64 %call, 1
  %more = icmp slt i64 %following, %end
  br i1 %more, label %calls, label %done
done:
  ret void
}}
)";

}  // namespace

double nanoseconds_for(std::span<const Node> steps) {
    constexpr double plain = 0.1;
    constexpr double costly = 1;
    double sum = 0;
    for (const Node& step : steps) sum += is_costly(step.op) ? costly : plain;
    return sum;
}

void CallTable::begin_level() { levels_.push_back({calls_.size() / 3}); }

void CallTable::add_call(std::size_t function, std::span<const std::uint32_t> table, std::size_t count,
                         double nanoseconds) {
    for (const std::size_t entry : {function, tables_.size(), count})
        calls_.push_back(static_cast<std::int32_t>(entry));
    tables_.insert(tables_.end(), table.begin(), table.end());
    std::vector<double>& ends = levels_.back().ends;
    ends.push_back((ends.empty() ? 0 : ends.back()) + nanoseconds);
}

void CallTable::finish(Code& code, const std::vector<std::string>& bodies, std::set<std::string> declarations) && {
    tables_[0] = static_cast<std::int32_t>(tables_.size());
    tables_.insert(tables_.end(), calls_.begin(), calls_.end());
    code.tables = std::move(tables_);
    code.levels = std::move(levels_);
    code.calls_host =
        std::ranges::any_of(declarations, [](const std::string& line) { return line.starts_with("@natives"); });
    declarations.insert("@tables = external constant i32");
    std::string text;
    std::vector<std::string> names;
    for (const std::string& body : bodies) {
        text += fmt::format(
            "define internal void @loop{}({}, ptr noalias %table, i64 %count) {} {{\nentry:\n{}  ret void\n}}\n\n",
            names.size(), array_parameters, function_attributes, body);
        names.push_back(fmt::format("ptr @loop{}", names.size()));
    }
    code.ir = fmt::format(module_text, fmt::join(declarations, "\n"), names.size(), fmt::join(names, ", "), text,
                          array_parameters, function_attributes, array_arguments);
}

}  // namespace odec::compiler
