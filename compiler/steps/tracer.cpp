#include "compiler/steps/tracer.hpp"

#include <utility>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

Traced Traced::make(Op op, Traced a, Traced b, Traced c) {
    Graph* graph = a.node_.graph != nullptr ? a.node_.graph : b.node_.graph != nullptr ? b.node_.graph : c.node_.graph;
    const Builtin& about = builtin(op);
    if (graph == nullptr) return about.value(a.constant_, b.constant_, c.constant_);
    return Traced({*graph, graph->make(op, a.in(*graph).id, about.arity > 1 ? b.in(*graph).id : no_node,
                                       about.arity > 2 ? c.in(*graph).id : no_node)});
}

Traced operator*(Traced a, Traced b) {
    Traced product = Traced::make(Op::Mul, a, b);
    if (Graph* graph = product.node_.graph) product.factors_ = {a.in(*graph).id, b.in(*graph).id};
    return product;
}

Traced operator-(Traced a) {
    Traced negated = Traced::make(Op::Neg, a);
    if (a.factors_[0] != no_node) negated.factors_ = {a.node_.graph->make(Op::Neg, a.factors_[0]), a.factors_[1]};
    return negated;
}

Traced operator+(Traced a, Traced b) {
    if (b.factors_[0] == no_node) std::swap(a, b);
    if (b.factors_[0] == no_node) return Traced::make(Op::Add, a, b);
    Graph& graph = *b.node_.graph;
    return Traced::make(Op::MulAdd, Traced({graph, b.factors_[0]}), Traced({graph, b.factors_[1]}), a);
}

void Tracer::attach(Traced& variable, Space space, std::size_t index) {
    const NodeId node = graph_.variable(space, index);
    variable = Traced({graph_, node});
    variables_.push_back({&variable, {space, static_cast<std::uint32_t>(index), node}});
}

void Tracer::fix_constants() {
    for (Variable& variable : variables_) variable.place.value = variable.value->in(graph_).id;
}

void Tracer::only_if(Traced condition, const std::function<void()>& code) {
    if (condition.in(graph_).id == Graph::one) return code();
    TracedVector before;
    for (const Variable& variable : variables_) before.push_back(*variable.value);
    code();
    for (std::size_t k = 0; k < before.size(); ++k) {
        Traced& value = *variables_[k].value;
        if (value.in(graph_).id != before[k].in(graph_).id) value = choose(condition, value, before[k]);
    }
}

void Tracer::when(Traced condition, const std::function<void()>& code) {
    Block block{.condition = condition.in(graph_).id};
    code();
    for (const auto& [variable, place] : variables_) {
        const NodeId value = std::exchange(*variable, Traced({graph_, place.value})).in(graph_).id;
        if (value != place.value) block.stores.push_back({place.space, place.index, value});
    }
    blocks_.push_back(std::move(block));
}

}  // namespace odec::compiler
