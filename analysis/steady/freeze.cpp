// Turns states into parameters.
#include <algorithm>
#include <functional>

#include "api/access.hpp"
#include "api/resolve.hpp"
#include "compiler/model/renumber.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/steady.hpp"

namespace odec {
namespace {

using compiler::CheckedModel;
using compiler::Home;
using compiler::in_quotes;
using compiler::Nodes;
using compiler::Space;

/// Where each variable goes. The new parameters come after the users' own, and before the internal ones.
class Renumbering {
public:
    Renumbering(const CheckedModel& model, const std::vector<bool>& is_frozen)
        : first(static_cast<std::size_t>(
              std::ranges::count(model.parameters, false, &compiler::Parameter::is_internal))) {
        std::size_t kept = 0;
        for (const bool freezes : is_frozen)
            states_.push_back(freezes ? Home{Space::Parameter, first + added_++} : Home{Space::State, kept++});
    }

    [[nodiscard]] Home of(Space space, std::size_t index) const {
        if (space == Space::State) return states_[index];
        return {space, space == Space::Parameter && index >= first ? index + added_ : index};
    }

    const std::size_t first;

private:
    std::size_t added_ = 0;
    std::vector<Home> states_;
};

void require_freezable(const CheckedModel& model, const std::vector<bool>& is_frozen) {
    if (!model.invariants.empty())
        throw Error("no state can be frozen in a model whose constraints have an index above 1");
    for (std::size_t i = model.first_unknown(); i < is_frozen.size(); ++i) {
        if (is_frozen[i])
            throw Error(in_quotes(model.states[i].name) + " cannot be frozen, since constraints determine it");
    }
    for (const runtime::Channel& channel : model.channels) {
        if (!channel.source.is_parameter && is_frozen[channel.source.index])
            throw Error(in_quotes(model.states[channel.source.index].name) +
                        " cannot be frozen, since a delay reads it");
    }
    if (static_cast<std::size_t>(std::ranges::count(is_frozen, true)) == model.first_unknown())
        throw Error("at least one state must stay unfrozen");
}

void freeze_states(CheckedModel& frozen, const Model& model, const std::vector<bool>& is_frozen) {
    require_freezable(frozen, is_frozen);
    const Renumbering homes(frozen, is_frozen);
    renumber(frozen, std::bind_front(&Renumbering::of, homes));

    std::vector<compiler::State> kept;
    std::vector<compiler::Parameter> added;
    for (std::size_t i = 0; i < is_frozen.size(); ++i) {
        compiler::State& state = frozen.states[i];
        if (!is_frozen[i]) {
            kept.push_back(std::move(state));
            continue;
        }
        const Nodes value = frozen.graph.substitute(Nodes{state.initial}, [&](Space space, std::size_t) {
            return space == Space::Clock ? frozen.start : compiler::no_node;
        });
        std::erase(frozen.usual_columns, state.name);
        added.push_back({std::move(state.name), value[0]});
    }
    std::erase_if(frozen.defaults.cd_order, [&](const std::string& name) {
        const std::optional<std::size_t> state = model.state_index(name);
        return state && is_frozen[*state];
    });
    frozen.states = std::move(kept);
    frozen.parameters.insert(frozen.parameters.begin() + static_cast<std::ptrdiff_t>(homes.first), added.begin(),
                             added.end());
}

}  // namespace

Model freeze(const Model& model, const std::vector<std::string>& states) {
    if (states.empty()) return model;
    const detail::Program& program = detail::Access::program(model);
    std::vector<bool> is_frozen(model.states().size());
    for (const std::string& name : states) {
        // In SBML, a species has one name for its amount and one for its concentration.
        const detail::Slot meant =
            program.alias_index(name) ? detail::setting_of(program, name, 0).slot : detail::Slot{true};
        for (const std::size_t i : meant.is_parameter ? detail::states_named(program, name) : std::vector{meant.index})
            is_frozen[i] = true;
    }
    return detail::Access::changed(model, [=](CheckedModel& frozen) { freeze_states(frozen, model, is_frozen); });
}

}  // namespace odec
