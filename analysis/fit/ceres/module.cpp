#include <ceres/cost_function.h>
#include <ceres/evaluation_callback.h>
#include <ceres/iteration_callback.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <glog/logging.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <memory>
#include <mutex>
#include <vector>

#include "analysis/fit/ceres/entry.hpp"

namespace {

using odec::fit::LeastSquares;

/// Evaluates all the residuals at once, before Ceres asks for them block by block.
struct Evaluation final : ceres::EvaluationCallback {
    explicit Evaluation(const LeastSquares& given)
        : task(given), residuals(given.unknowns + 1), jacobian(residuals.size() * given.width) {}

    void PrepareForEvaluation(bool wants_jacobian, bool /*is_new_point*/) override {
        is_valid =
            task.evaluate(task.context, task.position, residuals.data(), wants_jacobian ? jacobian.data() : nullptr);
    }

    const LeastSquares& task;
    std::vector<double> residuals, jacobian;
    bool is_valid = false;
};

class Residuals final : public ceres::CostFunction {
public:
    Residuals(const Evaluation& evaluation, int first, int count, std::vector<int> sizes)
        : evaluation_(evaluation), first_(first) {
        set_num_residuals(count);
        *mutable_parameter_block_sizes() = std::move(sizes);
    }

    bool Evaluate(const double* const* /*blocks*/, double* residuals, double** jacobians) const override {
        std::copy_n(evaluation_.residuals.begin() + first_, num_residuals(), residuals);
        for (std::ptrdiff_t row = 0; jacobians != nullptr && row < num_residuals(); ++row) {
            const double* entries = evaluation_.jacobian.data() + (first_ + row) * evaluation_.task.width;
            for (std::size_t block = 0; block < parameter_block_sizes().size(); ++block) {
                const int size = parameter_block_sizes()[block];
                if (jacobians[block] != nullptr) std::copy_n(entries, size, jacobians[block] + row * size);
                entries += size;
            }
        }
        return evaluation_.is_valid;
    }

private:
    const Evaluation& evaluation_;
    int first_;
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

void odec_ceres_minimise_2(const LeastSquares* task) {
    // Ceres reports through glog, on standard error. A host that uses glog itself keeps its settings.
    static std::once_flag is_silenced;
    std::call_once(is_silenced, [] {
        if (!google::IsGoogleLoggingInitialized()) FLAGS_minloglevel = google::GLOG_FATAL;
    });

    Evaluation evaluation(*task);
    std::deque<Residuals> parts;
    ceres::Problem::Options setup;
    setup.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    setup.evaluation_callback = &evaluation;
    ceres::Problem problem(setup);
    const auto order = std::make_shared<ceres::ParameterBlockOrdering>();
    const int shared = task->sizes[0];
    for (int block = 0, first = 0; block < task->blocks; first += task->sizes[block++]) {
        const int size = task->sizes[block];
        double* own = task->position + first;
        problem.AddResidualBlock(
            &parts.emplace_back(evaluation, first, size, block == 0 ? std::vector{size} : std::vector{shared, size}),
            nullptr, block == 0 ? std::vector{own} : std::vector{task->position, own});
        order->AddElementToGroup(own, block == 0 ? 1 : 0);
        for (int i = 0; i < size; ++i) {
            if (std::isfinite(task->lower[first + i])) problem.SetParameterLowerBound(own, i, task->lower[first + i]);
            if (std::isfinite(task->upper[first + i])) problem.SetParameterUpperBound(own, i, task->upper[first + i]);
        }
    }
    problem.AddResidualBlock(&parts.emplace_back(evaluation, task->unknowns, 1, std::vector{shared}), nullptr,
                             task->position);

    Watcher watcher(*task);
    ceres::Solver::Options options;
    options.linear_solver_type = task->blocks > 1 ? ceres::DENSE_SCHUR : ceres::DENSE_QR;
    if (task->blocks > 1) options.linear_solver_ordering = order;
    // Where Cholesky's method fails, more damping helps.
    options.max_num_consecutive_invalid_steps = std::numeric_limits<int>::max();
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
