#include "runtime/events/jumps.hpp"

#include <fmt/format.h>

#include "runtime/numerics/search.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

void Snapshot::take_parameters(const Setup& setup) {
    parameters_.assign(setup.parameters.begin(), setup.parameters.end());
    given_.assign(setup.given.begin(), setup.given.end());
}

void Snapshot::take(const Problem& problem, const double* state) {
    x.assign(state, state + problem.size);
    take_parameters(problem.setup);
    has_parameters_ = true;
}

void Snapshot::take_targets(const Problem& problem, const double* state, std::span<const Firing> firings) {
    targets_.clear();
    has_parameters_ = false;
    for (const Firing& firing : firings) {
        for (const auto [is_parameter, index] : problem.info.events[firing.event].targets) {
            if (!is_parameter) targets_.emplace_back(index, state[index]);
            has_parameters_ = has_parameters_ || is_parameter;
        }
    }
    if (!has_parameters_) return;
    take_parameters(problem.setup);
}

void Snapshot::restore_targets(double* state) const {
    for (const auto& [index, value] : targets_) state[index] = value;
}

void Snapshot::restore(Problem& problem) const {
    if (!has_parameters_) return;
    std::ranges::copy(parameters_, problem.setup.parameters.begin());
    std::copy(given_.begin(), given_.end(), problem.setup.given.begin());
    problem.bind_parameters();
}

Jumps::Jumps(Problem& problem, Agenda& agenda, Saltation* saltation, State& state)
    : problem_(problem),
      agenda_(agenda),
      saltation_(saltation),
      triggers_(problem.info.conditions == 0 ? nullptr : &problem.kernel(KernelKind::Triggers)),
      conditions_(problem.info.triggers),
      state_(state) {
    state_.were_true = conditions_;
    if (problem.info.events_take_turns) turns_.emplace(problem, agenda, saltation, state.turns);
}

std::string Jumps::describe(std::size_t event) const {
    const EventInfo& about = problem_.info.events[event];
    const auto state = std::ranges::find(about.targets, false, &EventInfo::Target::is_parameter);
    const std::string sets =
        state == about.targets.end() ? "" : ", which sets `" + problem_.info.state_name(state->index) + "`,";
    return fmt::format("the event on line {}{}", about.line, sets);
}

void Jumps::start(double t, const double* x) {
    state_.pile_ups.assign(problem_.info.events.size(), {});
    state_.called.clear();
    problem_.setup.firings = 0;
    if (triggers_ == nullptr) return;
    (*triggers_)(t, x, state_.were_true.data());
    if (turns_) return turns_->start(t, state_.were_true);
    for (std::size_t event = 0; event < problem_.info.conditions; ++event) {
        const EventInfo& about = problem_.info.events[event];
        if (state_.were_true[event] == 0 || !about.warns_at_start) continue;
        values_.resize(about.targets.size());
        if (!values_.empty()) problem_.system.jump(event, problem_.setup, t, x, values_.data());
        const bool changes = !std::ranges::equal(about.targets, values_, [&](EventInfo::Target target, double value) {
            return value == (target.is_parameter ? problem_.setup.parameters[target.index] : x[target.index]);
        });
        if (!changes && !about.stops) continue;
        problem_.warn(Failure(Cause::TrueAtStart, t,
                              describe(event) +
                                  " does not fire at the start, though its condition is true there: an event "
                                  "fires when its condition turns true. If it should, put its effect into the "
                                  "initial values, or write `t > ` where you have `t >= `."));
        return;
    }
}

bool Jumps::find_due(double t, const double* x) {
    due_.clear();
    if (triggers_ != nullptr) (*triggers_)(t, x, conditions_.data());
    if (turns_) {
        if (auto next = turns_->take_next(t, x, conditions_, state_.called)) due_.push_back(std::move(*next));
        return !due_.empty();
    }
    for_each_found(problem_.info.conditions, Differ{conditions_.data(), state_.were_true.data()},
                   [&](std::size_t event) {
                       if (state_.were_true[event] == 0 && !problem_.info.events[event].marks_peaks)
                           due_.push_back({event});
                   });
    if (!state_.called.empty()) {
        due_.insert(due_.begin(), std::make_move_iterator(state_.called.begin()),
                    std::make_move_iterator(state_.called.end()));
        state_.called.clear();
        const auto place = [&](const Firing& firing) { return problem_.info.events[firing.event].place; };
        if (!std::ranges::is_sorted(due_, {}, place)) std::ranges::stable_sort(due_, {}, place);
    }
    if (due_.empty()) state_.were_true.swap(conditions_);
    return !due_.empty();
}

