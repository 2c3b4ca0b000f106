// Picks the command, and turns what it throws into a message and an exit code.
#include "apps/cli/program.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <new>

#include "api/facade/facade.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"
#include "apps/cli/wording.hpp"
#include "runtime/support/platform.hpp"

namespace odec::cli {
namespace {

std::string command_list() {
    std::string text = "Commands, each with its own --help:\n";
    for (const Command& command : commands) text += fmt::format("  {:10} {}\n", command.name, command.summary);
    return text + "\n'odec --version' prints the version.\n";
}

/// A first word that is neither a command nor a file is more likely a misspelt command than a missing model.
void refuse_misspelt_command(const std::string& word) {
    if (word.starts_with('-') || word.find_first_of("./") != std::string::npos) return;
    if (::access(word.c_str(), F_OK) == 0) return;
    std::vector<std::string> names;
    names.reserve(commands.size());
    for (const Command& command : commands) names.emplace_back(command.name);
    const std::string hint = did_you_mean(word, names);
    throw Error("'" + word + "' is neither a command nor a file" + (hint.empty() ? "; see 'odec --help'" : hint));
}

int dispatch(std::vector<std::string> arguments) {
    if (arguments.empty()) throw Error("no model is given; try 'odec MODEL.ode', or see 'odec --help'");
    if (arguments[0] == "--version") {
        write_text(fmt::format("odec {}\n", version()));
        return exit_done;
    }
    if (arguments[0] == "help") {
        arguments.erase(arguments.begin());
        arguments.emplace_back("--help");
    }
    for (const Command& command : commands) {
        if (arguments[0] != command.name) continue;
        Flags flags("odec " + arguments[0], std::string(command.summary), {arguments.begin() + 1, arguments.end()});
        return command.main(flags);
    }
    refuse_misspelt_command(arguments[0]);
    Flags flags("odec", std::string(commands[0].summary), std::move(arguments));
    flags.footer(command_list());
    return commands[0].main(flags);
}

int answer(std::vector<std::string> arguments) {
    try {
        return dispatch(std::move(arguments));
    } catch (const HelpRequest& help) {
        write_text(help.text);
        return exit_done;
    }
}

}  // namespace

int run_program(std::vector<std::string> arguments) {
    static const FlagWording flag_wording;
    install(flag_wording);
    facade::record_inputs();
    // Each pass of the compiler frees arrays of the size that the next one needs.
    platform::keep_freed_memory();
    // A closed pipe and a file size limit then come as errors of write().
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    try {
        return answer(std::move(arguments));
    } catch (const ClosedPipe&) {
        return exit_done;
    } catch (const ModelError& error) {
        tell(error.what());
        return exit_bad_input;
    } catch (const Error& error) {
        tell(std::string("error: ") + error.what());
        return exit_bad_input;
    } catch (const std::bad_alloc&) {
        tell("error: out of memory");
        return exit_failed;
    } catch (const std::exception& error) {
        tell(std::string("error: ") + error.what());
        return exit_failed;
    }
}

}  // namespace odec::cli
