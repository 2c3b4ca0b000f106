// odec convert MODEL: an XPPAUT file in odec's own language.
#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

namespace odec::cli {

int convert_command(Flags& flags) {
    ModelFlags source;
    source.declare_source(flags);
    flags.parse();

    const facade::Conversion conversion = facade::convert(source.read(), source.compile_options(), source.path);
    for (const Diagnostic& warning : conversion.warnings) tell(to_string(warning));
    write_text(conversion.text);
    return exit_done;
}

}  // namespace odec::cli