/// False if one is not finite.
bool Jumps::find_values(const Firing& firing, double t, const double* x) {
    values_.resize(problem_.info.events[firing.event].targets.size());
    if (firing.has_waited) {
        values_ = firing.values;
    } else if (!values_.empty()) {
        if (problem_.info.events[firing.event].reads_followers) pass_on_parameters();
        problem_.system.jump(firing.event, problem_.setup, t, x, values_.data());
    }
    return all_finite(values_.data(), values_.size());
}

void Jumps::assign(std::size_t event, double* x) {
    const auto& targets = problem_.info.events[event].targets;
    for (std::size_t k = 0; k < values_.size(); ++k) {
        const auto [is_parameter, index] = targets[k];
        (is_parameter ? problem_.setup.parameters[index] : x[index]) = values_[k];
        if (is_parameter) problem_.setup.given[index] = has_set_parameters_ = true;
    }
}

/// It costs as much as there are parameters, so the events of one instant share it unless one needs it sooner.
void Jumps::pass_on_parameters() {
    if (!std::exchange(has_set_parameters_, false)) return;
    problem_.system.derive_followers(problem_.setup);
    problem_.bind_parameters();
}

void Jumps::postpone(std::size_t event, double t, const double* x, double direction) {
    const double wait = problem_.system.wait(event, problem_.setup, t, x);
    if (!(wait >= 0))
        throw Failure(Cause::Event, t,
                      fmt::format("{} is to take effect {} later. That must be 0 or more.", describe(event), wait));
    if (wait == infinity) return;
    agenda_.postpone({event, true, values_, saltation_ != nullptr ? saltation_->shifts_after_wait(event) : Vector()},
                     t + direction * wait);
}

void Jumps::try_out(std::span<const Firing> firings, double t, double* x) {
    for (const Firing& firing : firings) {
        const bool is_put_off = problem_.info.events[firing.event].waits && !firing.has_waited;
        if (!is_put_off && find_values(firing, t, x)) assign(firing.event, x);
    }
    pass_on_parameters();
}

Jumps::Effect Jumps::fire(double t, double* x, double direction, bool is_in_cascade) {
    Effect effect;
    for (const Firing& firing : due_) {
        const std::size_t event = firing.event;
        const EventInfo& about = problem_.info.events[event];
        const bool is_put_off = about.waits && !firing.has_waited;
        // A wait may read any parameter, and the observer of a mark reads the outputs.
        if (is_put_off || about.targets.empty()) pass_on_parameters();
        // An event that only marks a peak or a crossing must not change what the others draw.
        if (!about.targets.empty() || about.waits) ++problem_.setup.firings;
        if (!is_put_off) ++problem_.stats.events;
        if (!is_put_off && observer) observer(event, t, {x, problem_.size});
        effect.stops = effect.stops || (about.stops && !is_put_off);
        if (about.targets.empty() && !is_put_off) continue;
        // Only a condition can make firings pile up.
        if (event < problem_.info.conditions && !(about.waits && firing.has_waited)) {
            state_.last_fired = event;
            state_.pile_ups[event].note_firing(t, std::abs(t - problem_.start_time), is_in_cascade);
            if (state_.pile_ups[event].is_certain()) report_pile_up(t);
        }
        if (saltation_ != nullptr) saltation_->take_up(firing);
        if (!find_values(firing, t, x))
            throw Failure(Cause::Event, t,
                          describe(event) + " gives a value that is not finite. Check its right-hand sides.");
        is_put_off ? postpone(event, t, x, direction) : assign(event, x);
        if (saltation_ != nullptr && !is_put_off) {
            pass_on_parameters();
            saltation_->note_assigned(event);
        }
        effect.has_jumped = effect.has_jumped || !is_put_off;
    }
    pass_on_parameters();
    state_.were_true.swap(conditions_);
    return effect;
}

double Jumps::last_flight(double t) const {
    return std::min(state_.pile_ups[state_.last_fired].gap(), std::abs(t - problem_.start_time));
}

void Jumps::report_pile_up(double t) const {
    throw Failure(Cause::PileUp, t,
                  describe(state_.last_fired) + " fires ever more often: the impacts pile up (Zeno behaviour).");
}

void Jumps::report_endless_cascade(double t) const {
    throw Failure(Cause::Cascade, t,
                  describe(state_.last_fired) + " and others set each other off without end. Check their conditions.");
}

}  // namespace odec::runtime
