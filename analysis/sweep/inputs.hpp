// The names and times that a request refers to.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/variational/variational.hpp"
#include "odec/odec.hpp"

namespace odec::detail {

/// A parameter, or a state written `x` or `x(0)`.
std::optional<compiler::Input> find_input(const Model& model, std::string_view name);
/// Throws odec::Error for a name that is none of those, or that comes twice.
std::vector<compiler::Input> find_inputs(const Model& model, const std::vector<std::string>& names);
/// The model's own spelling, as Options::set takes it.
const std::string& name_of(const Model& model, compiler::Input input);
/// That spelling of each name that a sweep may vary: an input, the seed or the stream. Throws as find_inputs() does.
std::vector<std::string> varied_names(const Model& model, std::vector<std::string> names);

/// On the graph of a copy of `model`. Throws odec::Error if the text reads anything but its parameters.
compiler::NodeId formula_of_parameters(const Model& model, compiler::Graph& graph, const std::string& text);

/// The part of a span that is left after a transient.
struct Window {
    double start = 0;
    bool backward = false;

    [[nodiscard]] bool has_reached(double time) const { return backward ? time <= start : time >= start; }
};

/// Throws odec::Error if runs may start at different times.
void require_fixed_start(const Model& model, const Options& options);
/// Throws odec::Error if nothing is left.
Window window_after(const Model& model, const Options& options, double skip);

/// A CD order of `original`'s states, repeated for each further block of `states`, which are tangents.
std::vector<std::string> repeat_cd_order(const Model& original, const std::vector<std::string>& states,
                                         std::vector<std::string> order);

/// Compiles a model that was made from `original`, with the cache if that has it.
Model compile_variant(const Model& original, compiler::CheckedModel variant);

}  // namespace odec::detail
