// odec check MODEL: errors, warnings and a summary.
#include <fmt/format.h>

#include <algorithm>

#include "api/facade/facade.hpp"
#include "cli/commands.hpp"
#include "cli/model_flags.hpp"
#include "cli/output.hpp"
#include "cli/report.hpp"

namespace odec::cli {
namespace {

constexpr std::size_t max_listed = 12;

/// `label  count: first, second, …`, with `name = value` when there are values. Nothing for no names.
std::string listing(std::string_view label, std::span<const std::string> names, std::span<const double> values = {}) {
    if (names.empty()) return "";
    std::string text = fmt::format("{:12}{}: ", label, names.size());
    for (std::size_t i = 0; i < std::min(names.size(), max_listed); ++i) {
        text += (i == 0 ? "" : ", ") + names[i];
        if (!values.empty()) text += fmt::format(" = {}", values[i]);
    }
    return text + (names.size() > max_listed ? ", ...\n" : "\n");
}

}  // namespace

int check_command(Flags& flags) {
    ModelFlags source;
    source.declare(flags);
    flags.parse();

    Options options;
    const Model model = source.load(options);
    options = model.resolve(options);
    const facade::Description about = facade::describe(model);
    Equations equations(model);
    for (const auto& [name, value] : options.set) {
        if (model.parameter_index(name)) equations.set(name, value);
    }
    std::vector<double> start = equations.initial_state();
    for (const auto& [name, value] : options.set) {
        if (const auto index = model.state_index(name)) start[*index] = value;
    }

    std::string text = fmt::format("{:12}{}\n", "dialect", about.dialect == Dialect::Xppaut ? "xppaut" : "odec");
    text += listing("states", model.states(), start);
    text += listing("parameters", model.parameters(), equations.parameters());
    text += listing("constants", model.constants());
    text += listing("outputs", std::span(model.columns()).subspan(1 + start.size()));
    if (about.events > 0) text += fmt::format("{:12}{}\n", "events", about.events);
    text += fmt::format("{:12}{} of {} entries\n", "jacobian", equations.pattern().columns.size(),
                        start.size() * start.size());
    text += fmt::format("{:12}{} .. {}\n", "time", options.from.value_or(0), options.to.value_or(0));
    text += fmt::format("{:12}{}", "method", options.method.value_or("auto"));
    write_text(text + (options.step ? fmt::format(", step {}\n", *options.step) : "\n"));
    return exit_done;
}

}  // namespace odec::cli
