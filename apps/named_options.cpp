#include "apps/named_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace odec::bindings {
namespace {

template <class Value>
Value choose(std::string_view option, std::string_view word,
             std::initializer_list<std::pair<std::string_view, Value>> choices) {
    std::string known;
    for (const auto& [name, value] : choices) {
        if (name == word) return value;
        known += (known.empty() ? "" : ", ") + std::string(name);
    }
    throw Error(fmt::format("{}: '{}' is not one of {}", option, word, known));
}

std::vector<std::string> names_between_commas(std::string_view text) {
    std::vector<std::string> names(text.empty() ? 0 : 1);
    for (const char letter : text) {
        if (letter == ',') names.emplace_back();
        if (letter != ',' && letter != ' ') names.back() += letter;
    }
    return names;
}

std::int64_t to_count(std::string_view name, double value) {
    if (!(value >= 1) || value != std::floor(value))
        throw Error(fmt::format("{} must be a whole number from 1 up", name));
    return static_cast<std::int64_t>(std::min(value, 1e18));
}

}  // namespace

void set_number(Options& options, std::string_view name, double value) {
    if (name == "step") {
        options.step = value;
    } else if (name == "rtol") {
        options.rtol = value;
    } else if (name == "atol") {
        options.atol = value;
    } else if (name == "from") {
        options.from = value;
    } else if (name == "to") {
        options.to = value;
    } else if (name == "every") {
        options.rows = Rows::every(value);
    } else if (name == "timeout") {
        options.timeout = value;
    } else if (name == "seed") {
        options.set[seed_setting] = value;
    } else if (name == "stream") {
        options.set[stream_setting] = value;
    } else if (name == "max_step") {
        options.set[max_step_setting] = value;
    } else if (name == "max_steps") {
        options.max_steps = to_count(name, value);
    } else {
        throw Error(fmt::format("there is no option '{}' that takes a number", name));
    }
}

void set_text(Options& options, std::string_view name, std::string_view value) {
    if (name == "method") {
        options.method = value;
    } else if (name == "corrector") {
        using enum Corrector;
        options.corrector = choose<Corrector>(name, value, {{"converge", Converge}, {"pece", Pece}, {"pec", Pec}});
    } else if (name == "base") {
        options.base = choose<Base>(name, value,
                                    {{"cd", Base::Cd},
                                     {"midpoint", Base::Midpoint},
                                     {"cd4", Base::Cd4},
                                     {"cd6", Base::Cd6},
                                     {"cd8", Base::Cd8}});
    } else if (name == "cd_order") {
        options.cd_order = names_between_commas(value);
    } else if (name == "rows") {
        options.rows = choose<Rows>(name, value, {{"step", Rows::every_step()}, {"final", Rows::final()}});
    } else {
        throw Error(fmt::format("there is no option '{}' that takes text", name));
    }
}

bool try_number(SweepOptions& sweep, std::string_view name, double value) {
    if (name == "skip") {
        sweep.skip = value;
    } else if (name == "level") {
        sweep.level = value;
    } else if (name == "exponents") {
        sweep.exponents = static_cast<std::size_t>(to_count(name, value));
    } else if (name == "threads") {
        sweep.threads = static_cast<std::size_t>(to_count(name, value));
    } else {
        return false;
    }
    return true;
}

bool try_text(SweepOptions& sweep, std::string_view name, std::string_view value) {
    if (name == "result") {
        using enum SweepOptions::Result;
        sweep.result = choose<SweepOptions::Result>(name, value,
                                                    {{"rows", Rows},
                                                     {"peaks", Peaks},
                                                     {"crossings", Crossings},
                                                     {"lyapunov", Lyapunov},
                                                     {"measures", Measures}});
    } else if (name == "variable") {
        sweep.variable = value;
    } else if (name == "direction") {
        using enum SweepOptions::Direction;
        sweep.direction = choose<SweepOptions::Direction>(name, value, {{"up", Up}, {"down", Down}, {"both", Both}});
    } else if (name == "sensitivities") {
        sweep.sensitivities = names_between_commas(value);
    } else {
        return false;
    }
    return true;
}

Dialect dialect_named(std::string_view name) {
    using enum Dialect;
    return choose<Dialect>("dialect", name, {{"detect", Detect}, {"odec", Odec}, {"xppaut", Xppaut}, {"sbml", Sbml}});
}

std::array<std::pair<const char*, double>, 8> named_stats(const Stats& stats) {
    return {{{"steps", stats.steps},
             {"rejected", stats.rejected},
             {"rhs_evals", stats.rhs_evals},
             {"jacobian_evals", stats.jacobian_evals},
             {"events", stats.events},
             {"engine_switches", stats.engine_switches},
             {"compile_seconds", stats.compile_seconds},
             {"solve_seconds", stats.solve_seconds}}};
}

}  // namespace odec::bindings
