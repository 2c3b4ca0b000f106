#include "compiler/codegen/pairs.hpp"

#include <cmath>
#include <map>

#include "compiler/codegen/like_terms.hpp"
#include "compiler/codegen/symbols.hpp"
#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/support/assert.hpp"

namespace odec::compiler {

// NOLINTNEXTLINE(misc-use-internal-linkage): the formulas find it through its arguments.
Expr fused(Expr a, Expr b, Expr c) { return mul_add(a, b, c); }

namespace {

// Loops find little repetition once the operations are taken apart, so they are for what would be too slow to compile.
constexpr std::size_t max_straight_pair_operations = 30'000;

using Pair = Twofold<Expr>;

/// A call gives one double, so the two parts of a value are two calls. The second finds the first one's work.
DoubleDouble remembered_value(Op op, std::span<const double> arguments) {
    struct Memory {
        Op op = Op::Constant;
        std::array<double, 3> arguments{};
        DoubleDouble value;
    };
    thread_local Memory last;
    const std::array given{arguments[0], arguments[1], arguments[2]};
    if (last.op != op || last.arguments != given) last = {op, given, precise_value(op, {given[0], given[1]}, given[2])};
    return last.value;
}

class PairWriter {
public:
    PairWriter(const Graph& precise, Graph& plain) : precise_(precise), plain_(plain), zero_(plain, Graph::zero) {}

    Pair write(NodeId id, const Pair& a, const Pair& b, const Pair& c) {
        const Node node = precise_[id];
        switch (node.op) {
            case Op::Constant: {
                const DoubleDouble value = precise_.precise_value_of(id).value_or(0);
                return {zero_.number(value.high), zero_.number(value.low)};
            }
            case Op::Variable:
                return {{plain_, plain_.variable(node.space, high_place(node.index))},
                        {plain_, plain_.variable(node.space, low_place(node.index))}};
            case Op::Add: return a + b;
            case Op::Sub: return a - b;
            case Op::Mul: return is_power_of_two(a) || is_power_of_two(b) ? product(a, b) : a * b;
            case Op::MulAdd: return c + product(a, b);
            case Op::Div: return a / b;
            case Op::Neg: return -a;
            case Op::Sqrt: return root(a);
            case Op::Abs: return chosen(a.high < 0, -a, a);
            case Op::Select: return chosen(a.high, b, c);
            case Op::Min: return chosen(is_below(Op::Less, b, a), b, a);
            case Op::Max: return chosen(is_below(Op::Less, a, b), b, a);
            case Op::Less:
            case Op::LessEqual: return {is_below(node.op, a, b), zero_};
            case Op::Equal:
                return {apply(Op::And, apply(Op::Equal, a.high, b.high), apply(Op::Equal, a.low, b.low)), zero_};
            case Op::Mod: return a - b * call(Op::Floor, a / b, zero_);
            case Op::Floor:
            case Op::Ceil: return call(node.op, a, zero_);
            default: break;
        }
        if (const double exponent = half_integer_exponent(precise_, node); exponent != 0) {
            Pair power = root(a);
            for (int i = 0; i < static_cast<int>(std::abs(exponent)); ++i) power = power * a;
            return exponent < 0 ? Pair{zero_.number(1), zero_} / power : power;
        }
        if (has_trait(node.op, Trait::Elementary | Trait::Special))
            return node.arity == 1 ? call(node.op, a, zero_) : call_with_two(node.op, a, b);
        // The rest need only the signs and sizes of their arguments.
        return {node.arity == 1 ? apply(node.op, a.high) : apply(node.op, a.high, b.high), zero_};
    }

private:
    [[nodiscard]] bool is_power_of_two(const Pair& a) const {
        int exponent = 0;
        return a.low.id == Graph::zero &&
               std::abs(std::frexp(plain_.value_of(a.high.id).value_or(0), &exponent)) == 0.5;
    }

