#include "compiler/steps/tameness.hpp"

namespace odec::compiler {

namespace tameness = runtime::tameness;

Blueprint argument_values(const Dynamics& d, const Arguments& arguments) {
    const runtime::ArgumentsLayout layout(d.size, arguments.phases, arguments.values.size() - arguments.phases);
    Blueprint blueprint;
    blueprint.store(layout.phases, std::span(arguments.values).first(arguments.phases));
    blueprint.store(layout.gaps, std::span(arguments.values).subspan(arguments.phases));
    return blueprint;
}

Expr wildness(const Dynamics& d, const Arguments& arguments, Expr t, Expr h,
              const std::array<Nodes, tameness::samples>& points) {
    std::array<Nodes, tameness::samples> samples;
    Nodes all;
    for (int j = 0; j < tameness::samples; ++j) {
        samples[j] = d.at(arguments.values, t + h * tameness::place(j), points[j]);
        all.insert(all.end(), samples[j].begin(), samples[j].end());
    }
    Expr worst = d.number(0);
    for (std::size_t k = 0; k < arguments.values.size(); ++k) {
        Expr low(d.graph, samples[0][k]);
        Expr high = low;
        for (int j = 1; j < tameness::samples; ++j) {
            low = apply(Op::Min, low, {d.graph, samples[j][k]});
            high = apply(Op::Max, high, {d.graph, samples[j][k]});
        }
        const Expr allowed = k < arguments.phases ? d.number(tameness::max_phase_change)
                                                  : tameness::max_gap_change * apply(Op::Max, low, -high);
        worst = apply(Op::Max, worst, high - low - allowed);
    }
    return worst + d.poison(std::move(all));
}

}  // namespace odec::compiler
