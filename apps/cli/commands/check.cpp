// odec check MODEL: errors, warnings and a summary.
#include <fmt/format.h>

#include <algorithm>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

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

std::string_view name_of(Dialect dialect) {
    if (dialect == Dialect::Sbml) return "sbml";
    return dialect == Dialect::Xppaut ? "xppaut" : "odec";
}

std::string tally(std::string_view label, std::size_t count) {
    return count == 0 ? "" : fmt::format("{:12}{}\n", label, count);
}

}  // namespace

int check_command(Flags& flags) {
    ModelFlags source;
    source.declare(flags);
    flags.parse();

    Options options;
    const Model model = source.load(options);
    options = facade::resolve_without_run(model, options);
    const facade::Description about = facade::describe(model);
    const facade::StartValues start = facade::start_values(model, options);
    const std::size_t size = start.states.size();
    const std::span states(model.states());

    std::string text = fmt::format("{:12}{}\n", "dialect", name_of(about.dialect));
    text += listing("states", states.first(size - about.unknowns), start.states);
    text += listing("unknowns", states.last(about.unknowns));
    text += listing("parameters", model.parameters(), start.parameters);
    text += listing("constants", model.constants());
    text += listing("outputs", std::span(model.columns()).subspan(1 + size));
    text += listing("noises", about.noises);
    text += listing("tables", about.tables);
    text += tally("events", about.events) + tally("schedules", about.schedules) + tally("delays", about.delays);
    if (about.special_kind.empty()) {
        Equations equations(model);
        text += fmt::format("{:12}{} of {} entries\n", "jacobian", equations.pattern().columns.size(), size * size);
    }
    text += fmt::format("{:12}{} .. {}\n", "time", options.from.value_or(0), options.to.value_or(0));
    text += fmt::format("{:12}{}", "method", options.method.value_or("auto"));
    if (options.step && !about.is_map) text += fmt::format(", step {}", *options.step);
    if (!options.step && !about.noises.empty()) text += ", at a step that --step must give";
    write_text(text + "\n");
    return exit_done;
}

}  // namespace odec::cli
