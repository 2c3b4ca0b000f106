// The CD steps that ESIMM extrapolates. They are independent, so the processor overlaps them.
#include "compiler/steps/dynamics.hpp"
#include "compiler/symbolic/cd_split.hpp"

namespace odec::compiler {
namespace {

// Past this, one stage keeps the processor busy, and further copies would only slow the compiler.
constexpr std::size_t max_operations_side_by_side = 1500;

}  // namespace

std::optional<Blueprint> cd_steps(const Dynamics& d, const runtime::KernelRequest& request) {
    const runtime::CdLayout layout(d.size, request.stages);
    if (layout.stages > 1 && layout.stages * d.cost() > max_operations_side_by_side) return std::nullopt;
    const CdSplit split = split_cd(d.graph, d.rates, request.cd_order);
    const Nodes negligible = d.plus(d.zeros(), 0.1, d.inputs(layout.atol));
    Expr unsolved = d.number(0);
    Blueprint blueprint{{.stores_quads = true}};
    for (std::size_t stage = 0; stage < layout.stages; ++stage) {
        blueprint.store(layout.next(stage),
                        apply_cd(d.graph, split, d.inputs(layout.x(stage)), d.input(layout.times[stage]),
                                 d.input(layout.steps[stage]), request.order, negligible, unsolved));
    }
    blueprint.store(layout.unsolved, unsolved);
    if (layout.stages > 1 && count_operations(d.graph, blueprint.routine) > max_operations_side_by_side)
        return std::nullopt;
    return blueprint;
}

}  // namespace odec::compiler
