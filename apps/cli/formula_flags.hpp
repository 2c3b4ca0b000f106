// The flags that give a user's own formula, and those that name schemes to analyse.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/lab/analysis/scheme.hpp"
#include "apps/cli/flags.hpp"
#include "odec/options.hpp"

namespace odec::cli {

/// `--rho` and `--sigma`.
class FormulaFlags {
public:
    void declare(Flags& flags);
    /// None if neither flag was given.
    [[nodiscard]] std::optional<lab::ExactFormula> formula() const;
    /// Puts the formula, if any, into the options of a run, and warns if it does not converge.
    void apply(Options& options) const;

private:
    std::vector<lab::Fraction> rho_;
    std::vector<lab::Fraction> sigma_;
};

/// A method as the laboratory's commands take it: `lil4`, or `lil4:pece` with a corrector of its own.
struct MethodWord {
    std::string method;
    std::optional<Corrector> corrector;

    /// Throws odec::Error for an unknown method.
    static MethodWord parse(const std::string& word);
};

/// METHOD…, `--rho`, `--sigma`, `--corrector`, `--base` and `--asymmetry`.
class SchemeFlags {
public:
    void declare(Flags& flags, const std::string& help);
    /// At least one, the user's formula last.
    [[nodiscard]] std::vector<lab::Scheme> schemes() const;

private:
    std::vector<std::string> words_;
    FormulaFlags formula_;
    lab::Variant variant_;
};

}  // namespace odec::cli
