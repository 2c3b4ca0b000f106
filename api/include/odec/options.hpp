// What a host can ask of a compilation and of a run.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace odec {

enum class Dialect { Detect, Odec, Xppaut, Sbml };

/// A function of the host that models may call. It must be pure, and safe to call from any thread that solves.
struct Function {
    static constexpr int max_arity = 3;

    std::string name;
    int arity = 1;
    std::function<double(std::span<const double>)> value;
    /// One for each argument, or none; only `value` and `derivatives` are read. Differences stand in for missing ones.
    std::vector<Function> derivatives;
};

struct CompileOptions {
    std::string name = "<model>";  ///< The file name in diagnostics.
    Dialect dialect = Dialect::Detect;
    /// New values for `const` names. Names that are not constants are passed over; see Model::constants().
    std::map<std::string, double> constants;
    std::vector<Function> functions;
    bool cache = false;  ///< Keep compiled code in the user's cache folder.
};

/// Names for Options::set, which every model takes, and which a sweep may vary. Their values are whole numbers from 0
/// to 2⁵³, and 0 by default. Runs draw the same random numbers if both are the same, and otherwise independent ones.
inline constexpr const char* seed_setting = "(seed)";
inline constexpr const char* stream_setting = "(stream)";

/// A name for Options::set: no step is longer than its value.
inline constexpr const char* max_step_setting = "(max-step)";

enum class Corrector { Converge, Pece, Pec };
enum class Base { Cd, Midpoint, Cd4, Cd6, Cd8 };

/// Which rows a run reports. The choice never changes the steps taken.
struct Rows {
    enum class Kind { EveryStep, Every, At, Final };

    Kind kind = Kind::Final;
    double interval = 0;        ///< For Every.
    std::vector<double> times;  ///< For At.
    /// For EveryStep and Every: rows before this time are withheld.
    std::optional<double> withhold_before;

    static Rows every_step() { return {Kind::EveryStep, 0, {}, {}}; }
    static Rows every(double interval) { return {Kind::Every, interval, {}, {}}; }
    static Rows at(std::vector<double> times) { return {Kind::At, 0, std::move(times), {}}; }
    static Rows final() { return {Kind::Final, 0, {}, {}}; }
};

/// A linear multistep formula by its characteristic polynomials, highest power first.
struct Formula {
    std::vector<double> rho;
    std::vector<double> sigma;
};

/// What is left unset comes from the model's own statements, then from odec's defaults.
struct Options {
    std::optional<std::string> method;
    std::optional<Formula> formula;  ///< In place of a method; needs a step.
    std::optional<double> step;
    std::optional<double> rtol;
    std::optional<double> atol;
    std::optional<Corrector> corrector;
    std::optional<Base> base;
    std::vector<std::string> cd_order;
    std::optional<double> from;
    std::optional<double> to;
    std::map<std::string, double> set;  ///< Parameters and initial values, by name.
    std::optional<Rows> rows;
    std::optional<std::int64_t> max_steps;
    std::optional<double> timeout;  ///< In seconds.
    /// Called about twenty times a second with the time reached and the fraction done. Return false to cancel.
    std::function<bool(double time, double fraction)> progress;
};

}  // namespace odec
