// Whole steps for a solver that has no runtime behind it. The kernels' own builders make them, at any size.
//
// All read t and the step from the first two elements of the clock, and x from the state.
#pragma once

#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

struct StandaloneMethod {
    runtime::KernelRequest request;  ///< For a FixedLoop.
    Base base = Base::Cd;
    double epsilon = 0;  ///< Of the numbers that it will run on.
};

/// A fixed step. If the first element of Extra is not 0, Newton's method starts from those after it.
struct StandaloneStep {
    Nodes window;          ///< The new values of the state: the points, and then their rates, as in FixedLoopLayout.
    Expr failure;          ///< It is 0 if the step stands.
    Nodes guess, iterate;  ///< Where Newton's method began, and where a repeat should.
};

/// It reads rtol from the third element of the clock, and the atol of each state from Extra.
struct ControlledStep {
    Nodes next;
    Expr error;                ///< In tolerances. It is NaN if a value is not finite.
    int order = 0;             ///< The power of the step that the error goes with.
    std::vector<Nodes> dense;  ///< For DOP853: the terms that its dense output adds to Hermite's cubic.
};

StandaloneStep standalone_scheme(const Dynamics& dynamics, const StepChecks& checks, const StandaloneMethod& method);
/// Of the order that the engine takes for that tolerance.
StandaloneStep standalone_taylor(const Dynamics& dynamics, const StepChecks& checks, double tolerance);
ControlledStep standalone_rosenbrock(const Dynamics& dynamics, const StepChecks& checks);
ControlledStep standalone_dop853(const Dynamics& dynamics);

}  // namespace odec::compiler
