// Error-controlled steps, for every engine. adaptive.cpp takes them, and ladder.cpp has the remedies for a run that is
// not getting on.
#pragma once

#include "runtime/monitors/domain_edge.hpp"
#include "runtime/monitors/forecast.hpp"
#include "runtime/monitors/growing_modes.hpp"
#include "runtime/monitors/progress.hpp"
#include "runtime/monitors/resolution_monitor.hpp"
#include "runtime/monitors/sticking.hpp"
#include "runtime/monitors/tolerance_control.hpp"
#include "runtime/stepping/chooser.hpp"
#include "runtime/stepping/first_step.hpp"
#include "runtime/stepping/short_steps.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

class AdaptiveStepper final : public Stepper {
public:
    enum class Role {
        Main,
        Bounded,  ///< The user has bounded the run, or an event may end it, so no forecast of its length ends it.
        Starter,  ///< It serves a fixed-step method, and its steps are neither counted nor logged.
    };

    /// The caller tells `control` of each restart, and of each step that advance() returns from.
    AdaptiveStepper(const Plan& plan, Problem& problem, ToleranceControl& control, Role role);

    void start(double t, const double* x, double goal) override;
    void restart(Time t, const double* x) override;
    void start_gently(double longest_step) override { longest_first_step_ = longest_step; }
    bool follow_parameters() override { return engine_ != nullptr && engine_->starting_order() == 1; }
    void prepare() override;
    void keep_trail(Trail& trail) const override;
    void take_up(const Trail& trail) override;
    std::int64_t advance(const Reach& reach) override;
    std::optional<LocatedCrossing> locate_crossing() override { return engine_->locate_crossing(); }

    [[nodiscard]] const std::optional<KernelRequest>& lane_request() override {
        return chooser_.engine().lane_request();
    }
    [[nodiscard]] Frame lane_frame(std::size_t width) override { return chooser_.engine().lane_frame(width); }
    std::int64_t offer(const Reach& reach, const Lane& lane) override;

    [[nodiscard]] std::string_view engine_name() const { return engine_->name(); }

private:
    /// What only a model with nonlinear operations to resolve needs.
    struct Checks {
        Checks(Problem& problem, const SmallStates& small)
            : bounds(problem), resolution(problem), growth(problem, small) {}

        OperationBounds bounds;
        ResolutionMonitor resolution;
        HiddenGrowthMonitor growth;
    };

    void describe(Segment& segment) override { engine_->describe(segment); }

    [[nodiscard]] bool watches_modes() const { return may_hide_modes_ || modes_.has_found_one(); }
    void schedule_review(ReviewSchedule next) {
        review_ = next;
        review_step_ = stats_.steps + static_cast<std::int64_t>(next.steps);
    }
    void choose_engine(double remaining);
    void hand_over(double remaining, double step);
    void go_on_with(Engine* pair, double remaining);
    [[nodiscard]] double next_step(double remaining, double longest) const;
    [[nodiscard]] RoutineRun<double> plan_run(const Reach& reach, double longest, std::int64_t last_number) const;
    Attempt attempt(RoutineRun<double>& run);
    void catch_up(const RoutineRun<double>& run);
    Verdict judge(double h, int refusals);
    void reject(const Verdict& verdict, double h, Attempt result);
    void accept(double limit);

    void review_progress(const Reach& reach);
    Verdict find_remedy(Trouble trouble, const std::optional<Failure>& hopeless, double remaining);
    std::optional<Failure> forecast(double goal);
    bool make_consistent();
    Failure diagnose_collapse(double goal);

    const Plan& plan_;
    Problem& problem_;
    ToleranceControl& control_;
    Role role_;
    Stats uncounted_;
    Stats& stats_;

    Chooser chooser_;
    ShortSteps short_steps_;
    FirstStep first_step_;
    Engine* engine_ = nullptr;  // It is null until the direction of the next step is known.
    bool may_hide_modes_ = false;
    ReviewSchedule review_;
    std::int64_t review_step_ = 0;  // The choice of engine is reviewed after the step of this number.
    bool needs_review_ = false;
    double goal_ = 0;
    double longest_first_step_ = infinity;
    const Lane* offered_ = nullptr;
    Vector x_;

    std::optional<Checks> checks_;
    ResolutionTest resolves_;
    std::vector<Monitor*> monitors_;
    GrowingModes modes_;

    /// What the ladder remembers.
    struct Ladder {
        Progress progress;
        Window sticking_window;
        Forecast forecast;
        int sightings = 0;     ///< So many windows in a row found a singular point that holds the run back.
        int last_resorts = 0;  ///< So many were tried since the run last got on well.
        double failed_step = 0;
        bool was_undefined = false;
    } ladder_;
    DomainEdge edge_;
    Sticking sticking_;
    Vector first_x_, reviewed_x_;
};

}  // namespace odec::runtime
