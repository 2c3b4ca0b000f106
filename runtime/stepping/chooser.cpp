#include "runtime/stepping/chooser.hpp"

#include "runtime/formulas/taylor.hpp"

namespace odec::runtime {
namespace {

// Each time that an engine gives way, it does so for twice as many reviews, up to this.
constexpr int longest_stand_in = 1024;
// A named method has nothing to review until it gives way.
constexpr int steps_without_review = 1 << 20;
// A Taylor step costs more with every product in f, and past this many DOP853 is quicker.
constexpr std::size_t max_taylor_products = 64;
// Deriving and compiling a large Jacobian takes about as long as so many steps of DOP853.
constexpr double jacobian_setup_steps = 150;

bool is_large(const ModelInfo& info) {
    constexpr std::size_t min_large_cost = 10'000;
    return info.rate_cost / (1 + 2 * info.directions) >= min_large_cost;
}

/// Of the methods that need derivatives of f, and so a stand-in.
bool suits_stiffness(Family family) {
    return family == Family::Rodas5p || family == Family::Tdhlm || family == Family::Tdmm;
}

}  // namespace

Chooser::Chooser(const Plan& plan, Problem& problem, const Tolerance& tolerance, bool is_brief)
    : plan_(plan), problem_(problem), tolerance_(tolerance), is_brief_(is_brief) {
    if (plan.method.family == Family::Auto) {
        radius_.emplace(problem, tolerance);
        bend_.resize(problem.size);
    }
    reset();
}

void Chooser::reset() {
    if (radius_) radius_->reset();
    state_.stiffness = StiffnessPolicy(is_large(problem_.info) ? jacobian_setup_steps : 0);
    state_.stand_in_reviews = 0;
    state_.next_stand_in_reviews = 1;
}

bool Chooser::prefers_series() const {
    return radius_ && !is_brief_ && problem_.info.taylor_products <= max_taylor_products;
}

void Chooser::note_start(double decay, double motion, double remaining) {
    state_.stiffness.before_first_step(decay, motion, remaining);
    state_.explicit_limit = taylor::stability_limit(taylor::order_for(tolerance_.level()));
}

void Chooser::equip(Side& side) {
    const auto taylor = [&] { return make_taylor(problem_, tolerance_, tolerance_.level()); };
    switch (plan_.method.family) {
        case Family::Auto:
            if (state_.stiffness.is_stiff()) {
                // Without a compiled step, BDF is quicker: it keeps its factors for many steps.
                if (problem_.size <= max_static_lu_size &&
                    problem_.find_kernel({.kind = KernelKind::Rosenbrock}) != nullptr)
                    side.preferred = make_rosenbrock(problem_, tolerance_);
            } else if (prefers_series()) {
                side.preferred = taylor();
            }
            break;
        case Family::Taylor: side.preferred = taylor(); break;
        case Family::Dop853: break;
        case Family::Rodas5p: side.preferred = make_rosenbrock(problem_, tolerance_); break;
        case Family::VariableAdams: side.plain = make_adams(problem_, tolerance_); break;
        case Family::VariableBdf: side.plain = make_bdf(problem_, tolerance_); break;
        case Family::Esimm: side.plain = make_esimm(plan_, problem_, tolerance_); break;
        case Family::Tdhlm:
        case Family::Tdmm: side.preferred = make_third_derivative(plan_, problem_, tolerance_); break;
        default: side.plain = make_linear_multistep(plan_, problem_, tolerance_);
    }
    // Only BDF of varying order is sure to come to rest where a constraint is flat.
    if (problem_.info.unknowns > 0 && plan_.method.family != Family::Auto &&
        plan_.method.family != Family::VariableBdf) {
        if (!side.preferred) side.preferred = side.plain ? std::move(side.plain) : make_dop853(problem_, tolerance_);
        side.plain = make_bdf(problem_, tolerance_);
    }
    side.is_equipped = true;
}

Engine& Chooser::engine() {
    Side& now = side();
    if (!now.is_equipped) equip(now);
    return now.preferred && state_.stand_in_reviews == 0 ? *now.preferred : plain_engine();
}

void Chooser::prepare() {
    const State kept = state_;
    // Only `auto` has a second side.
    for (int sides = radius_ ? 2 : 1; sides > 0; --sides) {
        engine();
        if (side().preferred) side().preferred->prepare();
        plain_engine().prepare();
        state_.stiffness.change_sides();
    }
    state_ = kept;
}

Engine& Chooser::plain_engine() {
    Side& now = side();
    const bool is_stiff = state_.stiffness.is_stiff() || suits_stiffness(plan_.method.family);
    if (!now.plain) now.plain = is_stiff ? make_bdf(problem_, tolerance_) : make_dop853(problem_, tolerance_);
    return *now.plain;
}

bool Chooser::give_way(bool is_for_long) {
    if (&engine() != side().preferred.get()) return false;
    state_.stand_in_reviews = is_for_long ? longest_stand_in : state_.next_stand_in_reviews;
    state_.next_stand_in_reviews = std::min(2 * state_.next_stand_in_reviews, longest_stand_in);
    return true;
}

bool Chooser::turn_to_bdf() {
    if (!radius_ || state_.stiffness.is_stiff()) return give_way(false);
    state_.stiffness.change_sides();
    return true;
}

ReviewSchedule Chooser::choose_by_stiffness(double t, const double* x, double step, double remaining) {
    const bool was_stiff = state_.stiffness.is_stiff();
    ReviewSchedule schedule = radius_ ? review_stiffness(t, x, step, remaining) : ReviewSchedule{steps_without_review};
    state_.stand_in_reviews = was_stiff == state_.stiffness.is_stiff() ? std::max(state_.stand_in_reviews - 1, 0) : 0;
    if (state_.stand_in_reviews > 0) schedule.steps = stiffness::short_wait;
    return schedule;
}

bool Chooser::is_nearly_straight(double t, const double* x, double step) {
    const double* before = engine().step_start();
    problem_.rates(t, x, bend_.data());
    for (std::size_t i = 0; i < problem_.size; ++i) bend_[i] = x[i] - before[i] - step * bend_[i];
    return tolerance_.norm(bend_.data(), before, x) < stiffness::most_bend(tolerance_.level());
}

ReviewSchedule Chooser::review_stiffness(double t, const double* x, double step, double remaining) {
    if (state_.stiffness.is_stiff()) {
        const bool is_bdf = &engine() == side().plain.get();
        const auto bdf_cost = is_large(problem_.info) ? stiffness::large_bdf_cost : stiffness::bdf_cost;
        return state_.stiffness.after_implicit_step(std::abs(step), state_.explicit_limit / radius_->estimate(t, x),
                                                    is_bdf ? bdf_cost : stiffness::rosenbrock_cost);
    }
    if (!is_nearly_straight(t, x, step)) return state_.stiffness.after_curved_step();
    state_.explicit_limit = engine().stability_limit();
    return state_.stiffness.after_explicit_step(std::abs(step), state_.explicit_limit / radius_->estimate(t, x),
                                                remaining);
}

}  // namespace odec::runtime
