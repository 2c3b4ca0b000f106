// The one owner of the error weights. Nothing else changes a state's atol.
//
// A default atol is a fixed fraction of the state's own scale, and rises with it. It is tightened where a small value
// matters, and raised where that precaution would end the run. An atol that the user gave is only ever tightened.
#pragma once

#include "runtime/engines/engine.hpp"
#include "runtime/monitors/monitor.hpp"
#include "runtime/monitors/small_states.hpp"

namespace odec::runtime {

class ToleranceControl {
public:
    struct Record {
        std::uint32_t falls = 0;
        std::uint32_t approaches = 0;  ///< Unresolved steps that took it near zero.
        bool is_atol_raised = false;   ///< It is not followed again until it has grown.
    };

    /// What a run has learnt by going wrong, which outlasts its return to a saved state.
    struct Lesson {
        /// A state gets this atol as soon as it is small, or before it leaves 0. If that is 0, it is *followed*.
        Vector atol;
        int returns = 0;
        Vector scales;  ///< Of the states that fell short of the first guess. The others' are infinite.
        int rescalings = 0;
    };

    struct State {
        explicit State(Tolerance initial) : tolerance(std::move(initial)) {}

        Tolerance tolerance;
        Vector ceilings;  ///< The atol of each state at a scale of 1 or more.
        Vector scales;    ///< The first guess at the size of each, or the most that it has reached.
        AlignedVector least_sizes, most_sizes;  ///< Nothing changes while each state stays between these.
        List<Record> records;
        SmallStates::State small_states;
        Lesson lesson;
    };

    /// Unless it `watches` the small states, it never asks for the run to be done again.
    ToleranceControl(Problem& problem, State& state, bool watches);

    [[nodiscard]] const Tolerance& tolerance() const { return state_.tolerance; }
    [[nodiscard]] const SmallStates& small_states() const { return small_states_; }

    /// Estimates the scales for a run from x at time t that lasts `span`. A restart must follow.
    void start(double t, const double* x, double span);
    /// The run goes on from x, which an event may have set.
    void restart(double t, const double* x);
    /// Call this for a candidate that is not resolved. A law such as s/(K + s) can turn within less than atol of zero,
    /// and an error would then take s past its pole. Such a state gets an atol below K.
    void resolve_near_zero(const Step& step);
    /// A monitor has found something abrupt ahead, which may make small states grow.
    void expect_change() {
        if (small_states_.has_any_fallen()) small_states_.hasten_reviews();
    }
    /// Call this after each step that is not routine, which has brought the run to x at time t.
    /// At a crossing a state may only be passing through 0, so none is newly taken for small there.
    void after_step(double t, double h, const double* x, bool is_at_crossing = false);

    /// Lets them set the atol that follows from x. The run has come there by routine steps, or by either call above.
    void consult_components(double t, const double* x);

    /// A step is routine only within these sizes, and before the next review.
    [[nodiscard]] RoutineSizes routine_sizes() const { return {state_.least_sizes.data(), state_.most_sizes.data()}; }
    [[nodiscard]] std::int64_t review_step() const { return state_.small_states.review_step; }
    [[nodiscard]] double review_time() const { return state_.small_states.review_time; }

    [[nodiscard]] bool may_need_tighter_atol() const { return small_states_.depth() > 0 && tolerance().is_default(); }
    /// Whether a state's errors below its atol matter. The run must then take the lesson, go back, and resume.
    [[nodiscard]] bool needs_tighter_atol() const {
        return findings_.has_any_to_follow() || !findings_.shortfalls.empty();
    }
    Lesson take_lesson();
    void resume(const Lesson& lesson, double t, const double* x);

    /// A state that has only just left 0 can have a default atol below what it gains in this lapse of time, which is
    /// the doubt about when anything began. These three say whether they raised any.
    bool raise_atol_to_roundoff(double t, const double* x, double lapse);
    /// Stops following the states that are so small that f may overflow on their account.
    bool give_up_deep_states(const double* x);
    /// A run that cannot go on gives up the digits of the tiny states that change most quickly.
    bool give_up_fleeting_states(double t, const double* x, double span);
    /// Then it gives up those of all the tiny ones, a few decades at a time, as far as a plain atol would.
    bool give_up_tiny_states(const double* x);

private:
    [[nodiscard]] double atol(std::size_t i) const { return tolerance().absolute()[i]; }
    [[nodiscard]] bool is_followed(std::size_t i) const { return state_.lesson.atol[i] == 0; }
    void tighten(std::size_t i, double most);
    bool raise(std::size_t i, double least, bool is_rising);
    bool give_up(std::size_t i, double least, bool is_rising);
    void follow_scale(std::size_t i, double size);
    void resolve_conditions(double t, const double* x, std::size_t i);
    void reconsider(std::size_t i, double t, double h, const double* x);
    void review_scales(double t, const double* x);
    void list_strays(const double* x);

    Problem& problem_;
    State& state_;
    std::size_t owned_;  // The atol of any later state is for a component to propose.
    SmallStates small_states_;
    ErrorGrowth probes_;
    SmallStates::Findings findings_;
    List<std::size_t> strays_;
    Vector point_, rates_, rates_ahead_;
};

}  // namespace odec::runtime
