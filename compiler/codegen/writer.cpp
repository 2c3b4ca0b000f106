#include "compiler/codegen/writer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "compiler/codegen/symbols.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/elementary.hpp"
#include "runtime/formulas/rough_pow.hpp"

namespace odec::compiler {

const std::string_view array_parameters =
    "ptr noalias %local, ptr noalias %modes, ptr noalias %clock, ptr noalias %state, ptr noalias %extra, "
    "ptr noalias %result, ptr %context";
const std::string_view array_arguments =
    "ptr %local, ptr %modes, ptr %clock, ptr %state, ptr %extra, ptr %result, ptr %context";
// Probes, since a function that spills much may have a frame larger than a thread's guard page.
const std::string_view function_attributes = R"(nounwind "probe-stack"="inline-asm")";

namespace {

constexpr std::string_view pure = "nounwind willreturn memory(none)";

std::string vector_type(std::size_t width, std::string_view element = "double") {
    return width == 1 ? std::string(element) : fmt::format("<{} x {}>", width, element);
}

std::string typed_list(std::string_view type, std::span<const std::string> values) {
    std::string list;
    for (const std::string& value : values) list += fmt::format("{}{} {}", list.empty() ? "" : ", ", type, value);
    return list;
}

std::string names_of(std::span<const Register> values) {
    std::string names;
    for (const Register& value : values) names += value.text + ',';
    return names;
}

std::string signature(std::string_view type, std::size_t arity) {
    return typed_list(type, std::vector<std::string>(arity));
}

}  // namespace

double half_integer_exponent(const Graph& graph, const Node& node) {
    const double exponent = node.op == Op::Pow ? graph.value_of(node.operand[1]).value_or(0) : 0;
    return std::abs(exponent) < 8 && std::abs(exponent - std::trunc(exponent)) == 0.5 ? exponent : 0;
}

std::string_view array_of(Space space) {
    switch (space) {
        case Space::Clock: return "%clock";
        case Space::State: return "%state";
        case Space::Mode: return "%modes";
        case Space::Extra: return "%extra";
        case Space::Result: return "%result";
        default: return "%local";
    }
}

bool has_vector_call(const Graph& graph, const Node& node) {
    return elementary_code(node.op, vector_width) != nullptr && half_integer_exponent(graph, node) == 0;
}

bool uses_divider(const Graph& graph, const Node& node) {
    return node.op == Op::Div || node.op == Op::Sqrt || half_integer_exponent(graph, node) != 0;
}

std::string kernel_module(const std::set<std::string>& declarations, std::string_view body,
                          std::string_view more_attributes) {
    return fmt::format("{}\n\ndefine void @kernel({}, i64 %count) {}{} {{\nentry:\n{}  ret void\n}}\n",
                       fmt::join(declarations, "\n"), array_parameters, function_attributes, more_attributes, body);
}

Writer::Writer(const Graph& graph, int width, std::set<std::string>& declarations)
    : graph_(graph), width_(static_cast<std::size_t>(width)), type_(vector_type(width_)), declarations_(declarations) {}

std::string Writer::vector_of(std::string_view element) const { return vector_type(width_, element); }

void Writer::line(std::string_view instruction) {
    text_.append(instruction.ends_with(':') ? "" : "  ").append(instruction).push_back('\n');
}

std::string Writer::define(std::string_view instruction) {
    std::string name = "%v" + std::to_string(next_name_++);
    text_.append("  ").append(name).append(" = ").append(instruction).push_back('\n');
    return name;
}

Register Writer::constant(double value) const {
    const std::string bits = fmt::format("0x{:016X}", std::bit_cast<std::uint64_t>(value));
    return {width_ == 1 ? bits : fmt::format("splat (double {})", bits)};
}

std::string Writer::number(const Register& value) {
    return value.is_flag ? choose(value.text, constant(1).text, constant(0).text) : value.text;
}

std::string Writer::flag(const Register& value) {
    return value.is_flag ? value.text : compare("une", value.text, constant(0).text).text;
}

std::string Writer::reduce(const Register& value, std::string_view predicate, int bits) {
    if (width_ == 1) return flag(value);
    const std::string mask = define(fmt::format("bitcast {} {} to i{}", vector_of("i1"), flag(value), width_));
    return define(fmt::format("icmp {} i{} {}, {}", predicate, width_, mask, bits));
}

// No fast-math flag, not even `contract`: fusing one product of a·b − a·c leaves its rounding error where 0 belongs.
std::string Writer::arithmetic(std::string_view name, std::string_view a, std::string_view b) {
    return define(fmt::format("{} {} {}, {}", name, type_, a, b));
}

Register Writer::compare(std::string_view predicate, std::string_view a, std::string_view b) {
    return {define(fmt::format("fcmp {} {} {}, {}", predicate, type_, a, b)), true};
}

std::string Writer::choose(std::string_view condition, std::string_view a, std::string_view b) {
    return define(fmt::format("select {0} {1}, {2} {3}, {2} {4}", vector_of("i1"), condition, type_, a, b));
}

std::string Writer::intrinsic(std::string_view name, const std::vector<std::string>& arguments) {
    const std::string full = fmt::format("@llvm.{}.{}f64", name, width_ == 1 ? "" : fmt::format("v{}", width_));
    declarations_.insert(fmt::format("declare {} {}({})", type_, full, signature(type_, arguments.size())));
    return define(fmt::format("call {} {}({})", type_, full, typed_list(type_, arguments)));
}

Register Writer::operate(const Node& node, const std::array<Register, 3>& operands) {
    switch (node.op) {
        case Op::And:
        case Op::Or: {
            const std::string a = flag(operands[0]);
            const std::string b = flag(operands[1]);
            return {define(fmt::format("{} {} {}, {}", node.op == Op::And ? "and" : "or", vector_of("i1"), a, b)),
                    true};
        }
        case Op::Not:
            if (!operands[0].is_flag) return compare("oeq", operands[0].text, constant(0).text);
            return {define(fmt::format("xor {} {}, {}", vector_of("i1"), operands[0].text,
                                       width_ == 1 ? "true" : "splat (i1 true)")),
                    true};
        case Op::Select: {
            const std::string condition = flag(operands[0]);
            const std::string chosen = number(operands[1]);
            return {choose(condition, chosen, number(operands[2]))};
        }
        default: break;
    }
    std::array<std::string, 3> arguments;
    for (std::size_t i = 0; i < node.arity; ++i) arguments[i] = number(operands[i]);
    const std::string& a = arguments[0];
    const std::string& b = arguments[1];
    switch (node.op) {
        case Op::Add: return {arithmetic("fadd", a, b)};
        case Op::Sub: return {arithmetic("fsub", a, b)};
        case Op::Mul: return {arithmetic("fmul", a, b)};
        case Op::Div: return {arithmetic("fdiv", a, b)};
        case Op::Neg: return {define(fmt::format("fneg {} {}", type_, a))};
        case Op::MulAdd: return {intrinsic("fmuladd", {a, b, arguments[2]})};
        case Op::Less: return compare("olt", a, b);
        case Op::LessEqual: return compare("ole", a, b);
        case Op::Equal: return compare("oeq", a, b);
        case Op::Heav: return compare("oge", a, constant(0).text);
        case Op::NearZero: return compare("olt", intrinsic("fabs", {a}), b);
        case Op::RoughPow: return {rough_power(a, b)};
        case Op::Sqrt: return {intrinsic("sqrt", {a})};
        case Op::Abs: return {intrinsic("fabs", {a})};
        case Op::Floor: return {intrinsic("floor", {a})};
        case Op::Ceil: return {intrinsic("ceil", {a})};
        case Op::Min: return {choose(compare("olt", b, a).text, b, a)};
        case Op::Max: return {choose(compare("ogt", b, a).text, b, a)};
        case Op::Sign: {
            const std::string above = number(compare("ogt", a, constant(0).text));
            return {arithmetic("fsub", above, number(compare("olt", a, constant(0).text)))};
        }
        default: break;
    }
    if (const double exponent = half_integer_exponent(graph_, node); exponent != 0) {
        return {half_integer_power(a, exponent)};
    }
    return {call(node, std::span(arguments).first(node.arity))};
}

std::string Writer::half_integer_power(const std::string& base, double exponent) {
    std::string whole;
    for (int i = 0; i < static_cast<int>(std::abs(exponent)); ++i) {
        whole = whole.empty() ? base : arithmetic("fmul", whole, base);
    }
    std::string power = intrinsic("sqrt", {base});
    if (!whole.empty()) power = arithmetic("fmul", whole, power);
    return exponent < 0 ? arithmetic("fdiv", constant(1).text, power) : power;
}

std::string Writer::rough_power(const std::string& base, const std::string& exponent) {
    const std::string wide = vector_of("i64");
    const std::string narrow = vector_of("i32");
    const std::string shift = width_ == 1 ? "32" : "splat (i64 32)";
    const std::string bias = constant(runtime::rough_log_bias).text;
    const std::string offset = arithmetic("fsub", bias, arithmetic("fmul", bias, exponent));
    std::string v = define(fmt::format("bitcast {} {} to {}", type_, intrinsic("fabs", {base}), wide));
    v = define(fmt::format("lshr {} {}, {}", wide, v, shift));
    v = define(fmt::format("trunc {} {} to {}", wide, v, narrow));
    v = define(fmt::format("sitofp {} {} to {}", narrow, v, type_));
    v = intrinsic("fmuladd", {v, exponent, offset});
    v = define(fmt::format("fptosi {} {} to {}", type_, v, narrow));
    v = define(fmt::format("zext {} {} to {}", narrow, v, wide));
    v = define(fmt::format("shl {} {}, {}", wide, v, shift));
    return define(fmt::format("bitcast {} {} to {}", wide, v, type_));
}

std::string Writer::native_call(std::string_view number, std::vector<std::string> arguments) {
    declarations_.insert("@natives = external constant i8");
    declarations_.insert(
        fmt::format("declare double @{}(ptr, i64, ptr, double, double, double) {}", native_symbol, pure));
    arguments.resize(3, "0.0");
    return define(fmt::format("call double @{}(ptr @natives, i64 {}, ptr %context, {})", native_symbol, number,
                              typed_list("double", arguments)));
}

Register Writer::call_natives(std::span<const std::string> numbers, std::span<const Register> operands) {
    std::vector<std::string> results;
    for (std::size_t lane = 0; lane < width_; ++lane) {
        std::vector<std::string> arguments;
        for (const Register& operand : operands) arguments.push_back(extract(number(operand), width_, lane));
        results.push_back(native_call(numbers[lane], std::move(arguments)));
    }
    return {pack(results)};
}

std::string Writer::scalar_call(const Node& node, std::span<const std::string> arguments) {
    if (node.op == Op::Native) return native_call(std::to_string(node.index), {arguments.begin(), arguments.end()});
    return function_call(node.op, 1, arguments);
}

std::string Writer::function_call(Op op, std::size_t width, std::span<const std::string> arguments) {
    const std::string type = vector_type(width);
    const std::string name = function_symbol(op, width);
    declarations_.insert(fmt::format("declare {} @{}({}) {}", type, name, signature(type, arguments.size()), pure));
    return define(fmt::format("call {} @{}({})", type, name, typed_list(type, arguments)));
}

std::string Writer::call(const Node& node, std::span<const std::string> arguments) {
    const std::size_t piece = *std::ranges::find_if(call_widths, [&](std::size_t width) {
        return width == 1 || (width_ % width == 0 && elementary_code(node.op, width) != nullptr);
    });
    const auto call_piece = [&](std::span<const std::string> parts) {
        return piece == 1 ? scalar_call(node, parts) : function_call(node.op, piece, parts);
    };
    if (piece == width_) return call_piece(arguments);
    // LLVM folds these extractions and insertions into moves of whole registers.
    std::vector<std::string> results;
    for (std::size_t first = 0; first < width_; first += piece) {
        std::vector<std::string> parts;
        for (const std::string& argument : arguments) {
            std::vector<std::string> lanes(piece);
            for (std::size_t i = 0; i < piece; ++i) lanes[i] = extract(argument, width_, first + i);
            parts.push_back(pack(lanes));
        }
        const std::string result = call_piece(parts);
        for (std::size_t i = 0; i < piece; ++i) results.push_back(extract(result, piece, i));
    }
    return pack(results);
}

std::string Writer::quad(std::span<const Register> scalars) {
    std::vector<std::string> lanes(vector_width);
    for (std::size_t i = 0; i < vector_width; ++i) lanes[i] = number(scalars[std::min(i, scalars.size() - 1)]);
    return pack(lanes);
}

std::string Writer::operate_on_quads(const Node& node, const std::array<Register, 3>& operands) {
    type_ = vector_type(width_ = vector_width);
    std::string result = number(operate(node, operands));
    type_ = vector_type(width_ = 1);
    return result;
}

std::vector<Register> Writer::operate_together(const Node& node, std::span<const std::array<Register, 3>> operands) {
    std::vector<Register> results;
    for (; operands.size() > 1; operands = operands.subspan(std::min(vector_width, operands.size()))) {
        const std::size_t count = std::min(vector_width, operands.size());
        std::array<Register, 3> vectors;
        for (std::size_t which = 0; which < node.arity; ++which) {
            std::vector<Register> lanes(count);
            for (std::size_t i = 0; i < count; ++i) lanes[i] = operands[i][which];
            const auto known = quads_.find(names_of(lanes));
            vectors[which] = {known != quads_.end() ? known->second : quad(lanes)};
        }
        const std::string result = operate_on_quads(node, vectors);
        for (std::size_t i = 0; i < count; ++i) results.push_back(lane_of_quad(result, i));
        quads_[names_of(std::span(results).last(count))] = result;
    }
    if (!operands.empty()) results.push_back(operate(node, operands[0]));
    return results;
}

std::string Writer::pack(std::span<const std::string> scalars) {
    if (scalars.size() == 1) return scalars[0];
    const std::string type = vector_type(scalars.size());
    std::string vector = "poison";
    for (std::size_t i = 0; i < scalars.size(); ++i) {
        vector = define(fmt::format("insertelement {} {}, double {}, i32 {}", type, vector, scalars[i], i));
    }
    return vector;
}

std::string Writer::extract(std::string_view vector, std::size_t width, std::size_t lane) {
    if (width == 1) return std::string(vector);
    return define(fmt::format("extractelement {} {}, i32 {}", vector_type(width), vector, lane));
}

std::string Writer::address(Space space, std::string_view offset) {
    return define(fmt::format("getelementptr inbounds double, ptr {}, i64 {}", array_of(space), offset));
}

Register Writer::load(std::string_view address) {
    return {define(fmt::format("load {}, ptr {}, align 8", type_, address))};
}

void Writer::store(const Register& value, std::string_view address) {
    line(fmt::format("store {} {}, ptr {}, align 8", type_, number(value), address));
}

Register Writer::gather(std::span<const std::string> addresses) {
    std::vector<std::string> lanes;
    for (const std::string& address : addresses) lanes.push_back(define("load double, ptr " + address));
    return {pack(lanes)};
}

void Writer::scatter(const Register& value, std::span<const std::string> addresses) {
    const std::string vector = number(value);
    for (std::size_t i = 0; i < addresses.size(); ++i) {
        line(fmt::format("store double {}, ptr {}", extract(vector, width_, i), addresses[i]));
    }
}

Register Writer::broadcast(std::string_view address) {
    return {pack(std::vector(width_, define(fmt::format("load double, ptr {}", address))))};
}

}  // namespace odec::compiler
