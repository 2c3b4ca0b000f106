// Keeps a run's past, and follows the times at which the model reads it.
#pragma once

#include "runtime/components/delay_iteration.hpp"
#include "runtime/monitors/component.hpp"

namespace odec::runtime {

class Delays final : public Component {
public:
    struct State {
        RecordedPast::State past;
        Vector times;   ///< Each delay reads one of these.
        Vector speeds;  ///< They are the rates of those.
        double surveyed = 0;
        double shortest_lag = 0;
        double longest_lag = 0;  ///< So far.
        double longest_step = infinity;
    };

    Delays(Problem& problem, State& state);

    void start(double t, const double* x) override;
    void restart(double t, const double* x) override;
    /// A longer step would pass over detail in the past.
    [[nodiscard]] double longest_step() const override { return state_.longest_step; }
    /// A step that is longer than a delay carries on the one before it.
    [[nodiscard]] bool needs_earlier_step(double h) const override { return state_.shortest_lag < h; }
    void expect_step(double h) override;
    Verdict judge(Step& step) override { return past_.has_been_outrun() ? iteration_.judge(step) : Verdict{}; }
    void record(Step& step, bool is_free) override { past_.record(step.segment(), is_free); }
    void arrive(Step& step) override { survey(step.end, step.after); }
    bool end_instant(const Instant& instant) override;

private:
    void survey(double t, const double* x);

    Problem& problem_;
    State& state_;
    RecordedPast past_;
    DelayIteration iteration_;
    int highest_order_ = 0;  // A kink of a higher order is not worth ending steps on, each time that it comes round.
    Vector last_times_;
    List<std::size_t> cursors_;  // Into the past, for each delay.
};

}  // namespace odec::runtime
