// Error-controlled steps, for every engine.
#pragma once

#include "runtime/stepping/chooser.hpp"
#include "runtime/stepping/impasse.hpp"
#include "runtime/stepping/overlap.hpp"
#include "runtime/stepping/short_steps.hpp"
#include "runtime/stepping/step_check.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

class AdaptiveStepper final : public Stepper {
public:
    enum class Role {
        Main,
        Unwatched,  ///< The user has bounded the run, or an event may end it, so no forecast of its length is made.
        Starter,    ///< For a fixed-step method: its steps are not counted.
    };

    AdaptiveStepper(const Plan& plan, Problem& problem, Tolerance& tolerance, Role role, SmallStates* shared = nullptr);

    /// A state may fall in one regime and grow in another, so siblings watch the small states together.
    std::unique_ptr<Stepper> make_sibling() override {
        return std::make_unique<AdaptiveStepper>(plan_, problem_, tolerance_, role_, &small_states_);
    }
    void start(double t, const double* x, double goal) override { begin(t, x, goal, false); }
    void start_again(double t, const double* x, double goal) override { begin(t, x, goal, true); }
    void restart(Time t, const double* x) override;
    void start_gently(double longest_step) override { longest_first_step_ = longest_step; }
    std::int64_t advance(const Reach& reach) override;
    void inspect(double limit, bool is_over, std::vector<std::string>& warnings) override;

    [[nodiscard]] std::optional<KernelRequest> lane_request() override { return chooser_.engine().lane_request(); }
    std::int64_t offer(const Reach& reach, const Lane& lane) override;

private:
    void describe(Segment& segment) override { engine_->describe(segment); }
    void begin(double t, const double* x, double goal, bool follows_loss);
    void schedule_review(ReviewSchedule schedule);
    void bound_routine(const Reach& reach, std::int64_t steps);
    [[nodiscard]] RoutineBounds<double> unobserved_bounds() const;
    void bound_lane(const LaneView& control);
    void leave_lane();
    void choose_engine(double remaining);
    /// An engine that finds its own step evaluates f at the step's end only to check for a branch point.
    [[nodiscard]] double start_time(double h, double remaining, double limit) const {
        const bool evaluates_at_limit =
            h == remaining && (engine_->proposal() < infinity || problem_.info.has_branch_points);
        return evaluates_at_limit ? start_within(time_.high, h, limit) : time_.high;
    }
    [[nodiscard]] bool may_go_unobserved() const;
    Verdict attempt_routinely(double limit, double& h);
    void take_step(double limit);
    bool reads_itself_rightly();
    bool passes_check();
    bool passes_full_check();
    bool evades_undefined(double remaining);
    bool settles_vanished(double remaining);
    bool leaves_impasse(double remaining, double h, Verdict verdict);
    void hand_over(double remaining, double step);
    double first_step(double remaining, int order);
    double growth_rate(double t);
    void take_up(Engine* pair, double remaining);
    double longest_step(double remaining);
    [[noreturn]] void stall(double h, Verdict verdict);

    const Plan& plan_;
    Problem& problem_;
    Tolerance& tolerance_;
    Role role_;
    Stats uncounted_;
    Stats& stats_;
    Chooser chooser_;
    ShortSteps short_steps_;
    Engine* engine_ = nullptr;  // Null until the direction of the next step is known.
    std::optional<SmallStates> own_small_states_;
    SmallStates& small_states_;
    StepCheck check_;
    Impasse impasse_;
    std::optional<Overlap> overlap_;  // For a model with delays.
    RoutineBounds<double> routine_;
    LaneControlLayout lane_control_;
    const Lane* offered_ = nullptr;
    ReviewSchedule review_;
    std::int64_t review_step_ = 0;  // The number of the step after which it is due.
    bool needs_review_ = false;
    int undefined_ = 0;  // Attempts that met an undefined value, since the step of this number.
    std::int64_t first_undefined_step_ = 0;
    Time restarted_;
    double goal_ = 0;
    double longest_first_step_ = infinity;
    Vector x_, first_x_, rates_, probe_, probe_rates_;
    AlignedVector least_sizes_, most_sizes_;

    // The stretch of steps whose pace is being measured.
    Time window_start_;
    std::int64_t steps_taken_ = 0;
    std::int64_t window_first_step_ = 0;
    double last_pace_ = 0;
    bool has_warned_ = false;
};

}  // namespace odec::runtime
