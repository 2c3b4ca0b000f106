// Which engine takes the next step. `auto` moves between a non-stiff and a stiff one, and an engine that needs
// derivatives gives way to one that needs only f wherever they do not exist.
#pragma once

#include <array>

#include "runtime/engines/engine.hpp"
#include "runtime/formulas/stiffness.hpp"
#include "runtime/problem/spectral_radius.hpp"

namespace odec::runtime {

class Chooser {
public:
    struct State {
        StiffnessPolicy stiffness;
        int stand_in_reviews = 0;  ///< For so many more reviews, the plain engine stands in for the preferred one.
        int next_stand_in_reviews = 1;
        double explicit_limit = 0;
    };

    /// For a few steps only, a Taylor series does not repay its compilation.
    Chooser(const Plan& plan, Problem& problem, const Tolerance& tolerance, bool is_brief);

    void reset();
    /// Whether `auto` would begin by deriving a series, which a run that is stiff at once has no use for.
    [[nodiscard]] bool prefers_series() const;
    void note_start(double decay, double motion, double remaining);
    Engine& engine();
    /// Makes every engine that it could choose.
    void prepare();
    [[nodiscard]] const State& state() const { return state_; }
    void take_up(const State& state) { state_ = state; }

    /// Looks at the last step, and says when to look again.
    ReviewSchedule choose_by_stiffness(double t, const double* x, double step, double remaining);
    /// The engine keeps meeting undefined values. Another stands in for a while, or for long. False if none can.
    bool give_way(bool is_for_long);
    /// The same for an engine that rings about a singular point of the constraints.
    bool turn_to_bdf();

private:
    struct Side {
        std::unique_ptr<Engine> preferred;
        std::unique_ptr<Engine> plain;
        bool is_equipped = false;
    };

    Side& side() { return sides_[state_.stiffness.is_stiff() ? 1 : 0]; }
    void equip(Side& side);
    Engine& plain_engine();
    ReviewSchedule review_stiffness(double t, const double* x, double step, double remaining);
    bool is_nearly_straight(double t, const double* x, double step);

    const Plan& plan_;
    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_brief_;
    std::array<Side, 2> sides_;  // Non-stiff, stiff.
    std::optional<SpectralRadius> radius_;
    State state_;
    Vector bend_;
};

}  // namespace odec::runtime
