// Step control around a step of Rodas5P, which compiler/steps/rosenbrock.cpp compiles for all but large models.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/rodas.hpp"
#include "runtime/solvers/rosenbrock_step.hpp"

namespace odec::runtime {
namespace {

class Rosenbrock final : public LoopingEngine<Rosenbrock> {
public:
    Rosenbrock(Problem& problem, const Tolerance& tolerance)
        : LoopingEngine("rodas5p", problem.info),
          problem_(problem),
          tolerance_(tolerance),
          step_(problem.size <= max_static_lu_size ? problem.find_kernel({.kind = KernelKind::Rosenbrock}) : nullptr),
          layout_(problem.size),
          now_(in_quads(layout_.size(Array::Result))),
          pending_(now_.size()) {
        if (step_ == nullptr) general_.emplace(problem, tolerance);
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) now_.swap(pending_);
        general_ ? general_->take(t, h, start_, pending_.data()) : take_compiled_step(t, h);
        ++problem_.stats.jacobian_evals;
        double* next = layout_.next.in(pending_.data());
        double error = *layout_.error.in(pending_.data());
        if (error <= 1 && problem_.info.has_branch_points && !problem_.admits(t + h, next)) error = infinity;
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error, rodas::estimate_order);
            return failure_by(error);
        }
        proposal_ = control_.after_success(h, error, rodas::estimate_order);
        return pass(next);
    }

    /// The polynomial of rodas::dense_change().
    void describe(Segment& segment) override {
        segment.reshape(4);
        segment.set_node(1, 1);
        for (std::size_t i = 0; i < layout_.n; ++i) {
            segment.coefficient(0)[i] = start_[i];
            segment.coefficient(1)[i] = candidate()[i] - start_[i];
            for (int row = 0; row < 3; ++row)
                segment.coefficient(row + 2)[i] = -layout_.dense[row].in(pending_.data())[i];
        }
    }

    [[nodiscard]] int starting_order() const override { return rodas::estimate_order; }

private:
    [[gnu::always_inline]] void take_compiled_step(double t, double h) {
        clock_[layout_.t] = t;
        clock_[layout_.step] = h;
        clock_[layout_.rtol] = tolerance_.relative();
        (*step_)(clock_.data(), start_, tolerance_.absolute(), pending_.data());
        problem_.stats.rhs_evals += rodas::stages + 1;
    }

    void begin(double, const double* x, double) override {
        std::copy_n(x, layout_.n, now_.begin());
        start_ = now_.data();
        control_.reset();
        if (general_) general_->reset();
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel* step_;
    std::optional<RosenbrockStep> general_;
    RosenbrockLayout layout_;
    ClockArray clock_;
    Vector now_, pending_;  // The results that hold the present state, and those of the step from it.
    PredictiveControl control_{ControlSettings{}};
};

}  // namespace

std::unique_ptr<Engine> make_rosenbrock(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Rosenbrock>(problem, tolerance);
}

}  // namespace odec::runtime
