#include "apps/cli/model_flags.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <numeric>

#include "api/facade/facade.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/values.hpp"
#include "odec/steady.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::cli {
namespace {

bool is_constant(const Model& model, std::string name) {
    const auto& constants = model.constants();
    if (std::ranges::count(constants, name) > 0) return true;
    if (model.parameter_index(name) || model.state_index(name)) return false;
    for (char& letter : name) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return std::ranges::count(constants, name) > 0 && facade::describe(model).dialect == Dialect::Xppaut;
}

/// In a name such as `x(0)@k=1`, as a fit prints it, the experiment's label may hold commas and equals signs.
void add_settings(const std::string& text, std::map<std::string, double>& set) {
    std::size_t begin = 0;  // Of the present setting.
    std::size_t end = 0;
    for (const std::string& item : split(text)) {
        const std::size_t at = text.find(item, end);
        if (begin == end) begin = at;
        end = at + item.size();
        const bool has_label = text.find('@', begin) < end;
        if (has_label && item.find('=') == std::string::npos) continue;
        const std::vector<std::string> sides = split(item, '=');
        if (sides.size() < 2 || (sides.size() > 2 && !has_label)) break;
        const std::size_t equals = text.rfind('=', end - sides.back().size());
        set[text.substr(begin, text.find_last_not_of(" \t", equals - 1) + 1 - begin)] = parse_number(sides.back());
        begin = end;
    }
    if (begin != end) throw Error("expected NAME=VALUE, not " + facade::in_quotes(text));
}

}  // namespace

void ModelFlags::declare_source(Flags& flags) {
    flags.positional("MODEL", "A model file, or - for standard input", path);
    flags.group("Model");
    flags.option("--dialect", "odec|xppaut|sbml", "The model's language; by default its text decides",
                 [this](const std::string& word) {
                     constexpr std::array dialects{Dialect::Odec, Dialect::Xppaut, Dialect::Sbml};
                     dialect = dialects.at(choose(word, {"odec", "xppaut", "sbml"}));
                 });
}

void ModelFlags::declare(Flags& flags) {
    declare_source(flags);
    flags.option("--set", "NAME=VALUE", "Change a parameter, constant or initial value; repeatable",
                 [this](const std::string& text) { add_settings(text, set); });
    flags.list("--freeze", "Z", "Make these states parameters, for fast-slow analysis", frozen);
    flags.option("--seed", "N", "Fix the random numbers; default 0",
                 [this](const std::string& text) { set[seed_setting] = parse_number(text); });
    flags.option("--stream", "K", "Take this one of the seed's independent streams; default 0",
                 [this](const std::string& text) { set[stream_setting] = parse_number(text); });
    flags.toggle("--no-cache", "Neither read nor write the cache of compiled code", no_cache);
}

std::string ModelFlags::read() const { return facade::read_model(path, compile_options().name); }

CompileOptions ModelFlags::compile_options() const {
    return {.name = path == "-" ? "<stdin>" : path, .dialect = dialect, .constants = set, .cache = !no_cache};
}

Model ModelFlags::load(Options& options) const {
    const std::string text = read();
    const auto began = std::chrono::steady_clock::now();
    ReadingNotice notice;
    const InterruptScope scope([&] {
        const double spent = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
        if (options.timeout > 0.0 && spent > *options.timeout)
            throw std::runtime_error(timeout_while_compiling(*options.timeout));
        notice.update(spent);
    });
    std::vector<std::string> states;
    std::ranges::transform(frozen, std::back_inserter(states), facade::normal_name);
    Model model = freeze(facade::compile(text, compile_options(), path), states);
    notice.erase();
    for (const Diagnostic& warning : model.warnings()) tell(to_string(warning));
    for (const auto& [name, value] : set) {
        if (!is_constant(model, name)) options.set[name] = value;
    }
    return model;
}

void declare_solver(Flags& flags, Options& options) {
    flags.group("Method");
    flags.text("--method", "M", "One of 'odec methods'; default auto", options.method);
    flags.number("--step", "H", "A fixed step; without it, steps are error-controlled", options.step);
    flags.option("--max-step", "H", "No step is longer than this",
                 [&options](const std::string& text) { options.set[max_step_setting] = parse_number(text); });
    flags.number("--rtol", "R", "Relative tolerance; default 1e-8", options.rtol);
    flags.number("--atol", "A", "Absolute tolerance; default 1e-10, less for tiny states", options.atol);
    declare_method_details(flags, options);
    declare_span(flags, options);
}

void declare_method_details(Flags& flags, Options& options) {
    flags.group("Method");
    flags.option("--corrector", "converge|pece|pec", "How implicit linear formulas are solved; default converge",
                 [&options](const std::string& word) {
                     constexpr std::array modes{Corrector::Converge, Corrector::Pece, Corrector::Pec};
                     options.corrector = modes.at(choose(word, {"converge", "pece", "pec"}));
                 });
    flags.option("--base", "cd|midpoint|cd4|cd6|cd8", "ESIMM's basic method; default cd",
                 [&options](const std::string& word) {
                     options.base = static_cast<Base>(choose(word, {"cd", "midpoint", "cd4", "cd6", "cd8"}));
                 });
    flags.list("--cd-order", "Y,Z,X", "The order of the states in the CD split", options.cd_order);
}

void declare_span(Flags& flags, Options& options) {
    flags.group("Span");
    flags.number("--from", "T", "The start time", options.from);
    flags.number("--to", "T", "The end time", options.to);
    flags.count("--max-steps", "N", "Fail after this many steps", options.max_steps);
    flags.number("--timeout", "SECONDS", "Fail after this long", options.timeout);
}

std::vector<std::size_t> find_columns(const std::vector<std::string>& columns, const std::vector<std::string>& wanted) {
    std::vector<std::size_t> found(wanted.empty() ? columns.size() : 0);
    std::iota(found.begin(), found.end(), 0);
    for (const std::string& name : wanted) {
        const std::size_t before = found.size();
        const std::string family = name + "[";
        for (std::size_t i = 0; i < columns.size(); ++i) {
            if (columns[i] == name || columns[i].starts_with(family)) found.push_back(i);
        }
        if (found.size() == before) throw Error("there is no column '" + name + "'" + did_you_mean(name, columns));
    }
    return found;
}

}  // namespace odec::cli
