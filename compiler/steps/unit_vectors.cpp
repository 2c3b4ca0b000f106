#include "compiler/steps/unit_vectors.hpp"

#include "compiler/steps/tracer.hpp"
#include "runtime/formulas/unit_vectors.hpp"

namespace odec::compiler {

void orthonormalise(Graph& graph, double least_share, Nodes& x, Nodes& growth) {
    const std::size_t size = x.size() / (growth.size() + 1);
    TracedVector entries;
    for (const NodeId id : x) entries.emplace_back(Expr(graph, id));
    const auto entry = runtime::unit_vectors::vectors_in(entries.data(), size);
    const auto note = [&](std::size_t k, Traced, Traced length) {
        growth[k] = (Expr(graph, growth[k]) + apply(Op::Log, length.in(graph))).id;
    };
    runtime::unit_vectors::orthonormalise<Traced>(size, growth.size(), least_share, entry, note);
    for (std::size_t i = size; i < x.size(); ++i) x[i] = entries[i].in(graph).id;
}

}  // namespace odec::compiler
