// CVODE's BDF with its dense or band solver, from the optimised SUNDIALS 7 in the scikit-sundae wheel.
#include <algorithm>

#include "job.hpp"
#include "timing.hpp"

// The wheel ships no headers. Its indices are 32 bits wide, and every object is an opaque pointer.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
int SUNContext_Create(int communicator, void** context);
int SUNContext_ClearErrHandlers(void* context);
int SUNContext_Free(void** context);
void* N_VMake_Serial(int size, double* data, void* context);
double* N_VGetArrayPointer_Serial(void* vector);
int N_VEnableFusedOps_Serial(void* vector, int enable);
void N_VDestroy(void* vector);
void* SUNDenseMatrix(int rows, int columns, void* context);
double* SUNDenseMatrix_Data(void* matrix);
void* SUNBandMatrix(int size, int upper, int lower, void* context);
double* SUNBandMatrix_Column(void* matrix, int column);
int SUNBandMatrix_LDim(void* matrix);
void SUNMatDestroy(void* matrix);
void* SUNLinSol_Dense(void* vector, void* matrix, void* context);
void* SUNLinSol_Band(void* vector, void* matrix, void* context);
int SUNLinSolFree(void* solver);
void* CVodeCreate(int family, void* context);
int CVodeInit(void* cvode, int (*rates)(double, void*, void*, void*), double start, void* y);
int CVodeReInit(void* cvode, double start, void* y);
int CVodeSStolerances(void* cvode, double rtol, double atol);
int CVodeSetUserData(void* cvode, void* data);
int CVodeSetMaxNumSteps(void* cvode, long steps);
int CVodeSetLinearSolver(void* cvode, void* solver, void* matrix);
int CVodeSetJacFn(void* cvode, int (*jacobian)(double, void*, void*, void*, void*, void*, void*, void*));
int CVode(void* cvode, double end, void* y, double* reached, int task);
int CVodeGetNumSteps(void* cvode, long* steps);
void CVodeFree(void** cvode);
}
// NOLINTEND(readability-identifier-naming)

namespace {

constexpr int bdf_family = 2;
constexpr int normal_task = 1;
constexpr long max_steps = 1'000'000;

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
    void* cvode = CVodeCreate(bdf_family, context);
    bool ok = CVodeInit(cvode, rates, 0, y) == 0 && CVodeSStolerances(cvode, job.rtol, job.atol) == 0 &&
              CVodeSetUserData(cvode, &job) == 0 && CVodeSetMaxNumSteps(cvode, max_steps) == 0 &&
              CVodeSetLinearSolver(cvode, solver, matrix) == 0 && CVodeSetJacFn(cvode, jacobian) == 0;

    const auto run = [&] {
        std::copy_n(job.initial, size, job.final);
        double reached = 0;
        ok = CVodeReInit(cvode, 0, y) == 0 && CVode(cvode, job.end, y, &reached, normal_task) == 0;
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
