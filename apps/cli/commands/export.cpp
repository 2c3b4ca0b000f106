// odec export MODEL: the equations and their derivatives as one C file.
#include <algorithm>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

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
    options = facade::resolve_without_run(model, options);
    const std::string text = facade::c_source(model, options.set, prefix.value_or(prefix_from(source.path)));
    const facade::Description about = facade::describe(model);
    if (about.events > 0) tell("warning: the model's events are left out; the host's solver must handle them");
    if (about.has_nonnegative_states) {
        tell("warning: 'nonnegative' is left out; the host's solver must keep those states at or above zero");
    }
    write_text(text, path);
    return exit_done;
}

}  // namespace odec::cli
