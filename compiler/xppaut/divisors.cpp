#include "compiler/xppaut/divisors.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/model/singularities.hpp"
#include "compiler/model/start.hpp"

namespace odec::compiler::xppaut {

bool guard_zero_divisors(CheckedModel& model, const std::vector<Division>& divisions, Context& context) {
    Start start(model);
    // With the limit in place of a removable 0/0, as a run would have it.
    const auto limits_of = [&](const Nodes& nodes) { return start.values(resolve_removable(model, nodes)); };
    Nodes divisors;
    for (const Division& division : divisions) divisors.push_back(division.divisor);
    const std::vector<double> sizes = start.values(divisors);
    std::vector<ExprId> suspects;
    Nodes quotients;
    for (std::size_t i = 0; i < divisions.size(); ++i) {
        if (sizes[i] != 0) continue;
        suspects.push_back(divisions[i].expression);
        quotients.push_back(model.graph.make(Op::Div, divisions[i].numerator, divisions[i].divisor));
    }
    if (suspects.empty()) return false;

    Nodes results;
    for (const State& state : model.states) results.insert(results.end(), {state.rate, state.initial});
    for (const Output& output : model.outputs) results.push_back(output.value);
    if (std::ranges::all_of(limits_of(results), [](double value) { return std::isfinite(value); })) return false;

    const std::vector<double> limits = limits_of(quotients);
    std::unordered_set<ExprId> guarded;
    for (std::size_t i = 0; i < suspects.size(); ++i) {
        if (std::isfinite(limits[i]) || !guarded.insert(suspects[i]).second) continue;
        syntax::SyntaxTree& tree = context.tree;
        const Offset at = tree[suspects[i]].at;
        context.source.warn(
            at, "this divides by zero at the start; XPPAUT divides by 2.23e-15 instead, and odec does the same");
        context.require("func Nonzero(X) = if(X == 0, 2.23e-15, X)", at);
        const ExprId numerator = tree.children(suspects[i])[0];
        const ExprId quotient =
            tree.apply(at, Op::Div, {numerator, context.call(at, "Nonzero", {tree.children(suspects[i])[1]})});
        tree[suspects[i]] = tree[quotient];
    }
    return !guarded.empty();
}

}  // namespace odec::compiler::xppaut
