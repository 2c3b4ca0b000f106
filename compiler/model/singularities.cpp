#include "compiler/model/singularities.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/model/start.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/removable.hpp"

namespace odec::compiler {

Nodes resolve_removable(CheckedModel& model, std::span<const NodeId> roots, Nodes* coincidences) {
    const std::vector<double> defaults =
        model.usual_parameters.empty() ? default_parameters(model) : model.usual_parameters;
    return resolve_removable(
        model.graph, roots,
        [&](const Node& variable) {
            return variable.space == Space::Parameter && variable.index < defaults.size() ? defaults[variable.index]
                                                                                          : std::nan("");
        },
        coincidences);
}

Value ConstantLimits::as_variable(Value value, std::int64_t name) {
    if (!value.is_number() || value.formula != no_node || !std::isfinite(value.number)) return value;
    const auto [entry, is_new] = variables_.try_emplace({name, value.number}, no_node);
    if (is_new) {
        entry->second = graph_.variable(Space::Local, numbers_.size());
        numbers_.push_back(value.number);
    }
    value.formula = entry->second;
    return value;
}

/// A small divisor is suspect only if some result has lost most of its digits.
void ConstantLimits::watch(Op op, Value a, Value b, Value result) {
    constexpr double lost = 1e-4;
    const auto vanishes = [&](Value divisor) {
        return divisor.is_number() && (divisor.number == 0 || (has_cancelled_ && std::abs(divisor.number) < lost));
    };
    if ((op == Op::Div && vanishes(b)) || (op == Op::Pow && b.number < 0 && vanishes(a))) throw FormulasNeeded{};
    if (op == Op::Mul || op == Op::Div || op == Op::Pow || op == Op::Exp || result.number == 0) return;
    has_cancelled_ = has_cancelled_ || std::abs(result.number) < lost * std::abs(a.number);
}

Value ConstantLimits::follow(Op op, const std::array<Value, 3>& operands, Value result) {
    if (!keeps_formulas_) {
        watch(op, operands[0], operands[1], result);
        return result;
    }
    const auto used = std::span(operands).first(static_cast<std::size_t>(builtin(op).arity));
    if (std::ranges::all_of(used, [](const Value& value) { return value.formula == no_node; })) return result;
    std::array formulas{no_node, no_node, no_node};
    std::ranges::transform(used, formulas.begin(), [&](const Value& value) {
        return value.formula != no_node ? value.formula
               : value.is_number()      ? graph_.constant(value.number)
                                        : value.node;
    });
    result.formula = graph_.make(op, formulas[0], formulas[1], formulas[2]);
    if ((op != Op::Mul && op != Op::Div) || std::ranges::none_of(used, &Value::is_number)) return result;

    const NodeId limit = resolve_product(graph_, result.formula, [&](const Node& variable) {
        return variable.space == Space::Local ? numbers_[variable.index] : std::nan("");
    });
    if (limit == result.formula) return result;
    const NodeId folded = graph_.substitute(std::array{limit}, [&](Space space, std::size_t index) {
        return space == Space::Local ? graph_.constant(numbers_[index]) : no_node;
    })[0];
    const auto number = graph_.value_of(folded);
    return {number.value_or(0), number ? no_node : folded, limit};
}

}  // namespace odec::compiler
