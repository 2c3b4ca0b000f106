// odec show MODEL WHAT: a stage of the compiler's work.
#include <array>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* views = R"(What can be shown:
  jacobian     The entries of the Jacobian that are not zero
  derivatives  f, and its total derivatives f' and f'' by t
  split        One CD step as assignments, for --cd-order or the compiler's own order
  llvm         The code that a run with the same flags would compile
)";

}  // namespace

int show_command(Flags& flags) {
    ModelFlags source;
    Options options;
    facade::View view{};
    std::optional<std::string> path;
    source.declare(flags);
    flags.positional("WHAT", "jacobian, derivatives, split or llvm", [&](const std::string& word) {
        using enum facade::View;
        view = std::array{Jacobian, Derivatives, Split, Llvm}.at(
            choose(word, {"jacobian", "derivatives", "split", "llvm"}));
    });
    declare_solver(flags, options);
    flags.group("Output");
    declare_output(flags, path);
    flags.footer(views);
    flags.parse();

    const Deadline deadline(options.timeout);
    write_text(compile_within(deadline, [&] { return facade::show(source.load(options), view, options); }), path);
    return exit_done;
}

}  // namespace odec::cli
