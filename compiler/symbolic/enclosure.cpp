#include "compiler/symbolic/enclosure.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

#include "compiler/symbolic/builtins.hpp"
#include "runtime/contract/layouts.hpp"

namespace odec::compiler {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double right_angle = std::numbers::pi / 2;
// Over a resolved range, no operation is more than this many times steeper than its secant.
constexpr double steepest_over_secant = 8;

/// A Range, which is empty to begin with.
struct Bound {
    double low = infinity;
    double high = -infinity;
    double effect = 0;

    [[nodiscard]] bool is_point() const { return low == high; }
    [[nodiscard]] double width() const { return is_point() ? 0 : high - low; }
    [[nodiscard]] double largest() const { return std::max(-low, high); }
    [[nodiscard]] double smallest() const { return std::max({low, -high, 0.0}); }
    [[nodiscard]] bool surrounds(double value) const { return low < value && value < high; }
    /// NaN changes nothing.
    void include(double value) {
        low = value < low ? value : low;
        high = value > high ? value : high;
    }
};

constexpr Bound everything{-infinity, infinity};

/// An infinite bound stands for finite values, so 0 times it is 0.
double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

Bound product(const Bound& a, const Bound& b, bool is_square) {
    Bound result{.effect = times(a.largest(), b.effect) + times(b.largest(), a.effect)};
    if (is_square) return {a.smallest() * a.smallest(), a.largest() * a.largest(), result.effect};
    for (const double x : {a.low, a.high}) {
        for (const double y : {b.low, b.high}) result.include(times(x, y));
    }
    return result;
}

Bound reciprocal(const Bound& a) {
    const double steepest = 1 / (a.smallest() * a.smallest());
    if (a.surrounds(0) || a.largest() == 0) return {-infinity, infinity, times(a.effect, infinity)};
    return {a.high == 0 ? -infinity : 1 / a.high, a.low == 0 ? infinity : 1 / a.low, times(a.effect, steepest)};
}

Bound choice(const Bound& condition, const Bound& a, const Bound& b) {
    if (condition.smallest() > 0) return a;
    if (condition.largest() == 0) return b;
    return {std::min(a.low, b.low), std::max(a.high, b.high),
            condition.effect > 0 ? infinity : std::max(a.effect, b.effect)};
}

/// The values of an operand between which an operation is monotonic.
class Corners {
public:
    Corners(Op op, const Bound& range) {
        add(range.low);
        if (range.is_point()) return;
        add(range.high);
        const auto is = [&](Trait any) { return has_trait(op, any); };
        if (is(Trait::TurnsAtZero | Trait::SingularAtZero | Trait::SingularAtOrigin) && range.surrounds(0)) {
            add(0.0);
            add(-0.0);
        }
        if (is(Trait::SingularAtOne) && range.surrounds(1)) add(1);
        if (is(Trait::SingularAtMinusOne) && range.surrounds(-1)) add(-1);
        if (!is(Trait::Oscillating)) return;
        const bool is_whole_turn = !(range.width() < 4 * right_angle);
        const double first = is_whole_turn ? 0 : std::ceil(range.low / right_angle);
        for (int k = 0; k < 4 && (is_whole_turn || (first + k) * right_angle < range.high); ++k)
            add((first + k) * right_angle);
    }

    [[nodiscard]] const double* begin() const { return values_.data(); }
    [[nodiscard]] const double* end() const { return values_.data() + count_; }

private:
    void add(double value) { values_[count_++] = value; }

