// CVODE's BDF with KLU or GMRES. A process makes one run, so nothing is freed.
#include <algorithm>

#include "../sundials.hpp"
#include "klu.hpp"
#include "solvers.hpp"

namespace bench {
namespace {

constexpr int root_found = 2;
constexpr int no_preconditioner = 0;
constexpr int left_preconditioner = 1;

double* data(void* vector) { return N_VGetArrayPointer_Serial(vector); }
Model& model_in(void* user_data) { return *static_cast<Model*>(user_data); }

int checked(int status) {
    if (status < 0) throw std::runtime_error("CVODE failed");
    return status;
}

int rates(double t, void* y, void* out, void* model) {
    model_in(model).rates(t, data(y), data(out));
    return 0;
}

int conditions(double /*t*/, void* y, double* out, void* model) {
    std::transform(data(y), data(y) + model_in(model).thresholds(), out, [](double value) { return value - 1; });
    return 0;
}

int linearise(double /*t*/, void* y, void* /*f*/, void* model) {
    model_in(model).linearise(data(y));
    return 0;
}

int times(void* v, void* out, double /*t*/, void* /*y*/, void* /*f*/, void* model, void* /*scratch*/) {
    model_in(model).times(data(v), data(out));
    return 0;
}

Vector diagonal;

int prepare_jacobi(double /*t*/, void* y, void* /*f*/, int /*may_reuse*/, int* fresh, double /*gamma*/, void* model) {
    model_in(model).diagonal(data(y), diagonal.data());
    *fresh = 1;
    return 0;
}

int apply_jacobi(double /*t*/, void* /*y*/, void* /*f*/, void* residual, void* out, double gamma, double /*tolerance*/,
                 int /*side*/, void* /*model*/) {
    std::transform(diagonal.begin(), diagonal.end(), data(residual), data(out),
                   [gamma](double entry, double value) { return value / (1 - gamma * entry); });
    return 0;
}

struct Cvode {
    explicit Cvode(Model& solved, double tolerance) : model(solved), state(solved.initial()) {
        checked(SUNContext_Create(0, &context));
        y = N_VMake_Serial(static_cast<int>(state.size()), state.data(), context);
        checked(N_VEnableFusedOps_Serial(y, 1));
        memory = CVodeCreate(bdf_family, context);
        checked(CVodeInit(memory, rates, 0, y));
        checked(CVodeSStolerances(memory, tolerance, tolerance));
        checked(CVodeSetUserData(memory, &model));
        checked(CVodeSetMaxNumSteps(memory, max_steps));
        checked(CVodeRootInit(memory, model.thresholds(), conditions));
    }

    void run(const Request& request) {
        double t = 0;
        checked(CVodeSetStopTime(memory, model.switch_time()));
        std::vector<int> found(model.thresholds());
        for (const double end : request.times) {
            while (t < end) {
                if (checked(CVode(memory, end, y, &t, normal_task)) == root_found) {
                    checked(CVodeGetRootInfo(memory, found.data()));
                    for (int i = 0; i < model.thresholds(); ++i)
                        if (found[i] != 0) model.fire(i, state.data());
                    checked(CVodeReInit(memory, t, y));
                } else if (t == model.switch_time()) {
                    model.pass_switch();
                    checked(CVodeReInit(memory, t, y));
                }
            }
            request.write_row(t, state);
        }
    }

    Model& model;
    Vector state;
    void* context = nullptr;
    void* y = nullptr;
    void* memory = nullptr;
};

}  // namespace

void cvode_klu(Model& model, const Request& request) {
    Cvode cvode(model, request.tolerance);
    attach_klu(cvode.memory, cvode.context, model);
    cvode.run(request);
}

void cvode_gmres(Model& model, const Request& request, int dimension, bool jacobi) {
    Cvode cvode(model, request.tolerance);
    void* solver = SUNLinSol_SPGMR(cvode.y, jacobi ? left_preconditioner : no_preconditioner, dimension, cvode.context);
    checked(CVodeSetLinearSolver(cvode.memory, solver, nullptr));
    checked(CVodeSetJacTimes(cvode.memory, linearise, times));
    if (jacobi) {
        diagonal.resize(cvode.state.size());
        checked(CVodeSetPreconditioner(cvode.memory, prepare_jacobi, apply_jacobi));
    }
    cvode.run(request);
}

}  // namespace bench
