// Fixed steps, for every scheme.
#pragma once

#include "runtime/problem/failure.hpp"
#include "runtime/schemes/scheme.hpp"
#include "runtime/stepping/adaptive.hpp"

namespace odec::runtime {

/// Steps end on a grid that events do not move. Wherever the scheme has too few points on it, a tightly controlled
/// starter takes the step, in pieces that the driver sees one by one.
class FixedStepper final : public Stepper {
public:
    FixedStepper(const Plan& plan, Problem& problem);

    void start(double t, const double* x, double goal) override;
    void restart(Time t, const double* x) override;
    void start_gently(double longest_step) override { starter_.start_gently(longest_step); }
    bool follow_parameters() override;
    void prepare() override {
        scheme_->prepare();
        starter_.prepare();
    }
    void keep_trail(Trail& trail) const override;
    void take_up(const Trail& trail) override;
    std::int64_t advance(const Reach& reach) override;
    void finish() override;

    [[nodiscard]] double landing_near(double time, double slack) const override {
        const double point = grid_.at(grid_.last_by(time + grid_.spacing() / 2));
        return std::abs(point - time) <= slack ? point : time;
    }

    [[nodiscard]] bool loops_with_vectors() const override { return layout_.vectors > 0; }
    [[nodiscard]] Frame lane_frame(std::size_t width) override { return Frame(layout_, width); }
    std::int64_t offer(const Reach& reach, const Lane& lane) override;

private:
    /// Where the next step ends.
    struct Target {
        double time;
        bool is_on_grid;
        std::int64_t free_steps;  ///< So many come before the one that lands on the limit.
    };

    void describe(Segment& segment) override;
    /// If the starter takes it instead, it ends the run at the point `due` of the grid, unless a restart comes first.
    struct FailedStep {
        double t, h;
        Vector start;
        Vector end;  ///< It is empty if the step's equation had no solution.
        std::int64_t due;
    };

    [[nodiscard]] Failure failure_of(const FailedStep& step);
    [[nodiscard]] Target next_target(double limit) const;
    [[nodiscard]] bool is_ready_for_loop(const Target& target) const;
    void export_window(const LaneView& loop, bool is_screened) const;
    /// False, and nothing changes, if the loop met a step that it could not take, or halted at once.
    bool import_window(const LaneView& loop);
    void own_step(const Target& target);
    const double* guess_by_starter(double time);
    void starter_step(const Target& target);
    void count_starting_step();
    std::int64_t loop_steps(std::int64_t count, bool is_screened);
    bool run_loop(std::int64_t count, bool is_screened);
    void restart_starter();
    void advance_starter(double time, std::int64_t steps);
    void arrive(const Target& target, double h);
    void push(const double* x, double h);

    const Plan& plan_;
    Problem& problem_;
    Plan starter_plan_;
    ToleranceControl::State tight_;
    ToleranceControl tight_control_;
    std::unique_ptr<Scheme> scheme_;
    History history_;
    AdaptiveStepper starter_;
    Kernel* loop_ = nullptr;
    FixedLoopLayout layout_;
    Frame frame_;
    Vector first_x_;
    const Lane* offered_ = nullptr;
    bool has_left_lane_ = false;
    bool has_halted_ = false;  // The next step is for the scanner.
    std::optional<FailedStep> postponed_;

    Grid grid_;
    std::int64_t index_ = 0;  // The last point of the grid that was reached.
    bool is_on_grid_ = true;
    bool is_starting_ = false;  // The starter holds the present state.
    bool was_starter_step_ = false;
    bool has_ended_off_grid_ = false;
    std::int64_t loop_resumes_ = 0;  // After the loop fails to converge, it rests until this point.
    std::int64_t loop_rest_ = 1;
};

}  // namespace odec::runtime
