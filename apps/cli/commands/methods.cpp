// odec methods: every method, with its order and what it suits.
#include <fmt/format.h>

#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"

namespace odec::cli {

int methods_command(Flags& flags) {
    flags.parse();
    const auto line = [](std::string_view name, std::string_view order, std::string_view steps,
                         std::string_view suits) {
        return fmt::format("{:13}{:10}{:7}{}\n", name, order, steps, suits);
    };
    std::string text = line("method", "order", "steps", "suits");
    for (const MethodInfo& method : methods()) {
        text += line(method.name, method.order == 0 ? "variable" : std::to_string(method.order),
                     method.needs_step ? "fixed" : "any", method.suits);
    }
    write_text(text);
    return exit_done;
}

}  // namespace odec::cli
