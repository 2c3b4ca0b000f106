// Step control around a step of Rodas5P, which compiler/steps/rosenbrock.cpp compiles for all but large models.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/rodas.hpp"
#include "runtime/solvers/rosenbrock_step.hpp"
#include "runtime/support/assert.hpp"

namespace odec::runtime {
namespace {

class Rosenbrock final : public LoopingEngine<Rosenbrock> {
public:
    Rosenbrock(Problem& problem, const Tolerance& tolerance)
        : LoopingEngine("rodas5p", problem.info),
          problem_(problem),
          tolerance_(tolerance),
          step_(problem.size <= max_static_lu_size ? problem.find_kernel({.kind = KernelKind::Rosenbrock}) : nullptr),
          layout_(problem.size, problem.info.screened),
          now_(in_quads(layout_.size(Array::Result))),
          pending_(now_.size()) {
        if (step_ == nullptr) general_.emplace(problem, tolerance);
        if (step_ != nullptr) lane_request_ = {.kind = KernelKind::Rosenbrock};
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) now_.swap(pending_);
        general_ ? take_general_step(t, h) : take_compiled_step(t, h);
        const double error = *layout_.error.in(pending_.data());
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error, rodas::estimate_order);
            return failure_by(error);
        }
        proposal_ = *layout_.proposal.in(pending_.data());
        control_.rule.remember(rodas::control, h, error);
        return pass(layout_.next.in(pending_.data()), !general_ && *layout_.excess.in(pending_.data()) <= 0,
                    *layout_.is_clear.in(pending_.data()) != 0);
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

    void prepare() override {
        if (general_) general_->prepare();
    }

    [[nodiscard]] int starting_order() const override { return rodas::estimate_order; }

    [[nodiscard]] Frame lane_frame(std::size_t width) override { return Frame(layout_, width); }

    bool offer(const RoutineRun<double>& run, RoutineSizes sizes, const Lane& lane) override {
        if (lane.kind != KernelKind::Rosenbrock || general_) return false;
        lane.write_bounds(run, sizes, layout_.n);
        write_clock(start_time(run), run.step, lane.kernel);
        lane.kernel.write(layout_.x, state());
        lane.kernel.write(layout_.atol, tolerance_.absolute());
        offered_ = &lane.kernel;
        return true;
    }

    [[nodiscard]] bool can_stay_in_lane() const override { return true; }

    RoutineRun<double> leave_lane(const Lane& left) override {
        const RoutineRun<double> run = left.read_run();
        const std::int64_t routine_steps = static_cast<std::int64_t>(run.steps_taken) - problem_.stats.steps;
        if (routine_steps == 0) return run;
        const LaneView& lane = left.kernel;
        if (goes_on_from_candidate()) now_.swap(pending_);
        lane.read(layout_.x, layout_.next.in(now_.data()));
        control_.rule = {lane[layout_.last_step], lane[layout_.last_error], lane[layout_.max_factor]};
        proposal_ = std::abs(lane[layout_.step]);
        count(routine_steps);
        return run;
    }

private:
    template <class Clock>
    [[gnu::always_inline]] void write_clock(double t, double h, Clock& clock) const {
        clock[layout_.t] = t;
        clock[layout_.step] = h;
        clock[layout_.rtol] = tolerance_.relative();
        clock[layout_.last_step] = control_.rule.last_step;
        clock[layout_.last_error] = control_.rule.last_error;
        clock[layout_.max_factor] = control_.rule.max_factor;
        problem_.ranges.write(layout_, clock);
    }

    void count(std::int64_t compiled_steps) {
        problem_.stats.rhs_evals += compiled_steps * (rodas::stages + (info_.has_branch_points ? 2 : 1));
        problem_.stats.jacobian_evals += compiled_steps;
    }

    [[gnu::always_inline]] void take_compiled_step(double t, double h) {
        if (const LaneView* lane = std::exchange(offered_, nullptr)) {
            ODEC_ASSERT((*lane)[layout_.step] == h);
            lane->read(ResultField{0, layout_.size(Array::Result)}, pending_.data());
        } else {
            write_clock(t, h, clock_);
            (*step_)(clock_.data(), start_, tolerance_.absolute(), pending_.data());
        }
        count(1);
    }

    void take_general_step(double t, double h) {
        general_->take(t, h, start_, pending_.data());  // NOLINT(bugprone-unchecked-optional-access): the caller has.
        ++problem_.stats.jacobian_evals;
        double& error = *layout_.error.in(pending_.data());
        if (error <= 1 && !problem_.admits(t + h, layout_.next.in(pending_.data()))) error = infinity;
        *layout_.proposal.in(pending_.data()) =
            std::abs(h) * control_.rule.factor(rodas::control, h, error, rodas::estimate_order);
    }

    void begin(double, const double* x, double) override {
        std::copy_n(x, layout_.n, now_.begin());
        start_ = now_.data();
        control_.reset();
        offered_ = nullptr;
        if (general_) general_->reset();
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel* step_;
    std::optional<RosenbrockStep> general_;
    RosenbrockLayout layout_;
    ClockArray clock_;
    Vector now_, pending_;  // The results that hold the present state, and those of the step from it.
    PredictiveControl control_{rodas::control};
    const LaneView* offered_ = nullptr;
};

}  // namespace

std::unique_ptr<Engine> make_rosenbrock(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Rosenbrock>(problem, tolerance);
}

}  // namespace odec::runtime
