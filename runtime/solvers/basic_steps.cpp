#include "runtime/solvers/basic_steps.hpp"

#include "runtime/formulas/composition.hpp"

namespace odec::runtime {
namespace {

constexpr int usual_iterations = 3;
constexpr int most_iterations = 20;

}  // namespace

BasicSteps::BasicSteps(const Plan& plan, Problem& problem, const Tolerance& tolerance, int stages, bool is_persistent)
    : problem_(problem),
      tolerance_(tolerance),
      is_persistent_(is_persistent),
      fractions_(composition(plan.basic_order)),
      layout_(problem.size, stages),
      single_layout_(problem.size, 1),
      request_{.kind = KernelKind::Cd, .order = usual_iterations, .cd_order = plan.cd_order},
      results_(layout_.size(Array::Result)),
      work_(single_layout_.size(Array::Result)),
      reached_(fractions_.size() > 1 ? in_quads(problem.size) : 0) {
    if (plan.base == Base::Midpoint) {
        for (int stage = 0; stage < stages; ++stage) solvers_.emplace_back(problem, false);
    } else if (!is_persistent) {
        KernelRequest all = request_;
        all.stages = stages;
        together_ = problem.find_kernel(all);
    }
}

void BasicSteps::reset() {
    for (ImplicitSolver& solver : solvers_) solver.reset();
}

void BasicSteps::prepare() {
    for (ImplicitSolver& solver : solvers_) solver.prepare();
    if (!solvers_.empty()) return;
    single_ = &problem_.kernel(request_);
    if (is_persistent_) longer();
}

Kernel& BasicSteps::longer() {
    if (longer_ == nullptr) {
        KernelRequest request = request_;
        request.order = most_iterations;
        longer_ = &problem_.kernel(request);
    }
    return *longer_;
}

bool BasicSteps::take_in_turn(const double* starts, int count) {
    for (int stage = 0; stage < count; ++stage) {
        if (!take(stage, layout_.x(stage).in(starts))) return false;
    }
    return true;
}

bool BasicSteps::take(int stage, const double* start) {
    double t = clock_[layout_.times[stage]];
    double* end = layout_.next(stage).in(results_.data());
    for (std::size_t k = 0;; start = reached_.data()) {
        const double h = fractions_[k].high * clock_[layout_.steps[stage]];
        if (!(solvers_.empty() ? cd_step(t, h, start, end) : midpoint_step(solvers_[stage], t, h, start, end)))
            return false;
        if (++k == fractions_.size()) return true;
        std::copy_n(end, layout_.n, reached_.begin());
        t += h;
    }
}

bool BasicSteps::cd_step(double t, double h, const double* start, double* end) {
    single_clock_[single_layout_.times] = t;
    single_clock_[single_layout_.steps] = h;
    const auto solves = [&](Kernel& kernel) {
        kernel(single_clock_.data(), start, tolerance_.absolute(), work_.data());
        std::copy_n(single_layout_.next(0).in(work_.data()), layout_.n, end);
        return *single_layout_.unsolved.in(work_.data()) == 0;
    };
    if (single_ == nullptr) single_ = &problem_.kernel(request_);
    ++problem_.stats.rhs_evals;
    if (solves(*single_)) return true;
    return is_persistent_ && solves(longer());
}

bool BasicSteps::midpoint_step(ImplicitSolver& solver, double t, double h, const double* start, double* end) {
    tolerance_.weights(start, work_.data());
    const ImplicitSolver::Equation middle{t + h / 2, h / 2, start, work_.data(), 0.005};
    if (!solver.solve(middle, start, end) && !(is_persistent_ && solver.solve_persistently(middle, start, end)))
        return false;
    for (std::size_t i = 0; i < layout_.n; ++i) end[i] += end[i] - start[i];
    return true;
}

}  // namespace odec::runtime