    std::array<double, 10> values_{};
    std::size_t count_ = 0;
};

bool has_pole_at_a_right_angle(const Bound& a) {
    const auto branch = [](double x) { return std::floor(x / (2 * right_angle) + 0.5); };
    return branch(a.low) != branch(a.high);
}

/// For any operation but those of arithmetic. `value` takes its first two operands.
template <class Value>
Bound function(Op op, const Bound& a, const Bound& b, bool is_resolved, Value value) {
    const bool has_effect = !is_resolved || a.effect > 0 || b.effect > 0;
    const bool is_irregular = op == Op::Mod || op == Op::Equal || (has_effect && has_trait(op, Trait::Special));
    Bound result;
    if (has_trait(op, Trait::SingularAtRightAngles) ? has_pole_at_a_right_angle(a)
                                                    : is_irregular && !(a.is_point() && b.is_point())) {
        result = op == Op::Equal ? Bound{0, 1} : op == Op::Mod ? Bound{-b.largest(), b.largest()} : everything;
    } else {
        const Corners seconds(op, b);
        for (const double x : Corners(op, a)) {
            for (const double y : seconds) result.include(value(x, y));
        }
    }
    const auto share = [](const Bound& operand) {
        if (operand.effect == 0) return 0.0;
        return operand.width() < infinity ? steepest_over_secant * operand.effect / operand.width() : 1;
    };
    result.effect = times(result.width(), share(a) + share(b));
    return result;
}

Bound variable(const Node& node, const double* parameters, const runtime::Box& box) {
    if (node.space == Space::State) return {box.low[node.index], box.high[node.index]};
    if (node.space == Space::Counter) return everything;
    if (node.space == Space::Clock) return {box.earliest, box.latest};
    const double value = (node.space == Space::Mode ? box.modes : parameters)[node.index];
    Bound result{value, value};
    if (node.space == Space::Mode && box.sided_switches > 0) {
        const runtime::ModeLayout layout{box.sided_switches};
        result.include(box.modes[layout.below(node.index)]);
        result.include(box.modes[layout.above(node.index)]);
    }
    return result;
}

Bound operate(const Node& node, const std::array<Bound, 3>& operands, bool is_resolved, std::span<const Native> natives,
              const runtime::Past* past) {
    const auto& [a, b, c] = operands;
    switch (node.op) {
        case Op::Add: return {a.low + b.low, a.high + b.high, a.effect + b.effect};
        case Op::Sub: return {a.low - b.high, a.high - b.low, a.effect + b.effect};
        case Op::Neg: return {-a.high, -a.low, a.effect};
        case Op::Mul: return product(a, b, node.operand[0] == node.operand[1]);
        case Op::Div: return product(a, reciprocal(b), false);
        case Op::Select: return choice(a, b, c);
        // A loop is bounded once for all its terms.
        case Op::Join: return choice({0, 1}, a, b);
        case Op::Lookup: return a;
        case Op::Total: return product(a, {c.low - b.low + 1, c.low - b.low + 1}, false);
        case Op::Native:
            if (!c.is_point()) return {-infinity, infinity, times(a.effect + b.effect + c.effect, infinity)};
            return function(node.op, a, b, is_resolved,
                            [&](double x, double y) { return natives[node.index](past, x, y, operands[2].low); });
        default:
            return function(node.op, a, b, is_resolved,
                            [value = builtin(node.op).value](double x, double y) { return value(x, y, 0); });
    }
}

}  // namespace

Enclosure::Enclosure(Graph& graph, std::span<const NodeId> rates, const Arguments& arguments)
    : natives_(graph.natives()) {
    Subgraph part = graph.subgraph(rates);
    auto use = arguments.uses.begin();
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        Step step{graph[part.nodes[at]], static_cast<std::uint32_t>(values_.size())};
        if (step.node.arity > 0) step.node.operand = part.operands[at];
        for (; use != arguments.uses.end() && use->operation == part.nodes[at]; ++use) values_.push_back(use->value);
        step.end_of_uses = static_cast<std::uint32_t>(values_.size());
        steps_.push_back(step);
    }
    roots_ = std::move(part.roots);
}

template <class BoundVariable, class IsResolved>
void Enclosure::sweep(BoundVariable bound_variable, IsResolved is_resolved_argument, const runtime::Past* past,
                      std::vector<double>& scratch) const {
    if (scratch.size() < 3 * steps_.size()) scratch.resize(3 * steps_.size());
    const auto known = [&](std::size_t at) { return Bound{scratch[3 * at], scratch[3 * at + 1], scratch[3 * at + 2]}; };
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        const auto& [node, first_use, end_of_uses] = steps_[at];
        Bound result;
        if (node.op == Op::Constant) {
            result.low = result.high = std::bit_cast<double>(std::array{node.operand[0], node.operand[1]});
        } else if (node.op == Op::Variable) {
            result = bound_variable(node);
        } else {
            const auto operand = [&](std::size_t i) { return i < node.arity ? known(node.operand[i]) : Bound{0, 0}; };
            bool is_resolved = true;
            for (std::uint32_t k = first_use; k < end_of_uses; ++k)
                is_resolved = is_resolved && is_resolved_argument(values_[k]);
            // The width of a range over many terms says nothing of how steep a function is in one.
            if ((node.reads & reads(Space::Counter)) != 0 && !has_trait(node.op, Trait::Rational | Trait::OfSums))
                is_resolved = is_resolved && (node.op == Op::Select || operand(0).effect + operand(1).effect == 0);
            result = operate(node, {operand(0), operand(1), operand(2)}, is_resolved, natives_, past);
            if (!(result.low <= result.high)) result = {-infinity, infinity, infinity};
            if (!is_resolved || !(result.effect < result.width())) result.effect = result.width();
        }
        scratch[3 * at] = result.low;
        scratch[3 * at + 1] = result.high;
        scratch[3 * at + 2] = result.effect;
    }
}

void Enclosure::bound_effects(const double* parameters, const runtime::Box& box, double* out,
                              std::vector<double>& scratch) const {
    sweep([&](const Node& node) { return variable(node, parameters, box); },
          [&](std::size_t argument) { return box.is_resolved[argument] != 0; }, box.past, scratch);
    for (std::size_t i = 0; i < roots_.size(); ++i) out[i] = result(i, scratch).effect;
}

void Enclosure::enclose(const Leaves& leaves, std::vector<double>& scratch) const {
    const auto bound_variable = [&](const Node& node) {
        const Range range = leaves.range_of(node);
        return Bound{range.low, range.high, range.effect};
    };
    sweep(bound_variable, [&](std::size_t argument) { return leaves.is_resolved(argument); }, nullptr, scratch);
}

}  // namespace odec::compiler
