// odec analyze METHOD: coefficients, order and stability.
#include "analysis/lab/analysis/description.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/formula_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

namespace odec::cli {

int analyze_command(Flags& flags) {
    SchemeFlags chosen;
    bool json = false;
    std::optional<std::string> path;
    chosen.declare(flags, "One method with a fixed formula, unless --rho and --sigma give your own");
    flags.group("Output");
    flags.toggle("--json", "Print one JSON object", json);
    declare_output(flags, path);
    flags.footer("Examples:\n  odec analyze lil4 --corrector pece\n  odec analyze --rho=1,-1 --sigma=1/2,1/2 --json\n");
    flags.parse();

    const std::vector<lab::Scheme> schemes = chosen.schemes();
    if (schemes.size() > 1) throw Error("analyze takes one method or one formula at a time");
    write_text(json ? lab::describe_as_json(schemes[0]) : lab::describe(schemes[0]), path);
    return exit_done;
}

}  // namespace odec::cli
