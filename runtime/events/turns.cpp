#include "runtime/events/turns.hpp"

#include <fmt/format.h>

#include "runtime/numerics/search.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// Among System::terms().
constexpr std::size_t first_factor = 2;

}  // namespace

void Turns::start(double t, const Vector& conditions) {
    state_.were_true = conditions;
    state_.ready.clear();
    state_.due_at_start.clear();
    for (std::size_t event = 0; event < problem_.info.conditions; ++event) {
        if (conditions[event] != 0 && problem_.info.events[event].semantics.fires_at_start)
            state_.due_at_start.push_back(event);
    }
    if (!state_.due_at_start.empty()) agenda_.wake(t);
}

Vector Turns::values_of(std::size_t event, double t, const double* x) const {
    Vector values(problem_.info.events[event].targets.size());
    if (!values.empty()) problem_.system.jump(event, problem_.setup, t, x, values.data());
    return values;
}

void Turns::find_terms(std::size_t event, double t, const double* x) {
    terms_.resize(first_factor + problem_.info.events[event].targets.size());
    problem_.system.terms(event, problem_.setup, t, x, terms_.data());
}

void Turns::fire(std::size_t event, double t, const double* x) {
    const EventInfo& about = problem_.info.events[event];
    Firing firing{event, true};
    if (saltation_ != nullptr) {
        saltation_->take_up(firing);
        firing.shifts = saltation_->shifts_after_wait(event);
    }
    if (about.semantics.held > 0) firing.values = values_of(event, t, x);
    const double wait = about.waits ? problem_.system.wait(event, problem_.setup, t, x) : 0;
    if (!(wait >= 0)) {
        throw Failure(Cause::Event, t,
                      fmt::format("the event on line {} has a delay of {}. That must be 0 or more.", about.line, wait));
    }
    if (wait <= Breakpoints::slack(t)) {
        state_.ready.push_back(std::move(firing));
    } else if (wait < infinity) {
        agenda_.postpone(std::move(firing), t + agenda_.direction() * wait);
    }
}

void Turns::drop(std::size_t event) {
    if (problem_.info.events[event].waits) agenda_.cancel(event);
    std::erase_if(state_.ready, [event](const Firing& firing) { return firing.event == event; });
}

/// Those without a priority come last, in the order in which they became ready.
std::size_t Turns::choose(double t, const double* x) {
    std::size_t chosen = 0;
    std::pair best{-infinity, -infinity};
    for (std::size_t k = 0; k < state_.ready.size() && state_.ready.size() > 1; ++k) {
        const EventInfo& about = problem_.info.events[state_.ready[k].event];
        if (!about.has_terms) continue;
        find_terms(state_.ready[k].event, t, x);
        if (std::isnan(terms_[0]))
            throw Failure(Cause::Event, t,
                          fmt::format("the priority of the event on line {} is undefined.", about.line));
        if (const std::pair rank{terms_[0], terms_[1]}; rank > best) {
            best = rank;
            chosen = k;
        }
    }
    return chosen;
}

/// Gives it the values to assign.
void Turns::complete(Firing& firing, double t, const double* x) {
    const EventInfo& about = problem_.info.events[firing.event];
    if (saltation_ != nullptr) saltation_->take_up(firing);
    Vector values = values_of(firing.event, t, x);
    const auto held = std::span(firing.values).first(about.semantics.held);
    const bool are_fresh = std::ranges::equal(held, std::span(values).first(held.size()));
    // It is then an ordinary firing, whose effect on a nearby state can be tried out.
    firing.has_waited = !are_fresh || about.waits || about.has_terms;
    std::ranges::copy(held, values.begin());
    if (about.has_terms) {
        find_terms(firing.event, t, x);
        for (std::size_t k = 0; k < values.size(); ++k) values[k] *= terms_[first_factor + k];
    }
    firing.values = std::move(values);
}

std::optional<Firing> Turns::take_next(double t, const double* x, const Vector& conditions, List<Firing>& called) {
    std::ranges::move(called, std::back_inserter(state_.ready));
    called.clear();
    for (const std::size_t event : std::exchange(state_.due_at_start, {})) fire(event, t, x);
    for_each_found(problem_.info.conditions, Differ{conditions.data(), state_.were_true.data()},
                   [&](std::size_t event) {
                       const EventInfo& about = problem_.info.events[event];
                       if (state_.were_true[event] == 0 && !about.marks_peaks) fire(event, t, x);
                       if (conditions[event] == 0 && !about.semantics.persists) drop(event);
                   });
    state_.were_true = conditions;
    if (state_.ready.empty()) return std::nullopt;
    const auto chosen = state_.ready.begin() + static_cast<std::ptrdiff_t>(choose(t, x));
    Firing firing = std::move(*chosen);
    state_.ready.erase(chosen);
    complete(firing, t, x);
    return firing;
}

}  // namespace odec::runtime
