// Conserved totals: weights w for which w·f(x) is 0 at every x.
//
// They are the dependences among the rows of f and its Jacobian at a few sample states, which no spelling of the
// equations can hide. Many further states then put them to the test.
#pragma once

#include "analysis/steady/dependence.hpp"
#include "analysis/steady/formulas.hpp"

namespace odec::equilibria {

class Totals {
public:
    /// Both must outlive it.
    Totals(Formulas& formulas, const Inputs& inputs);

    /// Those that hold throughout the range, at some value in it. The weights include those of constraints.
    [[nodiscard]] const std::vector<Dependence>& usual() const { return usual_; }
    /// The same totals at other values of the parameters. A weight may be a volume that is being varied.
    [[nodiscard]] std::vector<Dependence> at(const Vector& parameters) const;

private:
    [[nodiscard]] std::vector<WideRow> sample_rows(const Vector& parameters) const;
    [[nodiscard]] bool hold_at(const Vector& parameters, const Vector& x) const;
    bool add_sample(const Values& values, unsigned seed);
    void find(const Values& values);

    const Formulas* formulas_;
    double time_;
    WideTape residuals_, jacobian_;
    std::vector<int> order_;
    std::vector<Vector> samples_;
    std::vector<Dependence> usual_;
    bool are_weights_fixed_ = true;
};

}  // namespace odec::equilibria
