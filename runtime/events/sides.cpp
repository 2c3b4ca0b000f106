// Which side of its level a switching function counts as being on, where rounding or a jump leaves that in doubt.
#include <ranges>

#include "runtime/events/events.hpp"

namespace odec::runtime {
namespace {

using Kind = Switch::Kind;
using Role = Switches::Role;
using Band = Switches::Band;

// It is measured in tolerances.
constexpr double noise_widths = 4;
// Of the last flight, for the first step after a bounce.
constexpr double first_step_fraction = 0.01;
// This is a fraction of a jump in g. One that ends farther from the level has not landed on it, whatever the rounding.
constexpr double landing_fraction = 1e-6;
// This is a fraction of each state: far above its rounding, and small enough for g to be linear.
constexpr double nudge_fraction = 1e-6;
// This is a fraction of a nudge in g. A jump that passes on less of it has reset g.
constexpr double least_carried = 1e-3;

bool lands_on_level(double before, double after, double level) {
    return after != before && std::abs(after - level) <= landing_fraction * std::abs(after - before);
}

}  // namespace

/// Where an inner switch has made g jump onto its level, as mod(t, p) does onto 0, rounding must not decide the side.
void Events::touch(std::size_t i, double t, const double* x) {
    const Switch& about = switches_.about(i);
    if (about.depth == 0 || about.kind == Kind::Pin || switches_.role(i) == Role::Held) return;
    const double g = switches_.g[i];
    const double before = unsettled_g_[i];
    const double level = switches_.nearest_level(i, g);
    const bool lands = lands_on_level(before, g, level);
    // Going the other way, an equality can be a rounding short of its crossing when the jump takes it away.
    const bool falls_short = about.kind == Kind::Zero && lands_on_level(g, before, 0);
    if (!lands && !falls_short) return;
    const double rounding = switches_.find_roundings(t, x)[i];
    if (std::abs(lands ? g - level : before) > rounding || std::abs(g - before) <= rounding) return;
    if (!lands && !(before * switches_.find_drifts(t, x)[i] < 0)) return;
    if (lands) switches_.take_side(i, level, 0, 0);
    std::erase_if(crossings_, [i](const Crossing& crossing) { return crossing.index == i; });
    crossings_.push_back({i, level, 0, 0, rounding});
}

/// A jump that leaves g as it was, but for rounding, must not take it back over the level to fire again.
void Events::keep_sides(double t, const double* x) {
    if (crossings_.empty()) return;
    const auto is_far = [&](const Crossing& crossing) {
        const double distance = std::abs(switches_.g[crossing.index] - crossing.level) - crossing.reach;
        return switches_.dwarfs_rounding(crossing.index, t, x, distance);
    };
    // Each test reads all the states.
    if (switches_.are_many() && crossings_.size() == 1 && is_far(crossings_[0])) return;
    const Vector& roundings = switches_.find_roundings(t, x);
    for (Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        crossing.reach += roundings[i];
        if (!has_stayed(crossing) || !switches_.is_outside(i)) continue;
        const bool is_equality = switches_.about(i).kind == Kind::Zero;
        if (crossing.side == 0 || is_equality || carries_along(i, t, x))
            switches_.take_side(i, crossing.level, is_equality ? 0 : crossing.side, roundings[i]);
    }
}

/// Whether the last jump would keep a state that is well past the level past it. If it resets g to the level instead,
/// the condition is truly false again.
bool Events::carries_along(std::size_t i, double t, const double* x) {
    jumped_.take(problem_, x);
    unjumped_.restore(problem_);
    trial_x_.assign(x, x + problem_.size);
    unjumped_.restore_targets(trial_x_.data());
    for (std::size_t k = 0; k < problem_.size; ++k)
        trial_x_[k] += nudge_fraction * switches_.probe(1, k + 1) * (std::abs(trial_x_[k]) + tolerance_.floor(k));
    trial_g_.resize(switches_.g.size());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    const double nudge = trial_g_[i] - unjumped_g_[i];
    jumps_.try_out(fired_, t, trial_x_.data());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    jumped_.restore(problem_);
    return nudge != 0 && (trial_g_[i] - switches_.g[i]) / nudge > least_carried;
}

/// An angle wrapped from π lands on the threshold at −π, whose event would only wrap it back. There it counts as
/// being on the side that it is heading for. True if so.
bool Events::cancel_returns(double t, const double* x) {
    const auto has_landed = [&](std::size_t i) {
        return switches_.role(i) == Role::Watched && switches_.about(i).kind != Kind::Pin &&
               lands_on_level(unjumped_g_[i], switches_.g[i], switches_.nearest_level(i, switches_.g[i]));
    };
    if (std::ranges::none_of(std::views::iota(std::size_t{0}, switches_.size()), has_landed)) return false;
    jumped_.take(problem_, x);
    trial_x_ = jumped_.x;
    jumps_.try_out(jumps_.due(), t, trial_x_.data());
    trial_g_.resize(switches_.g.size());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    jumped_.restore(problem_);

    const Vector& drifts = switches_.find_drifts(t, x);
    const Vector& roundings = switches_.find_roundings(t, x);
    bool has_cancelled = false;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        const double g = switches_.g[i];
        if (!has_landed(i) || !lands_on_level(g, trial_g_[i], unjumped_g_[i]) || finite_or_zero(drifts[i]) == 0)
            continue;
        switches_.take_side(i, switches_.nearest_level(i, g), sign_of(drifts[i]), roundings[i]);
        has_cancelled = true;
    }
    return has_cancelled;
}

