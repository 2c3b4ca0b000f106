// ESIMM: symmetric second-order steps from several past points to the new one, extrapolated. Order 2 is one such step.
#include "runtime/formulas/esimm.hpp"

#include <deque>

#include "runtime/schemes/scheme.hpp"
#include "runtime/solvers/implicit_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int usual_iterations = 3;
constexpr int most_iterations = 20;

class Esimm final : public Scheme {
public:
    Esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          order_(plan.method.digit),
          is_full_(plan.method.family == Family::EsimmFull),
          request_{.kind = KernelKind::Cd, .order = usual_iterations, .cd_order = plan.cd_order},
          stages_(std::max(order_ - 1, 3), Vector(n_ + 1)),
          work_(n_),
          cubic_(problem) {
        needs_ = {.points = order_ - 1, .capacity = std::max(order_ + 1, 4)};
        if (plan.base == Base::Midpoint) {
            for (std::size_t i = 0; i < stages_.size(); ++i) solvers_.emplace_back(problem, false);
            return;
        }
        needs_.stability_limit = 1;
        needs_.loop = {.kind = is_full_ ? FixedScheme::Kind::EsimmFull : FixedScheme::Kind::Esimm,
                       .points = order_ - 1};
    }

    void reset() override {
        for (ImplicitSolver& solver : solvers_) solver.reset();
    }

    bool step(const History& past, double t, double h, Estimate* estimate) override {
        const int order = std::min(order_, past.count() + 1);
        const Weights<double> nodes = past.nodes(h);
        is_controlled_ = estimate != nullptr;
        for (int i = 1; i < order; ++i) {
            if (!basic_step(i - 1, t + (nodes[i] + 1) * h, -nodes[i] * h, past.x(i))) return false;
        }
        is_full_ ? cascade(order, nodes, past.x(0)) : combine(order, nodes, past.x(0));
        if (estimate == nullptr) return true;
        if (order > 2) {
            combine(order - 1, nodes, work_.data());
        } else if (basic_step(1, t, h / 2, past.x(1)) && basic_step(2, t + h / 2, h / 2, stages_[1].data())) {
            std::copy_n(stages_[2].begin(), n_, work_.begin());
        } else {
            return false;
        }
        add_scaled(work_.data(), -1, past.x(0), n_);
        // Two half steps have a quarter of the error of a whole one.
        *estimate = {tolerance_.norm(work_.data(), past.x(1), past.x(0)) * (order > 2 ? 1 : 4.0 / 3),
                     std::max(order - 1, 2)};
        return problem_.admits(t + h, past.x(0));
    }

    void describe(const History& past, Segment& segment) override {
        past.count() < 4 ? cubic_.describe(past, segment) : past.describe(past.count(), segment);
    }

private:
    bool basic_step(int stage, double t, double h, const double* from) {
        return solvers_.empty() ? cd_step(t, h, from, stages_[stage]) : midpoint_step(stage, t, h, from);
    }

    bool cd_step(double t, double h, const double* from, Vector& to) {
        const std::array clock{t, h};
        if (cd_ == nullptr) cd_ = &problem_.kernel(request_);
        ++problem_.stats.rhs_evals;
        (*cd_)(clock.data(), from, tolerance_.absolute(), to.data());
        if (to[n_] != 0 && !is_controlled_) {
            KernelRequest longer = request_;
            longer.order = most_iterations;
            problem_.kernel(longer)(clock.data(), from, tolerance_.absolute(), to.data());
        }
        return to[n_] == 0;
    }

    bool midpoint_step(int stage, double t, double h, const double* from) {
        double* middle = stages_[stage].data();
        tolerance_.weights(from, work_.data());
        const ImplicitSolver::Equation equation{t + h / 2, h / 2, from, work_.data(), 0.005};
        ImplicitSolver& solver = solvers_[stage];
        if (!solver.solve(equation, from, middle) &&
            (is_controlled_ || !solver.solve_persistently(equation, from, middle))) {
            return false;
        }
        for (std::size_t i = 0; i < n_; ++i) middle[i] += middle[i] - from[i];
        return true;
    }

    void combine(int order, const Weights<double>& nodes, double* out) const {
        const Weights<double> k = esimm_weights<double>(order, nodes);
        std::copy_n(stages_[0].begin(), n_, out);
        for (int i = 2; i < order; ++i) add_difference(out, k[i], stages_[i - 1].data(), stages_[0].data(), n_);
    }

    void cascade(int order, const Weights<double>& nodes, double* out) const {
        const auto table = esimm_cascade_table<double>(order, nodes);
        std::array<double, max_esimm_order> changes{};
        for (std::size_t i = 0; i < n_; ++i) {
            for (int s = 0; s < order - 1; ++s) changes[s] = stages_[s][i] - stages_[0][i];
            out[i] = stages_[0][i] + esimm_cascade<double, double>(table, changes);
        }
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    int order_;
    bool is_full_;
    bool is_controlled_ = false;
    KernelRequest request_;
    Kernel* cd_ = nullptr;
    std::deque<ImplicitSolver> solvers_;  // For the midpoint rule: each stage has its own step, and so its own matrix.
    std::vector<Vector> stages_;
    Vector work_;
    CubicOutput cubic_;
};

}  // namespace

std::unique_ptr<Scheme> make_esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Esimm>(plan, problem, tolerance);
}

}  // namespace odec::runtime
