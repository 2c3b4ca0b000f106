#include "runtime/events/jumps.hpp"

#include <fmt/core.h>

#include "runtime/numerics/search.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

void Snapshot::take(const Problem& problem, const double* state) {
    x.assign(state, state + problem.size);
    parameters_ = problem.setup.parameters;
    given_ = problem.setup.given;
}

void Snapshot::take_targets(const Problem& problem, const double* state, std::span<const std::size_t> events) {
    targets_.clear();
    for (const std::size_t event : events) {
        for (const auto [is_parameter, index] : problem.info.events[event].targets) {
            if (!is_parameter) targets_.emplace_back(index, state[index]);
        }
    }
    parameters_ = problem.setup.parameters;
    given_ = problem.setup.given;
}

void Snapshot::restore_targets(double* state) const {
    for (const auto& [index, value] : targets_) state[index] = value;
}

void Snapshot::restore(Problem& problem) const {
    problem.setup.parameters = parameters_;
    problem.setup.given = given_;
    problem.bind_parameters();
}

Jumps::Jumps(Problem& problem)
    : problem_(problem),
      triggers_(problem.info.events.empty() ? nullptr : &problem.kernel(KernelKind::Triggers)),
      conditions_(problem.info.events.size() + 1),
      were_true_(conditions_) {}

std::string Jumps::describe(std::size_t event) const {
    const EventInfo& about = problem_.info.events[event];
    const auto state = std::ranges::find(about.targets, false, &EventInfo::Target::is_parameter);
    const std::string sets =
        state == about.targets.end() ? "" : ", which sets `" + problem_.info.state_name(state->index) + "`,";
    return fmt::format("the event on line {}{}", about.line, sets);
}

void Jumps::start(double t, const double* x, std::vector<std::string>& warnings) {
    start_ = t;
    pile_ups_.assign(problem_.info.events.size(), {});
    if (triggers_ == nullptr) return;
    (*triggers_)(t, x, were_true_.data());
    for (std::size_t event = 0; event < pile_ups_.size(); ++event) {
        const EventInfo& about = problem_.info.events[event];
        if (were_true_[event] == 0 || !about.warns_at_start) continue;
        values_.resize(about.targets.size());
        if (!values_.empty()) problem_.system.jump(event, problem_.setup, t, x, values_.data());
        const bool changes = !std::ranges::equal(about.targets, values_, [&](EventInfo::Target target, double value) {
            return value == (target.is_parameter ? problem_.setup.parameters[target.index] : x[target.index]);
        });
        if (!changes && !about.stops) continue;
        warnings.emplace_back(
            Failure(t, describe(event) + " does not fire at the start, though its condition is true there: an event "
                                         "fires when its condition turns true. If it should, put its effect into the "
                                         "initial values, or write `t > ` where you have `t >= `.")
                .what());
        return;
    }
}

bool Jumps::find_due(double t, const double* x) {
    due_.clear();
    if (triggers_ == nullptr) return false;
    (*triggers_)(t, x, conditions_.data());
    for_each_found(pile_ups_.size(), Differ{conditions_.data(), were_true_.data()}, [&](std::size_t event) {
        if (were_true_[event] == 0 && !problem_.info.events[event].marks_peaks) due_.push_back(event);
    });
    if (due_.empty()) were_true_.swap(conditions_);
    return !due_.empty();
}

/// False, and nothing changes, if a value is not finite.
bool Jumps::assign(std::size_t event, double t, double* x) {
    const auto& targets = problem_.info.events[event].targets;
    if (targets.empty()) return true;
    values_.resize(targets.size());
    problem_.system.jump(event, problem_.setup, t, x, values_.data());
    if (!all_finite(values_.data(), values_.size())) return false;
    bool sets_parameter = false;
    for (std::size_t k = 0; k < values_.size(); ++k) {
        const auto [is_parameter, index] = targets[k];
        (is_parameter ? problem_.setup.parameters[index] : x[index]) = values_[k];
        if (is_parameter) problem_.setup.given[index] = sets_parameter = true;
    }
    if (sets_parameter) problem_.parameters_changed();
    return true;
}

void Jumps::try_out(std::span<const std::size_t> events, double t, double* x) {
    for (const std::size_t event : events) assign(event, t, x);
}

Jumps::Effect Jumps::fire(double t, double* x, bool is_in_cascade) {
    Effect effect;
    for (const std::size_t event : due_) {
        const EventInfo& about = problem_.info.events[event];
        ++problem_.stats.events;
        if (observer) observer(event, t, {x, problem_.size});
        effect.stops = effect.stops || about.stops;
        if (about.targets.empty()) continue;
        effect.has_jumped = true;
        last_fired_ = event;
        pile_ups_[event].note_firing(t, std::abs(t - start_), is_in_cascade);
        if (pile_ups_[event].is_certain()) report_pile_up(t);
        if (!assign(event, t, x))
            throw Failure(t, describe(event) + " gives a value that is not finite. Check its right-hand sides.");
    }
    were_true_.swap(conditions_);
    return effect;
}

double Jumps::last_flight(double t) const { return std::min(pile_ups_[last_fired_].gap(), std::abs(t - start_)); }

void Jumps::report_pile_up(double t) const {
    throw Failure(Cause::PileUp, t,
                  describe(last_fired_) + " fires ever more often: the impacts pile up (Zeno behaviour).");
}

void Jumps::report_endless_cascade(double t) const {
    throw Failure(t, describe(last_fired_) + " and others set each other off without end. Check their conditions.");
}

}  // namespace odec::runtime