bool Events::enter_sliding(Sliding& sliding, double t, double* x) {
    bool has_changed = false;
    const Vector* drifts = nullptr;
    for (Crossing& crossing : crossings_) {
        if (!switches_.about(crossing.index).can_slide || !has_stayed(crossing)) continue;
        if (drifts == nullptr) drifts = &switches_.find_drifts(t, x);
        if (!heads_back(crossing, *drifts)) continue;
        if (saltation_) saltation_->follow_switch(crossing.index);
        const Sliding::Entry entry = sliding.enter(switch_time(t), x, crossing);
        if (entry == Sliding::Entry::Refused) chatter_.add_dead_band(t, x, crossing);
        if (entry == Sliding::Entry::None) continue;
        // It needs no more at this instant.
        crossing.reach = -1;
        has_changed = true;
        drifts = nullptr;
    }
    return has_changed;
}

/// Gives each function that is still at its level the side that it will be on a moment later. After a bounce, g is a
/// rounding error past the level and on its way back. It counts as back already, or a bounce too small to get there
/// would fall through.
bool Events::depart(double t, const double* x, Reaction& reaction) {
    bool has_changed = false;
    const Vector* drifts = nullptr;
    for (const Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        const bool is_momentary = crossing.side == 0 || switches_.about(i).kind == Kind::Zero;
        if (switches_.role(i) == Role::Held || (!is_momentary && !has_jumped_)) continue;
        has_changed = has_changed || is_momentary;
        if (!has_stayed(crossing)) {
            if (is_momentary) switches_.update(i, nullptr);
            continue;
        }
        const bool needs_heading = has_jumped_ || crossing.side == 0 || switches_.g[i] == crossing.level;
        if (needs_heading && drifts == nullptr) drifts = &switches_.find_drifts(t, x);
        // As after `when v < 0: v = 0`, if errors alone move v.
        if (has_jumped_ && !is_momentary && switches_.g[i] == crossing.level &&
            switches_.is_noise((*drifts)[i], i, t, x)) {
            switches_.take_side(i, crossing.level, -crossing.side, noise_widths * switches_.find_uncertainties(t, x)[i],
                                Band::Noise);
            has_changed = true;
        } else if (has_jumped_ && heads_back(crossing, *drifts)) {
            switches_.take_side(i, crossing.level, -crossing.side, 2 * crossing.blur, Band::Bounce);
            jumps_.note_bounce(std::abs((*drifts)[i]), crossing.blur);
            if (jumps_.last_flight(t) > 0) reaction.first_step = first_step_fraction * jumps_.last_flight(t);
            has_changed = true;
        } else if (is_momentary) {
            if (saltation_ && crossing.side == 0) saltation_->follow_switch(i);
            const int side = needs_heading ? sign_of((*drifts)[i]) : crossing.side;
            const bool is_level = side == 0 && (crossing.side == 0 || switches_.g[i] == crossing.level);
            switches_.take_side(i, crossing.level, side != 0 || is_level ? side : crossing.side, crossing.reach);
        }
    }
    return has_changed;
}

}  // namespace odec::runtime
