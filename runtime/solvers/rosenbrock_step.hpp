// A step of Rodas5P with the general linear solvers, for a model too large to compile a whole step for.
#pragma once

#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/newton_matrix.hpp"

namespace odec::runtime {

class RosenbrockStep {
public:
    RosenbrockStep(Problem& problem, const Tolerance& tolerance);

    void reset() {
        jacobian_.reset();
        matrix_.reset();
    }
    /// Gives the same as the kernel does, in the result array of RosenbrockLayout.
    void take(double t, double h, const double* x, double* results);
    void prepare() { matrix_.prepare(); }

private:
    double* stage(int s) { return &stages_[static_cast<std::size_t>(s) * layout_.n]; }
    bool solve(double h, double* right);

    Problem& problem_;
    const Tolerance& tolerance_;
    RosenbrockLayout layout_;
    Linearisation jacobian_;
    NewtonMatrix matrix_;
    Kernel& time_derivative_;
    Vector weights_, drift_, stages_, point_, work_;
};

}  // namespace odec::runtime
