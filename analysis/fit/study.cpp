#include "analysis/fit/study.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using namespace compiler;

/// In terms of parameters alone.
NodeId at_start(CheckedModel& model, NodeId formula) {
    const auto initial = [&](Space space, std::size_t index) {
        return space == Space::State ? model.states[index].initial : no_node;
    };
    const auto start = [&](Space space, std::size_t index) {
        return space == Space::Clock && index == 0 ? model.start : no_node;
    };
    return model.graph.substitute(model.graph.substitute(std::array{formula}, initial), start).front();
}

/// A delay keeps a state's first value in an internal parameter of the same name, `x(0)`.
std::optional<std::size_t> find_parameter(const CheckedModel& model, const std::string& name) {
    const auto found = std::ranges::find_if(
        model.parameters, [&](const Parameter& each) { return each.name == name && !each.is_internal; });
    if (found == model.parameters.end()) return std::nullopt;
    return static_cast<std::size_t>(found - model.parameters.begin());
}

}  // namespace

std::size_t Study::add_parameter(std::string name, NodeId value) {
    model.parameters.push_back({std::move(name), value});
    return model.parameters.size() - 1;
}

std::size_t Study::initial_value_of(std::size_t state) {
    const std::string name = model.states[state].name + "(0)";
    if (const auto known = find_parameter(model, name)) return *known;
    const std::size_t parameter = add_parameter(name, at_start(model, model.states[state].initial));
    model.states[state].initial = model.graph.parameter(parameter);
    return parameter;
}

std::size_t Study::parameter_of(const Alias& alias) {
    const bool is_state = alias.meaning.target == Space::State;
    const std::string name = alias.name + (is_state ? "(0)" : "");
    if (const auto known = find_parameter(model, name)) return *known;
    const std::size_t meant = is_state ? initial_value_of(alias.meaning.index) : alias.meaning.index;
    const NodeId unit = at_start(model, alias.meaning.value);
    const std::size_t parameter = add_parameter(name, model.graph.make(Op::Div, model.parameters[meant].value, unit));
    model.parameters[meant].value = model.graph.make(Op::Mul, model.graph.parameter(parameter), unit);
    return parameter;
}

double usual_size_of(const Unknown& unknown) {
    if (std::isfinite(unknown.value) && unknown.value != 0) return std::abs(unknown.value);
    const double width = unknown.upper - unknown.lower;
    return width > 0 && width < infinity ? width : 1;
}

double size_of(const Unknown& unknown, double value) {
    // A value that can pass through 0 says nothing there of its size.
    constexpr double least_share = 1e-3;
    if (keeps_sign(unknown) && value != 0) return std::abs(value);
    return std::max(std::abs(value), least_share * usual_size_of(unknown));
}

void check_bounds(const Unknown& unknown) {
    const std::string name = in_quotes(unknown.name);
    if (!(unknown.lower <= unknown.upper) || unknown.lower == infinity || unknown.upper == -infinity)
        throw Error(fmt::format("the bounds of {}, {} .. {}, hold no value", name, unknown.lower, unknown.upper));
    if (unknown.is_logarithmic && (unknown.upper <= 0 || (unknown.lower < 0 && std::isfinite(unknown.lower)))) {
        throw Error(fmt::format("{} has a logarithmic scale, so its bounds must be positive, not {} .. {}", name,
                                unknown.lower, unknown.upper));
    }
}

}  // namespace odec::fit
