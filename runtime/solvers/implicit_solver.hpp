// Solves x = known + γ f(t, x), the equation of every implicit linear formula, together with any constraints.
#pragma once

#include "runtime/solvers/newton_matrix.hpp"

namespace odec::runtime {

/// Simple iteration while that converges quickly, then Newton's method with the exact Jacobian, whose factors serve
/// for many steps. Tangents are then solved for after the states, from a linear equation with the same matrix.
class ImplicitSolver {
public:
    struct Equation {
        double t;
        double gamma;
        const double* known;
        const double* weights;  ///< The solution is wanted to `accuracy` in the norm that these give.
        double accuracy;
        double steady_gamma = gamma;  ///< That the next steps will have, and so the one to factor for.
    };

    ImplicitSolver(Problem& problem, bool expects_stiffness);

    void reset();
    void prepare() { matrix().prepare(); }
    /// Gives up early, since a shorter step is the better remedy.
    bool solve(const Equation& equation, const double* guess, double* x);
    /// For a step that cannot be shortened: full Newton steps, damped where f does not exist.
    bool solve_persistently(const Equation& equation, const double* guess, double* x);

private:
    NewtonMatrix& matrix();
    bool refresh(const Equation& equation, const double* x) { return refresh(equation, x, gamma_to_factor(equation)); }
    bool refresh(const Equation& equation, const double* x, double gamma);
    static double gamma_to_factor(const Equation& equation);
    bool finish(const Equation& equation, const double* guess, double* x, bool is_persistent = false);
    bool correct_tangents(const Equation& equation, bool is_persistent);
    double correct(const Equation& equation, const double* from, double* to, bool is_persistent = false);
    const double* with_unknowns_solved(double t, const double* guess, double* x);
    bool iterate(const Equation& equation, const double* guess, double* x);

    Problem& problem_;
    bool expects_stiffness_;
    bool uses_newton_ = false;
    double factored_gamma_ = 0;
    int age_ = 0;
    double rate_ = 1;
    std::unique_ptr<Linearisation> jacobian_;
    std::unique_ptr<NewtonMatrix> matrix_;
    Vector change_;
    TangentField* field_ = nullptr;
    AlignedVector tangents_, known_, changes_;  // As its rows.
};

}  // namespace odec::runtime
