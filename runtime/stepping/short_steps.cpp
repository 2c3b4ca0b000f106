#include "runtime/stepping/short_steps.hpp"

#include "runtime/engines/embedded_pair.hpp"

namespace odec::runtime {
namespace {

// It is measured in mean stretches. Few are longer, and a shorter step is more accurate at no cost.
constexpr double longest_first_step = 4;
constexpr double length_memory = 15.0 / 16;
// A smaller model seldom has so many kinks that they are left to error control.
constexpr std::size_t least_states_for_kinks = 100;

}  // namespace

ShortSteps::ShortSteps(Problem& problem, const Tolerance& tolerance, bool is_allowed)
    : problem_(problem), tolerance_(tolerance) {
    if (!is_allowed) return;
    if (problem.info.switches.size() >= many_switches) {
        cause_ = Cause::Restarts;
    } else if (problem.info.has_branch_points && problem.size >= least_states_for_kinks) {
        cause_ = Cause::Kinks;
    }
}

void ShortSteps::reset() {
    restarts_ = {};
    kinks_ = {};
    has_proposal_ = {};
    active_ = Choice::Usual;
    due_ = never;
    began_.reset();
    mean_length_ = 0;
}

double ShortSteps::cost_so_far() const {
    return settled_cost_ + RestartPolicy::attempt_costs[active_] * static_cast<double>(attempts() - settled_attempts_);
}

void ShortSteps::begin_count(Time t) {
    began_ = t;
    settled_cost_ = 0;
    settled_attempts_ = attempts();
    first_rejected_ = problem_.stats.rejected;
    due_ = cause_ == Cause::Kinks ? attempts() + KinkPolicy::attempts_in_a_round : never;
}

Engine& ShortSteps::pair_for(Choice choice) {
    std::unique_ptr<Engine>& pair = pairs_[choice];
    if (!pair)
        pair = (choice == Choice::FifthOrder ? make_dormand_prince : make_bogacki_shampine)(problem_, tolerance_);
    return *pair;
}

void ShortSteps::prepare() {
    for (std::size_t choice = 0; choice < pairs_.size() && cause_ != Cause::None; ++choice) {
        if (choice != Choice::Usual) pair_for(static_cast<Choice>(choice));
    }
}

Engine* ShortSteps::launch(Choice choice, Time t, const double* x, double step) {
    Engine& pair = pair_for(choice);
    active_ = choice;
    has_proposal_[choice] = true;
    pair.start(t.high, x, step);
    return &pair;
}

Engine* ShortSteps::begin_stretch(Time t, const double* x, double direction) {
    if (cause_ == Cause::Restarts && began_ && cost_so_far() > 0) {
        const double length = std::abs(began_->until(t));
        mean_length_ = mean_length_ > 0 ? std::lerp(length, mean_length_, length_memory) : length;
        restarts_.after_stretch(cost_so_far());
    }
    begin_count(t);
    active_ = Choice::Usual;
    const Choice choice = cause_ == Cause::Kinks ? kinks_.choice() : restarts_.choice();
    double step = mean_length_ > 0 ? longest_first_step * mean_length_ : infinity;
    if (has_proposal_[choice]) step = std::min(step, pairs_[choice]->proposal());
    if (choice == Choice::Usual || step == infinity) return nullptr;
    if (cause_ == Cause::Restarts)
        due_ = attempts() + static_cast<std::int64_t>(restarts_.budget() / RestartPolicy::attempt_costs[choice]);
    return launch(choice, t, x, std::copysign(step, direction));
}

Engine* ShortSteps::reconsider(Time t, Engine& engine, double direction) {
    if (cause_ == Cause::Restarts || !began_) return nullptr;
    const auto failed = static_cast<double>(problem_.stats.rejected - first_rejected_);
    const bool is_explicit = engine.stability_limit() < infinity && engine.proposal() < infinity;
    const double length = std::abs(began_->until(t));
    if (is_explicit && length > 0) kinks_.after_round(cost_so_far() / length, failed / KinkPolicy::attempts_in_a_round);
    begin_count(t);
    if (kinks_.choice() == Choice::Usual) {
        active_ = Choice::Usual;
        return nullptr;
    }
    if (kinks_.choice() == active_) return &engine;
    return launch(kinks_.choice(), t, engine.state(), std::copysign(engine.proposal(), direction));
}

void ShortSteps::stop() {
    if (!is_active()) return;
    settled_cost_ = cost_so_far();
    settled_attempts_ = attempts();
    // Its attempts may have failed until no length was left.
    has_proposal_[active_] = false;
    active_ = Choice::Usual;
    if (cause_ == Cause::Kinks) {
        kinks_.give_up();
    } else {
        due_ = never;
    }
}

double ShortSteps::horizon(Time t) const {
    return began_ && mean_length_ > 0 ? std::max(mean_length_, std::abs(began_->until(t))) : infinity;
}

}  // namespace odec::runtime
