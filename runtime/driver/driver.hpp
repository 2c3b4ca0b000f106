// Runs a model: steps, events and rows, the same for every method.
#pragma once

#include <chrono>

#include "runtime/driver/journal.hpp"
#include "runtime/driver/rows.hpp"
#include "runtime/events/events.hpp"
#include "runtime/events/scanner.hpp"
#include "runtime/events/spike.hpp"
#include "runtime/events/sticking.hpp"

namespace odec::runtime {

struct Limits {
    std::optional<std::int64_t> max_steps;
    std::optional<double> timeout;
    std::function<bool(double time, double fraction)> progress;
};

class Driver {
public:
    Driver(const System& system, Plan plan, Limits limits);
    Driver(const Driver&) = delete;
    Driver& operator=(const Driver&) = delete;
    ~Driver() = default;

    [[nodiscard]] Problem& problem() { return problem_; }
    [[nodiscard]] Stepper& stepper() { return *regimes_[0].stepper; }
    [[nodiscard]] const Tolerance& tolerance() const { return tolerance_; }
    void observe_events(EventObserver observer);
    void observe_path(PathObserver observer) { writer_.on_path = std::move(observer); }

    /// Counts time spent before the run against its timeout.
    void charge(double seconds) { seconds_charged_ += seconds; }

    /// Begins a run with the problem's present parameters.
    void start(double t, const double* x, double end);
    /// These say whether the run can go on.
    bool step();
    bool advance_to(double time);
    void finish(const Rows& rows, const RowCallback& on_row);
    /// finish() in pieces, so that several runs can share the lanes of a kernel.
    void open(const Rows& rows, const RowCallback& on_row);
    [[nodiscard]] bool is_open() const { return is_open_; }
    std::int64_t offer(const Lane& lane);
    void proceed(std::int64_t most_steps);
    /// Goes on from another state, or with other parameters.
    void disturb(const double* x);

    [[nodiscard]] double time() const { return stepper_->time().high; }
    [[nodiscard]] const double* state() const;
    [[nodiscard]] const Vector& row_at(double t, const double* x) { return writer_.row_at(t, x); }
    [[nodiscard]] Outcome outcome() const;

private:
    using Clock = std::chrono::steady_clock;

    void set_out(double t, const double* x, double end);
    void go_back();
    void replay(double goal);
    bool begin_call();
    bool end_call();
    template <class Work>
    void guarded(Work work);
    void close_if_over();
    [[nodiscard]] Reach reach(double limit, std::int64_t most_steps);
    [[noreturn]] void throw_out_of_steps();
    void advance(double limit, std::int64_t most_steps);
    std::int64_t advance_watched(const Reach& reach);
    void write_rows(bool is_whole_step);
    void head_for(double time);
    [[nodiscard]] double landing(double limit) const;
    bool scan_step(double limit);
    bool sample_step();
    void follow_constraints();
    bool undo_drifted_step();
    void pass_breakpoint(double limit);
    void resume(Time t, const Events::Reaction& reaction);
    void restart(Time t);
    void restart_in_place();
    void follow_spike();
    void spend(std::int64_t work, double limit);
    void check_in(double limit);
    [[nodiscard]] double share_done() const;
    [[nodiscard]] bool is_out_of_time() const;
    [[noreturn]] void throw_out_of_time();
    bool report_progress();
    [[nodiscard]] bool is_at(double time) const { return stepper_->time().until(time) == 0; }

    Plan plan_;
    Limits limits_;
    Problem problem_;
    Tolerance tolerance_;
    std::vector<std::string> warnings_;
    int undone_steps_ = 0;
    double retaken_end_ = 0;
    std::unique_ptr<Constraints> constraints_;
    /// One for each regime of the problem, since engines keep their kernels.
    struct Regime {
        std::unique_ptr<Stepper> stepper;
        bool is_started = false;
    };

    std::vector<Regime> regimes_;
    Stepper* stepper_ = nullptr;
    mutable RowWriter writer_;
    Breakpoints breakpoints_;
    Sticking sticking_;
    std::optional<Events> events_;
    std::optional<Scanner> scanner_;
    std::optional<Spike> spike_;
    Journal journal_;
    bool is_replaying_ = false;
    Vector x_, first_x_, x_before_;
    mutable Vector clamped_;

    double start_ = 0;
    double end_ = 0;
    double goal_ = 0;  // As far as the breakpoints are known.
    double last_breakpoint_ = 0;
    Time restarted_;
    bool has_just_resumed_ = false;  // x_ is then the stepper's state.
    bool is_open_ = false;           // Rows are being written.
    bool is_checked_ = false;        // Whether f has been seen to exist at the present point.
    Status status_ = Status::Done;
    std::string message_;

    std::int64_t work_between_checks_;
    std::int64_t work_left_ = 0;
    Clock::time_point call_began_, last_report_;
    double compiling_before_call_ = 0;
    double seconds_charged_ = 0;
};

}  // namespace odec::runtime
