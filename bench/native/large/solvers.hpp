// The solvers of the large models. Each throws if it fails.
#pragma once

#include <functional>

#include "model.hpp"

namespace bench {

struct Request {
    double tolerance;  ///< Both relative and absolute.
    Vector times;      ///< Rising, and after the start, which is 0.
    std::function<void(double t, const Vector& y)> write_row;
};

void cvode_klu(Model& model, const Request& request);
void cvode_gmres(Model& model, const Request& request, int dimension, bool jacobi);
void odeint_dopri5(Model& model, const Request& request);
void odeint_rkf78(Model& model, const Request& request);

}  // namespace bench
