#include "runtime/events/sliding.hpp"

namespace odec::runtime {
namespace {

using Role = Switches::Role;

// Two derivatives that agree this well are one, computed in two ways.
constexpr double slope_agreement = 1e-9;
// A model that has slid on this many surfaces is likely to on all, so they are compiled at once.
constexpr std::size_t few_surfaces = 3;
// Finding all the surfaces costs the square of the number of switches.
constexpr std::size_t max_gathered_switches = 2000;
// This is a fraction of the jump in a drift. Weights that leave more have not solved their equations.
constexpr double max_residual = 1e-6;
// It is measured in tolerances. Going back onto the surface restarts the engine, so some of a step's errors may add up
// first.
constexpr double allowed_drift = 100;
// It is measured in tolerances. A longer move means that the two sides hardly differ, and are no guide to the surface.
constexpr double max_projection = 100 * allowed_drift;

}  // namespace

Sliding::Sliding(Problem& problem, const Tolerance& tolerance, Switches& switches, double fixed_step, State& state)
    : problem_(problem),
      tolerance_(tolerance),
      switches_(switches),
      fixed_step_(fixed_step),
      layout_{switches.size()},
      plain_rates_(problem.kernel(KernelKind::Rates)),
      state_(state) {
    state_.levels.resize(switches.size());
    state_.senses.resize(switches.size());
}

void Sliding::reset() {
    if (!state_.is_foreseen) state_.known.clear();
    state_.contacts.clear();
    apply_regime();
}

void Sliding::foresee(double t, const double* x) {
    surface_.reserve(switches_.size());
    // The numbers of the surfaces are in use while the solution is on one.
    if (is_active() || switches_.size() > max_gathered_switches) return;
    const Surfaces before = state_.known;
    switches_.evaluate(t, x);
    find_gradients(t, x);
    learn_the_rest();
    state_.is_foreseen = compiles();
    if (!state_.is_foreseen) state_.known = before;
    apply_regime();
}

bool Sliding::compiles() {
    std::ranges::sort(state_.known);
    problem_.set_regime(state_.known);
    return problem_.find_kernel({.kind = KernelKind::Switches}) != nullptr;
}

void Sliding::follow_direction() {
    for (const std::size_t lead : state_.contacts) problem_.modes[layout_.slides(lead)] = switches_.direction;
}

std::size_t Sliding::number_of(std::size_t lead) const {
    const auto found = std::ranges::find(state_.known, lead, [](const Surface& surface) { return surface.front(); });
    return static_cast<std::size_t>(found - state_.known.begin());
}

void Sliding::apply_regime() {
    if (is_active()) {
        problem_.set_regime(state_.known);
    } else {
        problem_.set_regime({});
    }
    switches_.follow_regime(is_active() ? state_.known.size() : 0);
    for (const std::size_t lead : state_.contacts)
        switches_.scanned.set(switches_.size() + number_of(lead), {0, infinity});
}

void Sliding::find_gradients(double t, const double* x) {
    below_.resize(problem_.size);
    for (std::size_t which = 0; which < gradients_.size(); ++which) {
        for (std::size_t k = 0; k < problem_.size; ++k) below_[k] = switches_.probe(which, k + 1);
        switches_.find_slopes(t, x, switches_.probe(which, 0), below_.data(), gradients_[which]);
    }
    roundings_ = switches_.find_roundings(t, x);
}

/// The switches whose functions are here a multiple of the lead's, in value and in slope.
void Sliding::gather(std::size_t lead, Surface& surface) {
    const auto offset = [&](std::size_t i) { return switches_.g[i] - switches_.nearest_level(i, switches_.g[i]); };
    const auto& [first, second] = gradients_;
    surface.clear();
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_.role(i) == Role::Held || switches_.about(i).kind == Switch::Kind::Pin) continue;
        const double ratio = first[i] / first[lead];
        const auto is_near = [&](double a, double b, double rounding) {
            return std::abs(a - ratio * b) <= slope_agreement * std::abs(a) + rounding;
        };
        const double rounding = roundings_[i] + std::abs(ratio) * roundings_[lead];
        const bool is_multiple =
            ratio != 0 && is_near(second[i], second[lead], 0) && is_near(offset(i), offset(lead), rounding);
        if (i == lead || is_multiple) surface.push_back(i);
    }
    // The same switch must define the surface, whichever crossed first.
    const auto defining = std::ranges::find_if(surface, [&](std::size_t i) { return switches_.about(i).can_slide; });
    std::rotate(surface.begin(), defining, defining + 1);
}

