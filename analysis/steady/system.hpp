// The equations of an equilibrium, as numbers. Each conserved total takes the place of one state's equation.
//
// A point u holds the n states and then p, the value of what is varied.
#pragma once

#include "analysis/steady/totals.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::equilibria {

/// How many times its rounding error a residual may be, and still count as 0.
inline constexpr double rounding_slack = 16;

struct Residual {
    Vector value;
    Vector rounding;  ///< The error to expect in each.

    [[nodiscard]] bool is_finite() const { return value.allFinite() && rounding.allFinite(); }
    [[nodiscard]] bool vanishes() const {
        return is_finite() && (value.array().abs() <= rounding_slack * rounding.array()).all();
    }
};

class System {
public:
    System(const Model& model, const SteadyOptions& request, const Options& options);
    System(const System&) = delete;
    System& operator=(const System&) = delete;

    [[nodiscard]] const compiler::CheckedModel& model() const { return formulas_.model; }
    [[nodiscard]] const Formulas& formulas() const { return formulas_; }
    [[nodiscard]] bool has_totals() const { return !totals_.usual().empty(); }
    /// 1 for a state that has its own equation; 0 for an unknown, and for one that a total determines.
    [[nodiscard]] const Vector& free() const { return free_; }

    /// Chooses, for accuracy near u, how the totals are combined and which equations they replace.
    void adapt_to(const Vector& u);

    Vector start(double p);
    /// Of the model's own equations, without the totals.
    Residual rates(const Vector& u);
    Residual residual(const Vector& u);
    /// By the states.
    Sparse jacobian(const Vector& u);
    Vector derivative_by_p(const Vector& u);
    Vector outputs(const Vector& u);
    /// Why the model cannot rest at u whatever its rates, such as "`x` is negative". Empty if it can.
    std::string obstacle(const Vector& u);

    const Inputs inputs;
    const Index n;
    Stats stats;

private:
    struct Setting {
        double p = undefined;
        Values values;
        std::vector<Dependence> totals;  ///< The row of each is the equation that it replaces.
    };

    [[nodiscard]] std::vector<Dependence> totals_at(const Vector& parameters) const;
    [[nodiscard]] Setting setting_at(double p) const;
    const Setting& setting(double p);
    Vector evaluate(const compiler::Tape& tape, const Vector& u, const double* extra = nullptr);
    Vector jacobian_entries(const Vector& u);
    void impose_totals(const Setting& at, const Vector& u, Residual& residual) const;

    Formulas formulas_;
    Totals totals_;
    Vector free_;
    Vector amounts_;  // At the point that the totals are adapted to.
    std::vector<int> replaced_;
    compiler::Tape residuals_, jacobian_, drifts_, outputs_, conditions_;
    std::optional<compiler::Tape> saturated_jacobian_;
    Setting latest_;
    std::vector<double> scratch_;
};

}  // namespace odec::equilibria
