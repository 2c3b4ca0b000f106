#include "runtime/events/saltation.hpp"

#include <fmt/format.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// Shifts that agree this well are one, computed in two ways.
constexpr double agreement = 1e-9;
// This is a fraction of a tangent. What a jump leaves below this is the rounding of a difference that is truly 0.
constexpr double residue = 16 * epsilon;

bool agree(std::span<const double> a, std::span<const double> b) {
    return std::ranges::equal(a, b, [](double u, double v) {
        return u == v || std::abs(u - v) <= agreement * std::min(std::abs(u), std::abs(v));
    });
}

bool is_zero(std::span<const double> values) {
    return std::ranges::all_of(values, [](double value) { return value == 0; });
}

}  // namespace

Saltation::Saltation(Problem& problem, Switches& switches)
    : problem_(problem),
      switches_(switches),
      layout_(problem.own, problem.info.directions),
      turned_true_(problem.info.conditions),
      rates_(problem.size),
      changes_(switches.size() * layout_.directions),
      conditions_(problem.info.triggers),
      were_true_(conditions_) {}

void Saltation::find_changes(double t, const double* x) {
    if (!changes_.empty()) problem_.kernel(KernelKind::SwitchChanges)(t, x, changes_.data());
}

bool Saltation::is_moved(std::size_t i) const {
    for (std::size_t k = i; k < changes_.size(); k += switches_.size()) {
        if (changes_[k] != 0) return true;
    }
    return false;
}

bool Saltation::is_at_level(std::size_t i) const {
    return switches_.g[i] == switches_.nearest_level(i, switches_.g[i]);
}

void Saltation::warn_if_moved(double t, const double* x, std::span<const std::size_t> touched, std::string_view how) {
    if (touched.empty() || problem_.is_one_sided) return;
    find_changes(t, x);
    problem_.is_one_sided = std::ranges::any_of(touched, [&](std::size_t i) { return is_moved(i); });
    if (!problem_.is_one_sided) return;
    problem_.warn(Failure(Cause::Sensitivity, t,
                          fmt::format("the run {} exactly where a condition changes, and the perturbation moves that "
                                      "condition. The sensitivities may hold for a change in one direction only.",
                                      how)));
}

void Saltation::start(double t, const double* x) {
    std::ranges::fill(problem_.setup.instant, 0.0);
    problem_.is_one_sided = false;
    List<std::size_t> jumps;
    kinks_.clear();
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_.about(i).kind != Switch::Kind::Pin && is_at_level(i))
            (switches_.about(i).jumps ? jumps : kinks_).push_back(i);
    }
    warn_if_moved(t, x, jumps, "starts");
}

void Saltation::after_step(double t, const double* x) {
    std::erase_if(kinks_, [&](std::size_t i) { return !is_at_level(i); });
    warn_if_moved(t, x, kinks_, "rests");
}

/// After find_changes(), and with the slopes along the solution in hand.
Vector Saltation::shifts_of(std::size_t i) {
    Vector result(layout_.directions);
    for (std::size_t k = 0; k < result.size(); ++k) {
        const double change = changes_[k * switches_.size() + i];
        result[k] = change == 0 ? 0 : -change / slopes_[i];
    }
    return result;
}

/// Finds f as it will be once the modes have followed x, and notes the conditions that the present shift made true.
void Saltation::survey(std::span<const Crossing> held) {
    saved_modes_ = problem_.modes;
    switches_.imagine_modes(t_, x_, [&](std::size_t i) { return std::ranges::count(held, i, &Crossing::index) > 0; });
    problem_.own_rates(t_, x_, rates_.data());
    if (!turned_true_.empty()) problem_.kernel(KernelKind::Triggers)(t_, x_, conditions_.data());
    std::ranges::copy(saved_modes_, problem_.modes.begin());
    for (std::size_t event = 0; event < turned_true_.size(); ++event) {
        if (conditions_[event] != 0 && were_true_[event] == 0)
            turned_true_[event].assign(shifts().begin(), shifts().end());
    }
    were_true_.swap(conditions_);
}

/// Takes off f⁺ dτ, with f⁺ in `rates_`. A rate that has not jumped is left out, since dτ is infinite at a graze.
void Saltation::close() {
    for (std::size_t i = 0; i < problem_.own; ++i) {
        const double jump = drifts()[i] - rates_[i];
        for (std::size_t k = 0; k < layout_.directions && jump != 0; ++k) {
            if (shifts()[k] == 0) continue;
            double& tangent = x_[(k + 1) * problem_.own + i];
            const double after = tangent + jump * shifts()[k];
            tangent = std::abs(after) <= residue * std::abs(tangent) ? 0 : after;
            has_jumped_ = true;
        }
    }
    std::copy_n(rates_.begin(), problem_.own, drifts());
}