void Sliding::learn_the_rest() {
    List<bool> is_taken(switches_.size());
    const auto take = [&](const Surface& surface) {
        for (const std::size_t i : surface) is_taken[i] = true;
    };
    std::ranges::for_each(state_.known, take);
    Surface surface;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (is_taken[i] || !switches_.about(i).can_slide) continue;
        gather(i, surface);
        if (std::ranges::any_of(surface, [&](std::size_t member) { return is_taken[member]; })) continue;
        take(surface);
        state_.known.push_back(surface);
    }
}

/// Makes `surface_` part of the regime. False if the compiler declines.
bool Sliding::learn() {
    if (std::ranges::find(state_.known, surface_) != state_.known.end()) return true;
    const Surfaces before = state_.known;
    std::erase_if(state_.known,
                  [&](const Surface& old) { return std::ranges::find_first_of(old, surface_) != old.end(); });
    state_.known.push_back(surface_);
    if (state_.known.size() == few_surfaces && switches_.size() <= max_gathered_switches) learn_the_rest();
    if (compiles()) return true;
    std::erase_if(state_.known,
                  [&](const Surface& old) { return old != surface_ && switches_.role(old.front()) != Role::Held; });
    if (compiles()) return true;
    state_.known = before;
    apply_regime();
    return false;
}

double Sliding::drift_on_side(double t, const double* x, const Surface& surface, int side, Kernel& rates, Vector& f) {
    Vector& modes = problem_.modes;
    saved_modes_ = modes;
    for (const std::size_t i : surface) modes[i] = switches_.mode_beside(i, state_.levels[i], side * state_.senses[i]);
    // Switches that read these modes follow them.
    switches_.imagine_modes(t, x, [&](std::size_t i) {
        return switches_.about(i).depth == 0 || std::ranges::find(surface, i) != surface.end();
    });
    f.assign(problem_.size, 0);
    problem_.rates_by(rates, t, x, f.data());
    switches_.find_slopes(t, x, 1, f.data(), slopes_);
    std::ranges::copy(saved_modes_, modes.begin());
    return switches_.direction * slopes_[surface.front()];
}

/// The surface must not be active. Leaves the two rates in `below_` and `above_`.
Sliding::Drifts Sliding::find_drifts(double t, const double* x, const Surface& surface, Kernel& rates) {
    return {drift_on_side(t, x, surface, -1, rates, below_), drift_on_side(t, x, surface, 1, rates, above_)};
}

/// Moves x onto the surface along the jump of f, as a brief stay on one side would. That keeps it on the others.
/// False if the surface is too far away for that.
bool Sliding::project(double t, double* x, const Surface& surface, Drifts drifts) {
    const std::size_t lead = surface.front();
    const double offset = switches_.g[lead] - state_.levels[lead];
    const double jump = switches_.direction * (drifts.above - drifts.below);
    for (std::size_t k = 0; k < problem_.size; ++k) above_[k] = (above_[k] - below_[k]) / jump * offset;
    const bool is_short = fixed_step_ > 0 || tolerance_.norm(above_.data(), x, x) < max_projection;
    if (offset == 0 || !is_short) return offset == 0;
    saved_x_.assign(x, x + problem_.size);
    for (std::size_t k = 0; k < problem_.size; ++k) x[k] -= above_[k];
    switches_.evaluate(t, x);
    // A branch may have no value on the surface itself.
    const Drifts there = find_drifts(t, x, surface, problem_.kernel(KernelKind::Rates));
    if (std::isfinite(there.below + there.above) && all_finite(x, problem_.size)) return true;
    std::ranges::copy(saved_x_, x);
    switches_.evaluate(t, x);
    return true;
}

void Sliding::hold(double t, const double* x, const Surface& surface, Drifts drifts) {
    const std::size_t lead = surface.front();
    const Vector& uncertainties = switches_.find_uncertainties(t, x);
    // What half a step on one side would do, in the units of an uncertainty.
    const double step_drift = finite_or_zero(fixed_step_ / 2 * (drifts.below - drifts.above) / uncertainties[lead]);
    for (const std::size_t i : surface) {
        switches_.set_sides(i, switches_.mode_beside(i, state_.levels[i], -state_.senses[i]),
                            switches_.mode_beside(i, state_.levels[i], state_.senses[i]));
        switches_.take_side(i, state_.levels[i], 0, std::max(allowed_drift, step_drift) * uncertainties[i]);
        switches_.set_role(i, Role::Held);
    }
    problem_.modes[layout_.slides(lead)] = switches_.direction;
    state_.contacts.push_back(lead);
    apply_regime();
    switches_.evaluate(t, x);
}

/// The solution leaves along the surface, so for a while its errors could take it back across.
void Sliding::leave(double t, const double* x, const Surface& surface, int side) {
    const Vector& uncertainties = switches_.find_uncertainties(t, x);
    for (const std::size_t i : surface)
        switches_.take_side(i, state_.levels[i], side * state_.senses[i], uncertainties[i]);
}

