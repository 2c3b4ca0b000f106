// Removable singularities in a model: where the parameters bring them about, and among constants.
#pragma once

#include <map>

#include "compiler/model/elements.hpp"
#include "compiler/model/model.hpp"

namespace odec::compiler {

/// As for a graph, with the parameters' defaults as their usual values.
Nodes resolve_removable(CheckedModel& model, std::span<const NodeId> roots, Nodes* coincidences = nullptr);

/// Folding constants loses the formula from which the limit of a 0/0 would follow. So once a divisor vanishes, the
/// model is checked again, and each value then keeps its formula, in which named numbers are variables.
class ConstantLimits {
public:
    /// Thrown by follow() to ask for that second pass.
    struct FormulasNeeded {};

    ConstantLimits(Graph& graph, bool keeps_formulas) : graph_(graph), keeps_formulas_(keeps_formulas) {}

    /// The value of a constant, an index or an argument. `name` tells it from others of the same value.
    Value named(Value value, std::int64_t name) { return keeps_formulas_ ? as_variable(value, name) : value; }
    [[nodiscard]] bool keeps_formulas() const { return keeps_formulas_; }
    /// The result of an operation, or its limit.
    Value follow(Op op, const std::array<Value, 3>& operands, Value result);

private:
    Value as_variable(Value value, std::int64_t name);
    void watch(Op op, Value a, Value b, Value result);

    Graph& graph_;
    bool keeps_formulas_;
    bool has_cancelled_ = false;
    std::map<std::pair<std::int64_t, double>, NodeId> variables_;
    std::vector<double> numbers_;
};

}  // namespace odec::compiler
