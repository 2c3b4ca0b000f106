// Every command. Each lives in commands/<name>.cpp: it declares its flags, parses them, and returns the exit code.
#pragma once

#include <array>
#include <string_view>

#include "apps/cli/flags.hpp"

namespace odec::cli {

int run_command(Flags& flags);
int check_command(Flags& flags);
int convert_command(Flags& flags);
int show_command(Flags& flags);
int export_command(Flags& flags);
int methods_command(Flags& flags);
int steady_command(Flags& flags);
int cycle_command(Flags& flags);
int plane_command(Flags& flags);
int sweep_command(Flags& flags);
int lyapunov_command(Flags& flags);
int fit_command(Flags& flags);
int analyze_command(Flags& flags);
int stability_command(Flags& flags);
int order_command(Flags& flags);
int compare_command(Flags& flags);

struct Command {
    std::string_view name;
    int (*main)(Flags&);
    std::string_view summary;
};

/// The first is the default. `--help`, the manual page and the shell completion all follow from this table.
inline constexpr std::array commands{
    Command{"run", run_command, "Solve a model and print its trajectory as CSV"},
    Command{"steady", steady_command, "Find an equilibrium and its stability, or follow it as a parameter varies"},
    Command{"cycle", cycle_command, "Find a periodic orbit and its stability, or follow it as a parameter varies"},
    Command{"plane", plane_command, "Draw the phase plane of a model with two states, and name its equilibria"},
    Command{"sweep", sweep_command, "Solve a model for many values of its parameters or initial state"},
    Command{"lyapunov", lyapunov_command, "Print a model's Lyapunov spectrum"},
    Command{"fit", fit_command, "Estimate parameters and initial values from measurements"},
    Command{"check", check_command, "Report a model's errors and warnings, and summarise it"},
    Command{"convert", convert_command, "Print an XPPAUT model in odec's own language"},
    Command{"show", show_command, "Print a model's Jacobian, its derivatives, its CD split or its generated code"},
    Command{"export", export_command, "Write a model as one C file, with a solver if you wish, or as an FMU"},
    Command{"methods", methods_command, "List every method, with its order and what it suits"},
    Command{"analyze", analyze_command, "Derive a formula's order, error constant and stability"},
    Command{"stability", stability_command, "Trace and draw regions of stability"},
    Command{"order", order_command, "Measure the order of methods on a model"},
    Command{"compare", compare_command, "Measure the error of methods against their time and work"},
};

}  // namespace odec::cli
