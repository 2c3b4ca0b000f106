// odec export MODEL: the equations and their derivatives as one C file.
#include <algorithm>

#include "api/access.hpp"
#include "cli/commands.hpp"
#include "cli/model_flags.hpp"
#include "cli/output.hpp"
#include "cli/report.hpp"
#include "compiler/print/c_source.hpp"

namespace odec::cli {
namespace {

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_name_part(char c) { return is_letter(c) || (c >= '0' && c <= '9') || c == '_'; }
bool is_c_name(std::string_view name) {
    return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, is_name_part);
}

std::string prefix_from(const std::string& path) {
    std::string stem = std::filesystem::path(path).stem().string();
    std::ranges::replace_if(stem, std::not_fn(is_name_part), '_');
    return is_c_name(stem) ? stem : "model";
}

}  // namespace

int export_command(Flags& flags) {
    ModelFlags source;
    std::optional<std::string> prefix;
    std::optional<std::string> path;
    source.declare(flags);
    flags.group("Output");
    flags.option("--prefix", "NAME", "What the C names begin with; default the file's name",
                 [&](const std::string& word) {
                     if (!is_c_name(word))
                         throw Error("'" + word + "' is not a letter followed by letters, digits and underscores");
                     prefix = word;
                 });
    declare_output(flags, path);
    flags.parse();

    Options options;
    const Model model = source.load(options);
    options = model.resolve(options);
    compiler::CheckedModel checked = detail::Access::checked(model);
    for (const auto& [name, value] : options.set) {
        const compiler::NodeId number = checked.graph.constant(value);
        if (const auto index = model.parameter_index(name)) checked.parameters[*index].value = number;
        if (const auto index = model.state_index(name)) checked.states[*index].initial = number;
    }
    if (!checked.events.empty()) tell("warning: the model's events are left out; the host's solver must handle them");
    if (std::ranges::any_of(checked.states, &compiler::State::nonnegative)) {
        tell("warning: 'nonnegative' is left out; the host's solver must keep those states at or above zero");
    }
    write_text(compiler::c_source(std::move(checked), prefix.value_or(prefix_from(source.path))), path, source.path);
    return exit_done;
}

}  // namespace odec::cli
