#include "compiler/model/renumber.hpp"

#include <algorithm>

namespace odec::compiler {

void renumber(CheckedModel& model, const HomeOf& home_of) {
    std::vector<NodeId*> formulas = model.formulas();
    for (Alias& alias : model.aliases) formulas.push_back(&alias.meaning.value);
    rewrite_formulas(formulas, [&](const Nodes& roots) {
        return model.graph.substitute(roots, [&](Space space, std::size_t index) {
            const Home home = home_of(space, index);
            return model.graph.variable(home.space, home.index);
        });
    });
    const auto retarget = [&](Assignment& assignment) {
        const Home home = home_of(assignment.target, assignment.index);
        assignment.target = home.space;
        assignment.index = home.index;
    };
    const auto release = [&](Event& event) {
        std::erase_if(event.assignments, [&](const Assignment& assignment) {
            return home_of(assignment.target, assignment.index).space != assignment.target;
        });
        std::ranges::for_each(event.assignments, retarget);
    };
    std::ranges::for_each(model.events, release);
    std::ranges::for_each(model.schedules, release, &Schedule::event);
    std::ranges::for_each(model.aliases, retarget, &Alias::meaning);
    for (runtime::Channel& channel : model.channels) {
        if (!channel.source.is_parameter) channel.source.index = home_of(Space::State, channel.source.index).index;
        channel.start_parameter = home_of(Space::Parameter, channel.start_parameter).index;
    }
    for (std::optional<std::size_t>* place : {&model.internals.key, &model.internals.past, &model.internals.near}) {
        if (*place) *place = home_of(Space::Parameter, **place).index;
    }
    model.initial_reads.renumber(home_of);
}

}  // namespace odec::compiler
