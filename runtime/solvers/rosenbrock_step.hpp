// A step of Rodas5P with the general linear solvers, for a model too large to compile a whole step for.
#pragma once

#include "runtime/linear/solver.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

class RosenbrockStep {
public:
    RosenbrockStep(Problem& problem, const Tolerance& tolerance);

    /// Gives the same as the kernel does, in the result array of RosenbrockLayout.
    void take(double t, double h, const double* x, double* results);

private:
    double* stage(int s) { return &stages_[static_cast<std::size_t>(s) * layout_.n]; }
    void solve(double h, double* right);

    Problem& problem_;
    const Tolerance& tolerance_;
    RosenbrockLayout layout_;
    Kernel& jacobian_;
    Kernel& time_derivative_;
    std::unique_ptr<LinearSolver> linear_;
    Vector entries_, drift_, stages_, point_, work_;
};

}  // namespace odec::runtime
