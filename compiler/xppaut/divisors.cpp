#include "compiler/xppaut/divisors.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/symbolic/removable.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::compiler::xppaut {
namespace {

class Start {
public:
    // The dialect's parameters and start time are plain numbers.
    explicit Start(CheckedModel& model) : graph_(model.graph), time_(graph_.value_of(model.start).value_or(0)) {
        for (const Parameter& parameter : model.parameters)
            parameters_.push_back(graph_.value_of(parameter.value).value_or(0));
        Nodes initial;
        for (const State& state : model.states) initial.push_back(state.initial);
        state_ = values(initial);
    }

    std::vector<double> values(const Nodes& nodes) {
        std::vector<double> out(nodes.size());
        Tape(graph_, nodes).evaluate({parameters_.data(), &time_, state_.data()}, out.data(), scratch_);
        return out;
    }

    /// With the limit in place of a removable 0/0, as a run would have it.
    std::vector<double> limits(const Nodes& nodes) { return values(resolve_removable(graph_, nodes)); }

private:
    Graph& graph_;
    double time_;
    std::vector<double> parameters_;
    std::vector<double> state_;
    std::vector<double> scratch_;
};

}  // namespace

bool guard_zero_divisors(CheckedModel& model, const std::vector<Division>& divisions, Context& context) {
    Start start(model);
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
    if (std::ranges::all_of(start.limits(results), [](double value) { return std::isfinite(value); })) return false;

    const std::vector<double> limits = start.limits(quotients);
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
