// Runs a model: steps, events and rows, the same for every method.
//
// driver.cpp has the calls, flow.cpp the loop for differential equations, sampled.cpp that for maps and noise,
// rewind.cpp the way back, and host.cpp what only a host asks for.
#pragma once

#include <functional>

#include "runtime/driver/budget.hpp"
#include "runtime/driver/checkpoint.hpp"
#include "runtime/driver/reversal.hpp"
#include "runtime/driver/rows.hpp"
#include "runtime/events/scanner.hpp"
#include "runtime/events/spike.hpp"
#include "runtime/stepping/fine_stepper.hpp"

namespace odec::runtime {

class Driver {
public:
    using FineStepperMaker = std::function<std::unique_ptr<FineStepper>(Problem&)>;

    /// Unless a maker is given, the stepper follows from the plan.
    Driver(const System& system, Plan plan, Limits limits, const FineStepperMaker& make_fine = {});
    Driver(const Driver&) = delete;
    Driver& operator=(const Driver&) = delete;
    ~Driver() = default;

    [[nodiscard]] Problem& problem() { return problem_; }
    [[nodiscard]] bool may_change_engine() const {
        return plan_.method.family == Family::Auto && !plan_.step && !problem_.info.is_sampled();
    }
    [[nodiscard]] Stepper& stepper() { return *regimes_[0].stepper; }
    [[nodiscard]] const Tolerance& tolerance() const { return tolerance_control_.tolerance(); }
    void observe_events(EventObserver observer);
    void observe_path(PathObserver observer) { writer_.on_path = std::move(observer); }
    /// Counts time spent before the run against its timeout.
    void charge(double seconds) { budget_.charge(seconds); }

    /// Begins a run with the problem's present parameters.
    void start(double t, const double* x, double end);
    /// After a start, goes on from a later point, which has been reached elsewhere, with the present parameters.
    void take_over(double t, const double* x, const LyapunovVectors::State& vectors);
    [[nodiscard]] bool has_run_smoothly() const { return restarted_.high == problem_.start_time; }
    /// These say whether the run can go on.
    bool step();
    bool advance_to(double time);
    void finish(const Rows& rows, const RowCallback& on_row);

    /// finish() in pieces, so that several runs can share the lanes of a kernel.
    void open(const Rows& rows, const RowCallback& on_row) { open(rows, on_row, end_); }
    /// Likewise for the part of the run up to a time, within which the rows lie. It can be opened again from there.
    void open(const Rows& rows, const RowCallback& on_row, double until);
    void run_until_closed() {
        while (is_open_) proceed(budget_.work_left());
    }
    /// Gives up the rows, as after an exception from a callback.
    void close() { is_open_ = false; }
    [[nodiscard]] bool is_open() const { return is_open_; }
    std::int64_t offer(const Lane& lane);
    void proceed(std::int64_t most_steps);
    /// The lane has located a mark in a step that is otherwise routine. False if that is left to the scanner after all.
    bool pass_mark(const LocatedCrossing& mark, Time start, double step);
    /// It has evaluated the next row in such a step. False if the driver must take the step after all.
    bool pass_row(const Lane& lane);
    /// Whether a component must see every step that a loop would take.
    [[nodiscard]] bool stops_for_components() const {
        const std::vector<Component*>& all = problem_.components;
        if (all.empty()) return false;
        if (!std::ranges::all_of(all, &Component::keeps_tangents)) return true;
        // Without error control, the tangents of a gradient need nothing.
        return vectors_ != nullptr ? !stepper_->loops_with_vectors() : !plan_.step && !problem_.info.is_sampled();
    }
    [[nodiscard]] bool must_see_next_step() const { return !is_running() || !can_screen(); }

    /// For a model with Lyapunov vectors. The first applies from the next start, and the second is for the end of a
    /// run.
    void average_from(std::optional<double> time) { vectors_->average_from = time; }
    [[nodiscard]] Vector exponents() { return vectors_->exponents(time(), copy_of_state()); }

    /// Goes on from another state, or with other parameters.
    void disturb(const double* x) { note_change(Change::Abrupt, x); }
    /// Goes on with parameters that have moved smoothly.
    void feed();

    /// These three are for between calls. The first makes all the kernels, engines and solvers that the run could need.
    void prepare();
    /// The copy grows in that pool. Error-controlled steps start afresh here, as they will after each restore.
    void save(Checkpoint& into, Pool* pool = nullptr);
    /// The checkpoint may be that of another driver with the same system and plan.
    void restore(const Checkpoint& saved);

