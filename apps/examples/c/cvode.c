/* Hands a model's compiled f and Jacobian to CVODE (SUNDIALS 6), and prints the state at t = 40. */
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <odec/odec.h>
#include <stdio.h>
#include <sunlinsol/sunlinsol_dense.h>

static int f(double t, N_Vector x, N_Vector out, void* equations) {
    return odec_equations_f(equations, t, NV_DATA_S(x), NV_DATA_S(out));
}

static int jacobian(double t, N_Vector x, N_Vector fx, SUNMatrix out, void* equations, N_Vector work1, N_Vector work2,
                    N_Vector work3) {
    (void)fx, (void)work1, (void)work2, (void)work3;
    const odec_status status = odec_equations_jacobian(equations, t, NV_DATA_S(x), SM_DATA_D(out));
    /* odec writes row after row, and CVODE reads column after column. */
    for (sunindextype i = 0; i < SM_ROWS_D(out); ++i) {
        for (sunindextype j = 0; j < i; ++j) {
            const double kept = SM_ELEMENT_D(out, i, j);
            SM_ELEMENT_D(out, i, j) = SM_ELEMENT_D(out, j, i);
            SM_ELEMENT_D(out, j, i) = kept;
        }
    }
    return status;
}

int main(int argc, char** argv) {
    odec_report* report = odec_report_new();
    odec_model* model = NULL;
    odec_equations* equations = NULL;
    if (odec_compile_file(argc > 1 ? argv[1] : "robertson.ode", NULL, &model, report) != ODEC_OK ||
        odec_equations_new(model, &equations, report) != ODEC_OK) {
        fprintf(stderr, "%s\n", odec_report_message(report));
        return 1;
    }
    const sunindextype n = (sunindextype)odec_model_count(model, ODEC_STATES);

    SUNContext context = NULL;
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(SUN_COMM_NULL, &context);
#else
    SUNContext_Create(NULL, &context);
#endif
    N_Vector x = N_VNew_Serial(n, context);
    SUNMatrix matrix = SUNDenseMatrix(n, n, context);
    SUNLinearSolver solver = SUNLinSol_Dense(x, matrix, context);
    odec_equations_initial_state(equations, NV_DATA_S(x));

    void* cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, f, 0, x);
    CVodeSetUserData(cvode, equations);
    CVodeSStolerances(cvode, 1e-8, 1e-12);
    CVodeSetLinearSolver(cvode, solver, matrix);
    CVodeSetJacFn(cvode, jacobian);

    double t = 0;
    const int failed = CVode(cvode, 40, x, &t, CV_NORMAL) < 0;
    for (sunindextype i = 0; i < n && !failed; ++i) {
        printf("%s = %.6e\n", odec_model_name(model, ODEC_STATES, (size_t)i), NV_Ith_S(x, i));
    }

    CVodeFree(&cvode);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    N_VDestroy(x);
    SUNContext_Free(&context);
    odec_equations_free(equations);
    odec_model_free(model);
    odec_report_free(report);
    return failed;
}
