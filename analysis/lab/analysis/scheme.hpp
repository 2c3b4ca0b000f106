// A fixed formula as the analysis sees it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/lab/exact/polynomial.hpp"
#include "odec/options.hpp"

namespace odec::lab {

/// A linear multistep formula, highest power first. Both lists have the same length.
struct ExactFormula {
    std::vector<Fraction> rho;
    std::vector<Fraction> sigma;

    /// Pads sigma. Throws odec::Error for lists that are no formula.
    static ExactFormula from(std::vector<Fraction> rho, std::vector<Fraction> sigma);
    [[nodiscard]] Formula rounded() const;
};

/// Choices that only some methods heed.
struct Variant {
    Corrector corrector = Corrector::Converge;
    Base base = Base::Cd;
    double asymmetry = 1;  ///< The k of the ESIMM paper's test problem.
};

struct Scheme {
    struct Coefficients {
        std::string name;
        std::vector<Fraction> values;  ///< Highest power, or newest point, first.
    };
    /// CD and ESIMM on the two-dimensional test problem.
    struct Split {
        std::vector<long double> weights;
        double asymmetry = 1;
    };

    std::string name;
    std::string form;  ///< The equation that the coefficients belong to.
    int steps = 1;
    std::vector<Coefficients> coefficients;
    /// The characteristic polynomial on x′ = λx is Σ z^j terms[j](w), with z = hλ. So terms[0] is ρ.
    std::vector<Polynomial> terms;
    /// The order on any model, where one linear equation would not show it.
    std::optional<int> order;
    /// Set when the scheme is a linear multistep formula, solved to convergence: Dahlquist's barriers are about those.
    bool linear_multistep = false;
    /// The tableau is in floating point, so the error constant is no exact fraction.
    bool rounded = false;
    std::optional<Corrector> corrector;  ///< For implicit linear formulas.
    /// The constants of TDHLM's two formulas, each taken alone, as its paper lists them.
    std::optional<Fraction> main_error_constant;
    std::optional<Fraction> off_step_error_constant;
    std::optional<Split> split;
};

/// Every method that has one fixed formula.
std::vector<std::string> scheme_names();
/// `name` is one of scheme_names().
Scheme named_scheme(const std::string& name, const Variant& variant = {});
Scheme formula_scheme(const ExactFormula& formula, const Variant& variant = {});

}  // namespace odec::lab
