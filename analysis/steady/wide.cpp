#include "analysis/steady/wide.hpp"

#include "compiler/symbolic/builtins.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {

std::vector<WideSum> WideTape::evaluate(const Vector& parameters, double t, const Vector& x) const {
    using compiler::Op;
    using compiler::Space;
    poll_interrupt();
    const auto plain = [](double value) { return WideSum{value, std::abs(value)}; };
    std::vector<WideSum> values(part_.nodes.size());
    for (std::size_t at = 0; at < values.size(); ++at) {
        const compiler::Node node = (*graph_)[part_.nodes[at]];
        std::array<WideSum, 3> operands{};
        for (std::size_t i = 0; i < node.arity; ++i) operands[i] = values[part_.operands[at][i]];
        const auto& [a, b, c] = operands;
        const auto call = [&](const auto& function) {
            const auto narrow = [&](std::size_t i) { return static_cast<double>(operands[i].value); };
            return plain(function(narrow(0), narrow(1), narrow(2)));
        };
        WideSum& u = values[at];
        switch (node.op) {
            case Op::Constant: u = plain(*graph_->value_of(part_.nodes[at])); break;
            case Op::Variable:
                u = plain(node.space == Space::State       ? x[node.index]
                          : node.space == Space::Parameter ? parameters[node.index]
                                                           : t);
                break;
            case Op::Add: u = {a.value + b.value, a.size + b.size}; break;
            case Op::Sub: u = {a.value - b.value, a.size + b.size}; break;
            case Op::Neg: u = {-a.value, a.size}; break;
            case Op::Mul: u = {a.value * b.value, a.size * b.size}; break;
            case Op::Div: u = {a.value / b.value, a.size / b.magnitude()}; break;
            case Op::Select: u = a.value != 0 ? b : c; break;
            case Op::Native: u = call(std::bind_front(std::cref(graph_->natives()[node.index]), nullptr)); break;
            default: u = call(builtin(node.op).value);
        }
    }
    std::vector<WideSum> results;
    results.reserve(part_.roots.size());
    for (const std::uint32_t root : part_.roots) results.push_back(values[root]);
    return results;
}

}  // namespace odec::equilibria