    [[nodiscard]] double time() const { return stepper_->time().high; }
    [[nodiscard]] const double* state() const;
    [[nodiscard]] const Vector& row_at(double t, const double* x) { return writer_.row_at(t, x); }
    [[nodiscard]] Status status() const { return status_; }
    [[nodiscard]] Outcome outcome() const;

private:
    /// Engines keep their kernels, so each regime of the problem has a stepper of its own.
    struct Regime {
        std::unique_ptr<Stepper> stepper;
        bool is_started = false;
    };

    struct Interruption {};

    /// A Failure ends the run.
    template <class Work>
    void guarded(Work work) {
        try {
            if (is_running()) work();
        } catch (const Failure& failure) {
            status_ = Status::Failed;
            message_ = failure.what();
        }
    }
    [[nodiscard]] bool is_running() const { return status_ == Status::Done; }
    [[nodiscard]] bool is_at(double time) const { return stepper_->time().until(time) == 0; }
    double* copy_of_state() { return std::copy_n(stepper_->state(), problem_.size, x_.data()) - problem_.size; }

    std::unique_ptr<Stepper> make_stepper();
    void set_out(double t, const double* x);
    bool begin_call();
    bool end_call();
    void close_if_over();
    void head_for(double time);
    void note_change(Change kind, const double* x);
    void apply_change(Change kind = Change::Abrupt);
    void advance_back_to(double time);
    Regime& present_regime();
    void prepare_regime(const Surfaces& surfaces);
    void take_down(Checkpoint& into, Pool* pool);
    void restart(Time t);
    void resume(Time t, const Events::Reaction& reaction);
    void spend(std::int64_t work);
    void heed_limits(double t, const double* x);
    [[nodiscard]] double fraction_done(double t) const;
    [[nodiscard]] Failure spent(Option limit) { return spent(limit, time(), stepper_->state()); }
    [[nodiscard]] Failure spent(Option limit, double t, const double* x);

    void advance(double limit, std::int64_t most_steps) {
        if (stops_for_components()) most_steps = 1;
        if (vectors_ != nullptr) return advance_with_vectors(limit, most_steps);
        problem_.info.is_sampled() ? advance_sampled(limit, most_steps) : advance_flow(limit, most_steps);
    }
    void advance_with_vectors(double limit, std::int64_t most_steps);
    [[nodiscard]] double end_of_transient(double limit) const;
    void advance_flow(double limit, std::int64_t most_steps);
    bool pass_imminent_breakpoints(double limit);
    [[nodiscard]] double landing(double limit) const;
    [[nodiscard]] Reach reach(double limit, std::int64_t most_steps, bool heeds_rows = true);
    [[nodiscard]] bool can_screen() const;
    std::int64_t take_steps(const Reach& reach);
    void record_step(double limit);
    Scanner::Result begin_scan(const Reach& reach, std::int64_t taken);
    void review_tolerance(Scanner::Result found);
    bool pass_crossings(Scanner::Result found, double limit);
    bool pass_reached_breakpoints(bool is_whole_step, double limit);
    void pass_breakpoint();
    bool refine_row(std::optional<std::int64_t> index, std::span<double> row);
    void write_rows(bool is_whole_step);
    void arrive(double limit);

    void advance_sampled(double limit, std::int64_t most_steps);
    bool sample_events();

    const RunState& present_state();
    void restore(const RunState& saved);
    void open_journal();
    void rewind();
    void replay(double goal);

    const Plan plan_;
    Problem problem_;
    RunState run_;
    Components components_;
    LyapunovVectors* vectors_ = components_.vectors();
    ToleranceControl tolerance_control_;
    Budget budget_;
    std::vector<Regime> regimes_;
    Stepper* stepper_ = nullptr;
    FineStepper* fine_ = nullptr;
    mutable RowWriter writer_;
    std::optional<Events> events_;
    std::optional<Scanner> scanner_;
    std::optional<Spike> spike_;
    std::optional<Reversal> reversal_;
    Journal journal_;

    Vector x_;  // The state is changed here, and the run then restarts from it.
    Vector first_x_;
    mutable Vector clamped_;
    double end_ = 0;
    double until_ = 0;  // The rows that are open end here.
    Time restarted_;
    bool is_open_ = false;     // Rows are being written.
    bool is_checked_ = false;  // f has been seen to exist at the present point.
    bool is_replaying_ = false;
    Status status_ = Status::Done;
    std::string message_;
};

}  // namespace odec::runtime
