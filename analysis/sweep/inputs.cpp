#include "analysis/sweep/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "api/access.hpp"
#include "api/program.hpp"
#include "compiler/model/formula.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/sweep.hpp"
#include "runtime/support/wording.hpp"

namespace odec::detail {

using compiler::Input;
using compiler::Space;

std::optional<Input> find_input(const Model& model, std::string_view name) {
    constexpr std::string_view at_start = "(0)";
    if (chooses_random_numbers(name)) return std::nullopt;
    if (const auto index = model.parameter_index(name)) return Input{Space::Parameter, *index};
    if (name.ends_with(at_start)) name.remove_suffix(at_start.size());
    if (const auto index = model.state_index(name)) return Input{Space::State, *index};
    return std::nullopt;
}

std::vector<Input> find_inputs(const Model& model, const std::vector<std::string>& names) {
    std::vector<Input> inputs;
    std::set<std::string> seen;
    for (const std::string& name : names) {
        const auto input = find_input(model, name);
        if (!input && std::ranges::count(model.constants(), name) > 0) {
            throw Error(fmt::format("'{}' is a constant, fixed at compile time; declare it as a parameter", name));
        }
        if (!input) {
            std::vector<std::string_view> known(model.parameters().begin(), model.parameters().end());
            known.insert(known.end(), model.states().begin(), model.states().end());
            throw Error(fmt::format("there is no parameter or state '{}'{}", name, compiler::suggest(name, known)));
        }
        if (!seen.insert(name_of(model, *input)).second) throw Error(fmt::format("'{}' is named twice", name));
        inputs.push_back(*input);
    }
    return inputs;
}

const std::string& name_of(const Model& model, Input input) {
    const compiler::CheckedModel& outline = Access::program(model).outline();
    return input.space == Space::State ? model.states()[input.index] : outline.parameters[input.index].name;
}

std::vector<std::string> varied_names(const Model& model, std::vector<std::string> names) {
    std::vector<std::string> others = names;
    const auto is_no_input = [&](const std::string& name) {
        return chooses_random_numbers(name) || Access::program(model).alias_index(name).has_value();
    };
    std::erase_if(others, is_no_input);
    const std::vector<Input> inputs = find_inputs(model, others);
    auto input = inputs.begin();
    for (std::string& name : names) {
        if (!is_no_input(name)) {
            name = name_of(model, *input++);
        } else if (std::ranges::count(names, name) > 1) {
            throw Error(fmt::format("'{}' is named twice", name));
        }
    }
    return names;
}

compiler::NodeId formula_of_parameters(const Model& model, compiler::Graph& graph, const std::string& text) {
    try {
        return compiler::parse_formula(text, graph, [&](const std::string& name) {
            if (const auto index = model.parameter_index(name)) return graph.parameter(*index);
            if (name == "pi") return compiler::no_node;
            const std::vector<std::string_view> known(model.parameters().begin(), model.parameters().end());
            throw Error(fmt::format("there is no parameter '{}'{}", name, compiler::suggest(name, known)));
        });
    } catch (const Error& error) {
        throw Error(
            fmt::format("{} is no number or formula of parameters: {}", compiler::in_quotes(text), error.what()));
    }
}

void require_fixed_start(const Model& model, const Options& options) {
    const compiler::CheckedModel& checked = Access::program(model).outline();
    if (options.from || checked.graph.value_of(checked.start)) return;
    throw Error("the start time depends on parameters; to skip a transient or to measure, fix it with " +
                option_name(Option::From));
}

Window window_after(const Model& model, const Options& options, double skip) {
    const Options resolved = model.resolve(options);
    const double from = *resolved.from;
    const double to = *resolved.to;
    if (!(skip >= 0)) throw Error(fmt::format("the time to skip must be 0 or more, not {}", skip));
    if (skip > 0 && skip >= std::abs(to - from)) {
        throw Error(fmt::format("skipping {} leaves nothing of the span {} .. {}; move its end with {}", skip, from, to,
                                option_name(Option::To)));
    }
    if (skip > 0) require_fixed_start(model, options);
    return {from + std::copysign(skip, to - from), to < from};
}

std::vector<std::string> repeat_cd_order(const Model& original, const std::vector<std::string>& states,
                                         std::vector<std::string> order) {
    const std::size_t given = order.size();
    const std::size_t size = original.states().size();
    for (std::size_t first = size; first < states.size(); first += size) {
        for (std::size_t i = 0; i < given; ++i) {
            if (const auto index = original.state_index(order[i])) order.push_back(states[first + *index]);
        }
    }
    return order;
}

Model compile_variant(const Model& original, compiler::CheckedModel variant) {
    std::vector<std::string> states;
    states.reserve(variant.states.size());
    for (const compiler::State& state : variant.states) states.push_back(state.name);
    variant.defaults.cd_order = repeat_cd_order(original, states, variant.defaults.cd_order);
    return Access::compile(std::move(variant), Access::uses_cache(original));
}

}  // namespace odec::detail

odec::Model odec::with_rows_every(const Model& model, const std::string& interval) {
    return detail::Access::changed(model, [model, interval](compiler::CheckedModel& checked) {
        const compiler::NodeId formula = detail::formula_of_parameters(model, checked.graph, interval);
        checked.internals.row_interval.reset();
        checked.internal(checked.internals.row_interval, "(every)", formula);
        checked.defaults.rows.reset();
    });
}
