// The equations of an equilibrium, as numbers. Each conserved total takes the place of one state's equation.
#pragma once

#include "analysis/steady/parametric_system.hpp"
#include "analysis/steady/region.hpp"
#include "analysis/steady/totals.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::equilibria {

/// One of the two names that may be varied.
enum class Axis : std::uint8_t { First, Second };

class System final : public ParametricSystem {
public:
    System(const Model& model, const SteadyOptions& request, const Options& options, const Box& box = {},
           const SteadyOptions& second = {});

    [[nodiscard]] const compiler::CheckedModel& model() const { return formulas_.model; }
    [[nodiscard]] const Formulas& formulas() const { return formulas_; }
    [[nodiscard]] bool has_totals() const { return !totals_.usual().empty(); }
    /// 1 for a state that has its own equation; 0 for an unknown, and for one that a total determines.
    [[nodiscard]] const Vector& free() const { return free_; }

    /// Chooses, for accuracy near u, how the totals are combined and which equations they replace.
    void adapt_to(const Vector& u) override;

    /// From now on the second varied name has this value, and not its own.
    void set_second(double q);

    Vector start(double p);
    /// Of the model's own equations, without the totals.
    Residual rates(const Vector& u);
    Residual residual(const Vector& u) override;
    Sparse jacobian(const Vector& u) override;
    Vector derivative_by_p(const Vector& u) override { return derivative_by(Axis::First, u); }
    Vector derivative_by(Axis axis, const Vector& u) { return drift(drifts_, axis, u, {}); }
    [[nodiscard]] Vector masses() const override { return free_; }
    [[nodiscard]] double width_at(double p) const override { return inputs.range.width_at(p); }
    /// It is judged against changes that keep the totals and the constraints.
    Stability stability(const Vector& u, bool is_singular) override;
    [[nodiscard]] bool has_multipliers() const override { return model().is_map; }
    Vector outputs(const Vector& u);
    /// Why the model cannot rest at u whatever its rates, such as "`x` is negative". Empty if it can.
    std::string obstacle(const Vector& u);

    // For further derivatives.

    compiler::Graph& graph() { return formulas_.model.graph; }
    Vector evaluate(const compiler::Tape& tape, const Vector& u, const double* extra = nullptr);
    /// The entries of a matrix with a row for each residual, less the rows that totals replace.
    [[nodiscard]] Entries own_entries(const compiler::SymbolicMatrix& pattern, const Vector& values) const;
    /// The derivative of the residuals, or with a direction, of their change along it. The tape reads that direction
    /// and then the changes of the parameters.
    Vector drift(const compiler::Tape& tape, Axis axis, const Vector& u, const Vector& direction);

    const Inputs inputs;
    const Region region;
    Stats stats;

private:
    struct Setting {
        double p = undefined;
        Values values;
        std::vector<Dependence> totals;  ///< The row of each is the equation that it replaces.
    };

    [[nodiscard]] std::vector<Dependence> totals_at(const Vector& parameters) const;
    [[nodiscard]] Setting setting_at(double p, double q) const;
    const Setting& setting(double p);
    Vector jacobian_entries(const Vector& u);
    void impose_totals(const Setting& at, const Vector& u, Residual& residual) const;

    Formulas formulas_;
    Totals totals_;
    Vector free_;
    Vector amounts_;  // At the point that the totals are adapted to.
    std::vector<int> replaced_;
    compiler::Tape residuals_, jacobian_, drifts_, outputs_, conditions_;
    std::optional<compiler::Tape> saturated_jacobian_;
    double q_ = inputs.second.own_value;
    Setting latest_;
    std::vector<double> scratch_;
};

}  // namespace odec::equilibria
