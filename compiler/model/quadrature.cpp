#include "compiler/model/quadrature.hpp"

#include <algorithm>

namespace odec::compiler {

std::size_t add_quadrature(CheckedModel& model, std::string name, NodeId integrand) {
    const std::size_t place = model.first_unknown();
    model.states.insert(model.states.begin() + static_cast<std::ptrdiff_t>(place), {std::move(name), integrand});
    if (model.unknowns == 0) return place;

    rewrite_formulas(model.formulas(), [&](const Nodes& formulas) {
        return model.graph.substitute(formulas, [&](Space space, std::size_t index) {
            return space == Space::State && index >= place ? model.graph.state(index + 1) : no_node;
        });
    });
    const auto move_up = [&](Assignment& set) {
        set.index += set.target == Space::State && set.index >= place ? 1 : 0;
    };
    for (Event& event : model.events) std::ranges::for_each(event.assignments, move_up);
    for (Schedule& schedule : model.schedules) std::ranges::for_each(schedule.event.assignments, move_up);
    for (Alias& alias : model.aliases) move_up(alias.meaning);
    for (runtime::Channel& channel : model.channels)
        channel.source.index += !channel.source.is_parameter && channel.source.index >= place ? 1 : 0;
    model.initial_reads = {};
    return place;
}

}  // namespace odec::compiler
