#include "apps/cli/formula_flags.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/lab/analysis/properties.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/values.hpp"
#include "odec/odec.hpp"

namespace odec::cli {
namespace {

Flags::Reader coefficient_reader(std::vector<lab::Fraction>& target) {
    return [&target](const std::string& words) {
        target.clear();
        for (const std::string& word : split(words)) target.push_back(lab::Fraction::parse(word));
    };
}

Corrector parse_corrector(const std::string& word) {
    return static_cast<Corrector>(choose(word, {"converge", "pece", "pec"}));
}

}  // namespace

void FormulaFlags::declare(Flags& flags) {
    flags.group("Method");
    flags.option("--rho", "C,C", "Your own formula: the coefficients of x, highest power first, as in 3/2,-2,1/2",
                 coefficient_reader(rho_));
    flags.option("--sigma", "C,C", "The coefficients of h f; missing high powers are 0", coefficient_reader(sigma_));
}

std::optional<lab::ExactFormula> FormulaFlags::formula() const {
    if (rho_.empty() && sigma_.empty()) return std::nullopt;
    if (rho_.empty() || sigma_.empty()) throw Error("a formula needs both --rho and --sigma");
    return lab::ExactFormula::from(rho_, sigma_);
}

void FormulaFlags::apply(Options& options) const {
    const auto given = formula();
    if (!given) return;
    if (options.method) throw Error("give either --method, or --rho and --sigma");
    options.formula = given->rounded();
    for (const std::string& warning : lab::convergence_warnings(lab::formula_scheme(*given)))
        tell("warning: " + warning);
}

MethodWord MethodWord::parse(const std::string& word) {
    const std::size_t colon = word.find(':');
    MethodWord parsed{word.substr(0, colon)};
    std::vector<std::string> names;
    for (const MethodInfo& method : methods()) names.push_back(method.name);
    if (std::ranges::count(names, parsed.method) == 0) {
        const std::string hint = did_you_mean(parsed.method, names);
        throw Error("unknown method '" + parsed.method + "'" + (hint.empty() ? "; see 'odec methods'" : hint));
    }
    if (colon != std::string::npos) parsed.corrector = parse_corrector(word.substr(colon + 1));
    return parsed;
}

void SchemeFlags::declare(Flags& flags, const std::string& help) {
    flags.positionals("METHOD", help, words_);
    formula_.declare(flags);
    flags.option("--corrector", "converge|pece|pec", "How implicit linear formulas are solved; default converge",
                 [this](const std::string& word) { variant_.corrector = parse_corrector(word); });
    flags.option("--base", "cd|midpoint", "ESIMM's basic method; default cd", [this](const std::string& word) {
        variant_.base = static_cast<Base>(choose(word, {"cd", "midpoint"}));
    });
    flags.option("-k,--asymmetry", "K", "Of the two-dimensional test problem for CD and ESIMM; default 1",
                 [this](const std::string& word) {
                     variant_.asymmetry = parse_number(word);
                     if (variant_.asymmetry < 0) throw Error("it must not be negative");
                 });
}

std::vector<lab::Scheme> SchemeFlags::schemes() const {
    std::vector<lab::Scheme> schemes;
    for (const std::string& words : words_) {
        for (const std::string& word : split(words)) {
            const auto [method, corrector] = MethodWord::parse(word);
            if (method == "milstein" || method == "ito-taylor") {
                throw Error(
                    fmt::format("'{}' is a method for noise, which cannot be analysed here; without noise it "
                                "is {} on a linear model",
                                method, method == "milstein" ? "euler" : "heun"));
            }
            if (method.starts_with("cd") && method != "cd")
                throw Error("'" + method +
                            "' is a composition, which cannot be analysed here; 'odec order' measures it");
            if (std::ranges::count(lab::scheme_names(), method) == 0) {
                throw Error("'" + method + "' has no fixed formula to analyse; name one such as bdf4, am4 or lil4");
            }
            lab::Variant variant = variant_;
            variant.corrector = corrector.value_or(variant.corrector);
            schemes.push_back(lab::named_scheme(method, variant));
        }
    }
    if (const auto formula = formula_.formula()) schemes.push_back(lab::formula_scheme(*formula, variant_));
    if (schemes.empty()) throw Error("name a method, or give a formula with --rho and --sigma");
    return schemes;
}

}  // namespace odec::cli
