// Where restarts or kinks come far closer than the steps of `auto`'s engine, a pair of low order gets past them for
// less. It starts from the length of its last step, with no search for a first one.
#pragma once

#include "runtime/engines/engine.hpp"
#include "runtime/stepping/kink_policy.hpp"

namespace odec::runtime {

class ShortSteps {
public:
    ShortSteps(Problem& problem, const Tolerance& tolerance, bool is_allowed);

    void reset();
    void prepare();
    /// Call at the first step after each restart. Gives the pair that it has started, or null for the usual engine.
    Engine* start(Time t, const double* x, double direction) {
        return cause_ == Cause::None ? nullptr : begin_stretch(t, x, direction);
    }
    /// Whether to call reconsider() before the next step.
    [[nodiscard]] bool is_due() const { return attempts() >= due_; }
    /// The step after which that will be so, if no attempt fails.
    [[nodiscard]] std::int64_t review_step() const { return due_ - problem_.stats.rejected; }
    /// The pair that is to go on from `engine`, or null for the usual engine.
    Engine* reconsider(Time t, Engine& engine, double direction);
    /// Whether a pair is taking the steps.
    [[nodiscard]] bool is_active() const { return active_ != Choice::Usual; }
    /// The usual engine has taken over.
    void stop();
    /// How much longer the run is likely to go without a restart.
    [[nodiscard]] double horizon(Time t) const;

private:
    using Choice = RestartPolicy::Choice;
    enum class Cause : std::uint8_t { None, Restarts, Kinks };

    static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

    Engine* begin_stretch(Time t, const double* x, double direction);
    Engine& pair_for(Choice choice);
    void begin_count(Time t);
    Engine* launch(Choice choice, Time t, const double* x, double step);
    [[nodiscard]] std::int64_t attempts() const { return problem_.stats.steps + problem_.stats.rejected; }
    [[nodiscard]] double cost_so_far() const;

    Problem& problem_;
    const Tolerance& tolerance_;
    Cause cause_ = Cause::None;
    RestartPolicy restarts_;
    KinkPolicy kinks_;
    std::array<std::unique_ptr<Engine>, 3> pairs_;  // Each choice has one.
    std::array<bool, 3> has_proposal_{};
    Choice active_ = Choice::Usual;
    std::int64_t due_ = never;
    double mean_length_ = 0;  // It is the mean of the last few stretches.

    // The present stretch, or round of kinks.
    std::optional<Time> began_;
    std::int64_t first_rejected_ = 0;
    double settled_cost_ = 0;  // Up to that number of attempts.
    std::int64_t settled_attempts_ = 0;
};

}  // namespace odec::runtime
