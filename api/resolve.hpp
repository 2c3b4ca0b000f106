// From what a host asks for to what a run does: defaults filled in, and everything checked.
#pragma once

#include "api/program.hpp"
#include "runtime/contract/methods.hpp"

namespace odec::detail {

/// Between the rows of a run that chooses none.
inline constexpr double default_intervals = 1000;

/// The model's own settings under `options`, and the method and rtol decided. All of these throw odec::Error.
Options with_defaults(const Program& program, Options options);
runtime::Plan plan_of(const Program& program, const Options& options);
/// For a model that asks for Euler's method, when the run uses another.
std::optional<std::string> method_warning(const Program& program, const Options& options);

/// What depends on the values of the parameters.
struct Start {
    double from = 0;
    double to = 0;
    std::vector<double> state;
    Rows rows;
};

/// A parameter or a state.
struct Slot {
    bool is_parameter = false;
    std::size_t index = 0;
    bool is_idle = false;  ///< The seed or the stream of a model that draws nothing.
};

struct Setting {
    Slot slot;
    double value = 0;
    std::optional<std::size_t> alias;  ///< Of the slot, if the value is in its units.
};

Slot find_slot(const Program& program, std::string_view name);
/// One state, or for `u` every `u[…]`.
std::vector<std::size_t> states_named(const Program& program, std::string_view name);
/// Also for an alias.
Setting setting_of(const Program& program, std::string_view name, double value);
void require_finite(const Program& program, const Setting& setting);
std::vector<Setting> settings_of(const Program& program, const std::map<std::string, double>& set);

/// Gives `setup` its parameters, later settings winning, and fills in `start`.
void prepare_start(const Program& program, const Options& options, std::span<const Setting> settings,
                   runtime::Setup& setup, Start& start);
/// If the settings move a state, but not an initial value that reads it.
std::optional<std::string> start_warning(const Program& program, std::span<const Setting> settings);

}  // namespace odec::detail
