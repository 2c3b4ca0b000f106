// CVODE's BDF with its dense or band solver, from the optimised SUNDIALS 7 in the scikit-sundae wheel.
#include <algorithm>

#include "job.hpp"
#include "sundials.hpp"
#include "timing.hpp"

namespace {

int rates(double /*t*/, void* y, void* out, void* data) {
    const auto& job = *static_cast<const bench::Job*>(data);
    job.rates(N_VGetArrayPointer_Serial(y), job.parameters, N_VGetArrayPointer_Serial(out));
    return 0;
}

int jacobian(double /*t*/, void* y, void* /*f*/, void* matrix, void* data, void* /*scratch*/, void* /*scratch*/,
             void* /*scratch*/) {
    const auto& job = *static_cast<const bench::Job*>(data);
    const bool banded = job.half_bandwidth > 0;
    // A band column is addressed from its diagonal entry, which moves down one row with each column.
    job.jacobian(N_VGetArrayPointer_Serial(y), job.parameters,
                 banded ? SUNBandMatrix_Column(matrix, 0) : SUNDenseMatrix_Data(matrix),
                 banded ? SUNBandMatrix_LDim(matrix) - 1 : job.size);
    return 0;
}

bool solve(bench::Job& job, bool fused) {
    const int size = static_cast<int>(job.size);
    const int band = static_cast<int>(job.half_bandwidth);
    void* context = nullptr;
    SUNContext_Create(0, &context);
    SUNContext_ClearErrHandlers(context);
    void* y = N_VMake_Serial(size, job.final, context);
    N_VEnableFusedOps_Serial(y, static_cast<int>(fused));
    void* matrix = band > 0 ? SUNBandMatrix(size, band, band, context) : SUNDenseMatrix(size, size, context);
    void* solver = band > 0 ? SUNLinSol_Band(y, matrix, context) : SUNLinSol_Dense(y, matrix, context);
    void* cvode = CVodeCreate(bench::bdf_family, context);
    bool ok = CVodeInit(cvode, rates, 0, y) == 0 && CVodeSStolerances(cvode, job.rtol, job.atol) == 0 &&
              CVodeSetUserData(cvode, &job) == 0 && CVodeSetMaxNumSteps(cvode, bench::max_steps) == 0 &&
              CVodeSetLinearSolver(cvode, solver, matrix) == 0 && CVodeSetJacFn(cvode, jacobian) == 0;

    const auto run = [&] {
        std::copy_n(job.initial, size, job.final);
        double reached = 0;
        ok = CVodeReInit(cvode, 0, y) == 0 && CVode(cvode, job.end, y, &reached, bench::normal_task) == 0;
    };
    if (ok) job.seconds = bench::best_seconds(run, job.budget);
    CVodeGetNumSteps(cvode, &job.steps);

    CVodeFree(&cvode);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    N_VDestroy(y);
    SUNContext_Free(&context);
    return ok;
}

}  // namespace

extern "C" bool cvode(bench::Job* job) { return solve(*job, false); }
extern "C" bool cvode_fused(bench::Job* job) { return solve(*job, true); }
