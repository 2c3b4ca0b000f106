// KLU as a linear solver for CVODE, since the wheel's SUNDIALS was built without it.
#pragma once

#include "model.hpp"

namespace bench {

/// Gives CVODE a sparse matrix with the model's pattern, and a solver for it. They last as long as the process.
/// CVODE's user data must be the model.
void attach_klu(void* cvode, void* context, Model& model);

}  // namespace bench