void Saltation::shift_to(const Vector& next) {
    if (agree(next, shifts())) return;
    survey({});
    close();
    std::ranges::copy(next, shifts().begin());
}

void Saltation::begin(double t, double* x, std::span<const Crossing> crossings) {
    t_ = t;
    x_ = x;
    has_jumped_ = false;
    std::ranges::fill(shifts(), 0.0);
    for (Vector& cause : turned_true_) cause.clear();
    if (!turned_true_.empty()) problem_.kernel(KernelKind::Triggers)(t, x, were_true_.data());
    List<Crossing> jumps;
    std::ranges::copy_if(crossings, std::back_inserter(jumps),
                         [&](const Crossing& crossing) { return switches_.about(crossing.index).jumps; });
    std::fill_n(drifts(), problem_.own, 0.0);
    if (jumps.empty()) return;

    problem_.own_rates(t, x, rates_.data());
    std::copy_n(rates_.begin(), problem_.own, drifts());
    switches_.find_slopes(t, x, 1, rates_.data(), slopes_);
    find_changes(t, x);
    causes_.clear();
    for (const Crossing& crossing : jumps) {
        Vector own = shifts_of(crossing.index);
        auto same = std::ranges::find_if(causes_, [&](const Origin& cause) { return agree(cause.shifts, own); });
        if (same == causes_.end()) same = causes_.insert(same, {std::move(own), {}});
        same->crossings.push_back(crossing);
    }
    std::ranges::copy(causes_.front().shifts, shifts().begin());
    if (causes_.size() == 1) return;
    const Vector modes = problem_.modes;
    for (std::size_t c = 1; c < causes_.size(); ++c) {
        for (const Crossing& crossing : causes_[c - 1].crossings) {
            const bool is_equality = switches_.about(crossing.index).kind == Switch::Kind::Zero;
            problem_.modes[crossing.index] =
                switches_.mode_beside(crossing.index, crossing.level, is_equality ? 0 : crossing.side);
        }
        survey(jumps);
        close();
        std::ranges::copy(causes_[c].shifts, shifts().begin());
    }
    std::ranges::copy(modes, problem_.modes.begin());
}

void Saltation::take_up(const Firing& firing) {
    const EventInfo& about = problem_.info.events[firing.event];
    if (about.targets.empty() && !about.waits) return;
    if (!firing.shifts.empty()) return shift_to(firing.shifts);
    // Otherwise its condition has turned true since the last change of shift.
    if (firing.event >= turned_true_.size() || turned_true_[firing.event].empty()) return;
    shift_to(Vector(turned_true_[firing.event]));
    turned_true_[firing.event].clear();
}

void Saltation::note_assigned(std::size_t event) {
    for (const auto [is_parameter, index] : problem_.info.events[event].targets) {
        if (!is_parameter && index < problem_.own) drifts()[index] = 0;
    }
}

Vector Saltation::shifts_after_wait(std::size_t event) {
    Vector result(layout_.directions);
    if (problem_.info.events[event].waits) problem_.system.wait_changes(event, problem_.setup, t_, x_, result.data());
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = shifts()[k] + switches_.direction * result[k];
    return result;
}

void Saltation::follow_switch(std::size_t i) {
    if (!switches_.about(i).jumps) return;
    survey({});
    close();
    switches_.find_slopes(t_, x_, 1, rates_.data(), slopes_);
    find_changes(t_, x_);
    std::ranges::copy(shifts_of(i), shifts().begin());
}

bool Saltation::moves(std::size_t i) {
    find_changes(t_, x_);
    return is_moved(i);
}

bool Saltation::end() {
    if (!is_zero(shifts())) {
        problem_.own_rates(t_, x_, rates_.data());
        // A run may stop where its equations end.
        for (std::size_t i = 0; i < problem_.own; ++i) rates_[i] = std::isfinite(rates_[i]) ? rates_[i] : drifts()[i];
        close();
    }
    std::ranges::fill(problem_.setup.instant, 0.0);
    for (std::size_t i = 0; i < switches_.size() && !problem_.info.nonnegative.empty(); ++i) {
        if (switches_.about(i).kind != Switch::Kind::Pin || switches_.mode(i) == 0) continue;
        for (std::size_t k = problem_.own + switches_.about(i).state; k < problem_.size; k += problem_.own)
            has_jumped_ = std::exchange(x_[k], 0.0) != 0 || has_jumped_;
    }
    if (has_jumped_ && !all_finite(x_, problem_.size)) {
        const double* lost =
            std::find_if_not(x_, x_ + problem_.size, [](double value) { return std::isfinite(value); });
        throw Failure(Cause::Sensitivity, t_,
                      fmt::format("`{}` is infinite, since the solution only grazes a condition here.",
                                  problem_.info.state_name(static_cast<std::size_t>(lost - x_))));
    }
    return has_jumped_;
}

}  // namespace odec::runtime
