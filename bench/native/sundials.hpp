// The optimised SUNDIALS 7.9 of the scikit-sundae wheel, which ships no headers.
// Its indices are 32 bits wide, and every object is an opaque pointer.
#pragma once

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
void* SUNSparseMatrix(int rows, int columns, int entries, int layout, void* context);
double* SUNSparseMatrix_Data(void* matrix);
int* SUNSparseMatrix_IndexPointers(void* matrix);
int* SUNSparseMatrix_IndexValues(void* matrix);
void SUNMatDestroy(void* matrix);
void* SUNLinSol_Dense(void* vector, void* matrix, void* context);
void* SUNLinSol_Band(void* vector, void* matrix, void* context);
void* SUNLinSol_SPGMR(void* vector, int preconditioning, int dimension, void* context);
void* SUNLinSolNewEmpty(void* context);
int SUNLinSolFree(void* solver);
void* CVodeCreate(int family, void* context);
int CVodeInit(void* cvode, int (*rates)(double, void*, void*, void*), double start, void* y);
int CVodeReInit(void* cvode, double start, void* y);
int CVodeSStolerances(void* cvode, double rtol, double atol);
int CVodeSetUserData(void* cvode, void* data);
int CVodeSetMaxNumSteps(void* cvode, long steps);
int CVodeSetLinearSolver(void* cvode, void* solver, void* matrix);
int CVodeSetJacFn(void* cvode, int (*jacobian)(double, void*, void*, void*, void*, void*, void*, void*));
int CVodeSetJacTimes(void* cvode, int (*prepare)(double, void*, void*, void*),
                     int (*times)(void*, void*, double, void*, void*, void*, void*));
int CVodeSetPreconditioner(void* cvode, int (*prepare)(double, void*, void*, int, int*, double, void*),
                           int (*solve)(double, void*, void*, void*, void*, double, double, int, void*));
int CVodeSetStopTime(void* cvode, double stop);
int CVodeRootInit(void* cvode, int count, int (*conditions)(double, void*, double*, void*));
int CVodeGetRootInfo(void* cvode, int* found);
int CVode(void* cvode, double end, void* y, double* reached, int task);
int CVodeGetNumSteps(void* cvode, long* steps);
void CVodeFree(void** cvode);
}
// NOLINTEND(readability-identifier-naming)

namespace bench {

constexpr int bdf_family = 2;
constexpr int normal_task = 1;
constexpr long max_steps = 1'000'000;

}  // namespace bench
