#include <ceres/cost_function.h>
#include <ceres/iteration_callback.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <glog/logging.h>

#include <cmath>
#include <limits>
#include <mutex>

#include "analysis/fit/ceres/entry.hpp"

namespace {

using odec::fit::LeastSquares;

class Residuals final : public ceres::CostFunction {
public:
    explicit Residuals(const LeastSquares& task) : task_(task) {
        set_num_residuals(task.residuals);
        mutable_parameter_block_sizes()->push_back(task.unknowns);
    }

    bool Evaluate(const double* const* blocks, double* residuals, double** jacobians) const override {
        return task_.evaluate(task_.context, blocks[0], residuals, jacobians != nullptr ? jacobians[0] : nullptr);
    }

private:
    const LeastSquares& task_;
};

class Watcher final : public ceres::IterationCallback {
public:
    explicit Watcher(const LeastSquares& task) : task_(task) {}

    ceres::CallbackReturnType operator()(const ceres::IterationSummary& /*summary*/) override {
        return task_.goes_on(task_.context) ? ceres::SOLVER_CONTINUE : ceres::SOLVER_TERMINATE_SUCCESSFULLY;
    }

private:
    const LeastSquares& task_;
};

}  // namespace

void odec_ceres_minimise_1(const LeastSquares* task) {
    // Ceres reports through glog, on standard error. A host that uses glog itself keeps its settings.
    static std::once_flag is_silenced;
    std::call_once(is_silenced, [] {
        if (!google::IsGoogleLoggingInitialized()) FLAGS_minloglevel = google::GLOG_FATAL;
    });

    Residuals residuals(*task);
    ceres::Problem::Options ownership;
    ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    ceres::Problem problem(ownership);
    problem.AddResidualBlock(&residuals, nullptr, task->position);
    for (int i = 0; i < task->unknowns; ++i) {
        if (std::isfinite(task->lower[i])) problem.SetParameterLowerBound(task->position, i, task->lower[i]);
        if (std::isfinite(task->upper[i])) problem.SetParameterUpperBound(task->position, i, task->upper[i]);
    }

    Watcher watcher(*task);
    ceres::Solver::Options options;
    options.linear_solver_type = ceres::DENSE_QR;
    options.dense_linear_algebra_library_type = ceres::EIGEN;
    options.logging_type = ceres::SILENT;
    options.callbacks.push_back(&watcher);
    // The caller knows the solver's error, so it decides when to stop.
    options.max_num_iterations = std::numeric_limits<int>::max();
    options.function_tolerance = 0;
    options.gradient_tolerance = 0;
    options.parameter_tolerance = 1e-14;
    options.max_num_line_search_step_size_iterations = 0;
    options.initial_trust_region_radius = task->first_radius;
    options.min_trust_region_radius = std::numeric_limits<double>::min();
    options.max_trust_region_radius = std::numeric_limits<double>::max();
    options.jacobi_scaling = false;
    options.min_lm_diagonal = task->is_scale_free ? 1e-100 : 1;
    options.max_lm_diagonal = task->is_scale_free ? 1e200 : 1;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem, &summary);
}
