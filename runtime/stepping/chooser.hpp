// Which engine takes the next step. `auto` moves between a non-stiff and a stiff one, and an engine that needs
// derivatives gives way to one that needs only f wherever they do not exist.
#pragma once

#include <array>

#include "runtime/contract/methods.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/problem/spectral_radius.hpp"

namespace odec::runtime {

class Chooser {
public:
    /// For a few steps only, a Taylor series does not repay its compilation.
    Chooser(const Plan& plan, Problem& problem, const Tolerance& tolerance, bool is_brief);

    void reset();
    Engine& engine();

    /// Whether the step just taken calls for review().
    bool is_due(double step) { return --patience_ <= 0 || step > longest_unreviewed_ || step < shortest_unreviewed_; }
    /// Shortens a leash so that none of its steps calls for review(), and counts those that were then taken.
    void restrain(const Lane& lane) const {
        lane[Leash::MostSteps] = std::min<double>(lane[Leash::MostSteps], patience_ - 1);
        lane[Leash::Longest] = longest_unreviewed_;
    }
    void pass(std::int64_t steps) { patience_ -= static_cast<int>(steps); }
    void review(double t, const double* x, double step, double remaining);
    /// The engine keeps meeting undefined values. False if no other can stand in.
    bool give_way();

private:
    struct Side {
        std::unique_ptr<Engine> preferred;
        std::unique_ptr<Engine> plain;
        bool is_prepared = false;
    };

    void prepare(Side& side);
    void review_stiffness(double t, const double* x, double step, double remaining);
    void change_sides();
    bool is_nearly_straight(double t, const double* x, double step);

    const Plan& plan_;
    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_brief_;
    std::array<Side, 2> sides_;  // Non-stiff, stiff.
    std::optional<SpectralRadius> radius_;

    Vector bend_;
    bool is_stiff_ = false;
    int patience_ = 0;  // Steps until the next review.
    double longest_unreviewed_ = infinity;
    double shortest_unreviewed_ = 0;
    int stand_in_reviews_ = 0;
    int next_stand_in_reviews_ = 1;
    int evidence_ = 0;
    int evidence_needed_ = 1;
    int reviews_on_this_side_ = 0;
    bool has_paid_off_ = false;
    double explicit_limit_ = 0;
};

}  // namespace odec::runtime