/// Also makes its surface `surface_`.
void Sliding::deactivate(double t, const double* x, std::size_t lead) {
    surface_ = state_.known[number_of(lead)];
    for (const std::size_t i : surface_) {
        switches_.set_role(i, Role::Watched);
        switches_.set_sides(i, std::nan(""), std::nan(""));
    }
    problem_.modes[layout_.slides(lead)] = 0;
    std::erase(state_.contacts, lead);
    apply_regime();
    switches_.evaluate(t, x);
}

Sliding::Entry Sliding::enter(double t, double* x, const Crossing& crossing) {
    find_gradients(t, x);
    gather(crossing.index, surface_);
    const std::size_t lead = surface_.front();
    for (const std::size_t i : surface_) {
        state_.levels[i] = switches_.nearest_level(i, switches_.g[i]);
        state_.senses[i] = gradients_[0][i] / gradients_[0][lead] < 0 ? -1 : 1;
    }
    const Drifts alone = is_active() ? find_drifts(t, x, surface_, plain_rates_) : Drifts{0, 0};
    const Drifts drifts = find_drifts(t, x, surface_, problem_.kernel(KernelKind::Rates));
    const int side = crossing.side * state_.senses[crossing.index];
    // The other surfaces already hold this one, as where three blocks have stuck to each other.
    const bool is_redundant =
        std::abs(drifts.below - drifts.above) < slope_agreement * std::abs(alone.below - alone.above);
    if (is_redundant || (sign_of(drifts.below) == side && sign_of(drifts.above) == side)) {
        leave(t, x, surface_, side);
        return Entry::Passes;
    }
    if (!drifts.attract()) return Entry::None;
    if (!learn()) return Entry::Refused;
    apply_regime();
    switches_.evaluate(t, x);
    project(t, x, surface_, drifts);
    hold(t, x, surface_, drifts);
    if (std::abs(switches_.find_drifts(t, x)[lead]) <= max_residual * (drifts.below - drifts.above) ||
        switches_.g[switches_.size() + number_of(lead)] < 0)
        return Entry::Slides;
    deactivate(t, x, lead);
    leave(t, x, surface_, side);
    return Entry::Refused;
}

void Sliding::reconsider(double t, double* x, std::size_t lead) {
    const bool attracts = !(switches_.g[switches_.size() + number_of(lead)] < 0);
    deactivate(t, x, lead);
    Kernel& rates = problem_.kernel(KernelKind::Rates);
    const Drifts drifts = find_drifts(t, x, surface_, rates);
    const bool is_near = project(t, x, surface_, drifts);
    if ((!is_near && !attracts) ||
        std::ranges::any_of(surface_, [&](std::size_t i) { return switches_.is_outside(i); })) {
        // They were not one surface after all, or x could not be brought back.
        for (const std::size_t i : surface_) switches_.update(i, x);
    } else if (attracts) {
        hold(t, x, surface_, drifts);
    } else if (drifts.below < 0 && drifts.above > 0) {
        // Both ways are open, so the model's own value on the surface decides.
        leave(t, x, surface_, sign_of(drift_on_side(t, x, surface_, 0, rates, below_)));
    } else {
        leave(t, x, surface_, drifts.below < -drifts.above ? -1 : 1);
    }
}

bool Sliding::leave_or_project(double t, double* x) {
    const auto needs_review = [&](std::size_t lead) {
        const std::size_t number = number_of(lead);
        return switches_.g[switches_.size() + number] < 0 ||
               std::ranges::any_of(state_.known[number], [&](std::size_t i) { return switches_.is_outside(i); });
    };
    // One at a time, since each changes the load on the others.
    for (bool has_changed = false;; has_changed = true) {
        const auto found = std::ranges::find_if(state_.contacts, needs_review);
        if (found == state_.contacts.end()) return has_changed;
        reconsider(t, x, *found);
    }
}

bool Sliding::drop_displaced(double t, const double* x, const Vector& before) {
    bool has_dropped = false;
    for (std::size_t k = state_.contacts.size(); k-- > 0;) {
        const std::size_t lead = state_.contacts[k];
        const double change = std::abs(switches_.g[lead] - before[lead]);
        if (change == 0 || change <= switches_.find_roundings(t, x)[lead]) continue;
        // A jump onto the surface displaces nothing.
        if (std::abs(switches_.g[lead] - state_.levels[lead]) < std::abs(before[lead] - state_.levels[lead])) continue;
        deactivate(t, x, lead);
        for (const std::size_t i : surface_) switches_.update(i, nullptr);
        has_dropped = true;
    }
    return has_dropped;
}

}  // namespace odec::runtime