    /// It is loose unless it is exact.
    [[nodiscard]] Pair product(const Pair& a, const Pair& b) const {
        if (is_power_of_two(a)) return {a.high * b.high, a.high * b.low};
        return is_power_of_two(b) ? product(b, a) : loose_product(a, b);
    }

    static Pair chosen(Expr condition, const Pair& a, const Pair& b) {
        return {select(condition, a.high, b.high), select(condition, a.low, b.low)};
    }

    static Expr is_below(Op relation, const Pair& a, const Pair& b) {
        return apply(Op::Or, a.high < b.high,
                     apply(Op::And, apply(Op::Equal, a.high, b.high), apply(relation, a.low, b.low)));
    }

    /// One of Newton's iterations doubles the digits.
    [[nodiscard]] Pair root(const Pair& a) const {
        const Expr rough = apply(Op::Sqrt, a.high);
        return normalised(Pair{rough, select(rough, (fused(-rough, rough, a.high) + a.low) / (rough + rough), zero_)});
    }

    Pair call(Op op, const Pair& a, Expr b) {
        ODEC_ASSERT(has_precise_value(op));
        const auto [first, is_new] = natives_.try_emplace(op, static_cast<std::uint32_t>(plain_.natives().size()));
        for (const auto part : {&DoubleDouble::high, &DoubleDouble::low}) {
            const auto value = [=](std::span<const double> arguments) { return remembered_value(op, arguments).*part; };
            if (is_new) plain_.add_native({.name = std::string(builtin(op).name), .arity = 3, .value = value});
        }
        const std::array arguments{a.high.id, a.low.id, b.id};
        return {{plain_, plain_.call_native(first->second, arguments)},
                {plain_, plain_.call_native(first->second + 1, arguments)}};
    }

    /// A call has room for three doubles. The fourth is so small that the slope, in doubles, gives its effect.
    Pair call_with_two(Op op, const Pair& a, const Pair& b) {
        const Pair value = call(op, a, b.high);
        if (b.low.id == Graph::zero) return value;
        const Expr slope = builtin(op).by_second({value.high, a.high, b.high});
        return normalised(Pair{value.high, value.low + select(b.low, slope * b.low, zero_)});
    }

    const Graph& precise_;
    Graph& plain_;
    Expr zero_;
    std::map<Op, std::uint32_t> natives_;  // That of the high part; the other follows it.
};

}  // namespace

Routine in_pairs(Graph& precise, const Routine& routine, Graph& plain) {
    ODEC_ASSERT(!routine.iterates && routine.blocks.empty() && !plain.is_precise());
    const Subgraph part = precise.subgraph(routine.values());
    PairWriter writer(precise, plain);
    std::vector<Pair> pairs(part.nodes.size());
    Routine result{.stores_quads = routine.stores_quads};
    for (const Group& group : like_terms(precise, part)) {
        const auto first = static_cast<NodeId>(plain.size());
        Nodes highs;
        Nodes lows;
        for (const std::uint32_t at : group) {
            const auto operand = [&](std::size_t i) {
                const std::uint32_t place = part.operands[at][i < 2 && precise.is_swapped(part.nodes[at]) ? 1 - i : i];
                return place == no_node ? Pair() : pairs[place];
            };
            pairs[at] = writer.write(part.nodes[at], operand(0), operand(1), operand(2));
            highs.push_back(pairs[at].high.id);
            lows.push_back(pairs[at].low.id);
        }
        // A vector with idle lanes does not repay its shuffles.
        if (group.size() < vector_width) continue;
        bundle_like_nodes(plain, lows, first, result.bundles);
        bundle_like_nodes(plain, highs, first, result.bundles);
    }
    for (std::size_t i = 0; i < routine.stores.size(); ++i) {
        const Store& store = routine.stores[i];
        result.store(store.space, high_place(store.index), pairs[part.roots[i]].high.id);
        result.store(store.space, low_place(store.index), pairs[part.roots[i]].low.id);
    }
    result.keep_straight = count_operations(plain, result) <= max_straight_pair_operations;
    return result;
}

}  // namespace odec::compiler
