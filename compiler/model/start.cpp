#include "compiler/model/start.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "compiler/symbolic/tape.hpp"

namespace odec::compiler {

std::vector<double> default_parameters(CheckedModel& model) {
    constexpr int longest_chain = 16;
    Nodes definitions;
    for (const Parameter& parameter : model.parameters) definitions.push_back(parameter.value);
    const Tape tape(model.graph, definitions);
    std::vector values(definitions.size(), std::numeric_limits<double>::quiet_NaN());
    std::vector<double> scratch;
    for (int i = 0; i < longest_chain && std::ranges::any_of(values, [](double v) { return std::isnan(v); }); ++i) {
        tape.evaluate({values.data()}, values.data(), scratch);
    }
    return values;
}

Start::Start(CheckedModel& model) : graph_(model.graph), parameters_(default_parameters(model)) {
    time_ = values(std::array{model.start})[0];
    Nodes initial;
    for (const State& state : model.states) initial.push_back(state.initial);
    state_ = values(initial);
}

std::vector<double> Start::values(std::span<const NodeId> nodes) {
    std::vector<double> out(nodes.size());
    const Nodes known = graph_.substitute(nodes, [](Space space, std::size_t index) {
        const bool is_known =
            space == Space::Parameter || space == Space::State || (space == Space::Clock && index == 0);
        return is_known ? no_node : Graph::zero;
    });
    Tape(graph_, known).evaluate({parameters_.data(), &time_, state_.data()}, out.data(), scratch_);
    return out;
}

}  // namespace odec::compiler
