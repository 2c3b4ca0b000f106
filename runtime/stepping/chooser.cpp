#include "runtime/stepping/chooser.hpp"

#include "runtime/engines/control.hpp"
#include "runtime/schemes/scheme.hpp"

namespace odec::runtime {
namespace {

constexpr int short_patience = 4;
constexpr int long_patience = 32;
constexpr int max_backoff = 1024;
// With fewer explicit steps to go, starting a stiff engine costs more than it saves.
constexpr double min_steps_left = 40;
// A Taylor step costs more with every product in f, and past this many DOP853 is quicker.
constexpr std::size_t max_taylor_products = 64;

}  // namespace

Chooser::Chooser(const Plan& plan, Problem& problem, const Tolerance& tolerance, bool is_brief)
    : plan_(plan), problem_(problem), tolerance_(tolerance), is_brief_(is_brief) {
    if (plan.method.family == Family::Auto) radius_.emplace(problem, tolerance);
    reset();
}

void Chooser::reset() {
    if (radius_) radius_->reset();
    is_stiff_ = false;
    patience_ = short_patience;
    longest_unreviewed_ = infinity;
    shortest_unreviewed_ = 0;
    stand_in_reviews_ = evidence_ = reviews_on_this_side_ = 0;
    next_stand_in_reviews_ = evidence_needed_ = 1;
}

void Chooser::prepare(Side& side) {
    const auto taylor = [&] { return make_taylor(problem_, tolerance_, tolerance_.level()); };
    switch (plan_.method.family) {
        case Family::Auto:
            if (is_stiff_) {
                side.preferred = make_rosenbrock(problem_, tolerance_);
            } else if (!is_brief_ && problem_.info.taylor_products <= max_taylor_products) {
                side.preferred = taylor();
            }
            break;
        case Family::Taylor: side.preferred = taylor(); break;
        case Family::Dop853: break;
        case Family::VariableAdams: side.plain = make_adams(problem_, tolerance_); break;
        case Family::VariableBdf: side.plain = make_bdf(problem_, tolerance_); break;
        default: side.plain = make_multistep(plan_, problem_, tolerance_);
    }
    side.is_prepared = true;
}

Engine& Chooser::engine() {
    Side& side = sides_[is_stiff_ ? 1 : 0];
    if (!side.is_prepared) prepare(side);
    if (side.preferred && stand_in_reviews_ == 0) return *side.preferred;
    if (!side.plain) side.plain = is_stiff_ ? make_bdf(problem_, tolerance_) : make_dop853(problem_, tolerance_);
    return *side.plain;
}

bool Chooser::give_way() {
    if (&engine() != sides_[is_stiff_ ? 1 : 0].preferred.get()) return false;
    stand_in_reviews_ = next_stand_in_reviews_;
    next_stand_in_reviews_ = std::min(2 * next_stand_in_reviews_, max_backoff);
    patience_ = short_patience;
    return true;
}

void Chooser::review(double t, const double* x, double step, double remaining) {
    patience_ = radius_ ? long_patience : max_backoff;
    if (radius_) review_stiffness(t, x, step, remaining);
    stand_in_reviews_ = std::max(stand_in_reviews_ - 1, 0);
    if (stand_in_reviews_ > 0) patience_ = short_patience;
}

/// Whether the last explicit step was so nearly straight that a stiff engine, of lower order, could take a longer one.
bool Chooser::is_nearly_straight(double t, const double* x, double step) {
    constexpr double noise = 50;  // In tolerances: the ringing of the fast modes at the edge of stability.
    const double* before = engine().state_before();
    bend_.resize(problem_.size);
    problem_.rates(t, x, bend_.data());
    for (std::size_t i = 0; i < problem_.size; ++i) bend_[i] = x[i] - before[i] - step * bend_[i];
    return tolerance_.norm(bend_.data(), before, x) < noise + rough_pow(tolerance_.level(), -0.6);
}

void Chooser::review_stiffness(double t, const double* x, double step, double remaining) {
    ++reviews_on_this_side_;
    longest_unreviewed_ = infinity;
    shortest_unreviewed_ = 0;
    if (!is_stiff_ && !is_nearly_straight(t, x, step)) {
        evidence_ = 0;
        patience_ = short_patience << std::min(reviews_on_this_side_ - 1, 4);
        return;
    }
    step = std::abs(step);
    const double radius = radius_->estimate(t, x);
    if (!is_stiff_) explicit_limit_ = engine().stability_limit();
    // The step at which the explicit engine would stop being stable.
    const double edge = explicit_limit_ / radius;
    if (!is_stiff_) {
        const bool is_held_back = step > 0.55 * edge && remaining > min_steps_left * step;
        evidence_ = is_held_back ? evidence_ + 1 : 0;
        // Mild stiffness often passes within a few steps, as after a neuron's spike.
        const bool is_mild = remaining < 1000 * step;
        if (evidence_ >= evidence_needed_ + (is_mild ? 1 : 0)) return change_sides();
        if (is_held_back || reviews_on_this_side_ < 3) patience_ = short_patience;
        if (!is_held_back && remaining > min_steps_left * step) longest_unreviewed_ = std::max(0.55 * edge, 1.2 * step);
        return;
    }
    // A BDF step is much cheaper than an explicit one of high order, and it starts on very short steps.
    const bool is_bdf = &engine() == sides_[1].plain.get();
    const double not_worthwhile = (is_bdf ? 0.15 : 0.35) * edge;
    has_paid_off_ = has_paid_off_ || step > 2 * edge;
    if (step >= not_worthwhile) {
        shortest_unreviewed_ = std::min(not_worthwhile, step / 1.2);
    } else if (reviews_on_this_side_ > (is_bdf ? 12 : 1)) {
        evidence_needed_ = has_paid_off_ ? 1 : std::min(2 * evidence_needed_, max_backoff);
        change_sides();
    } else {
        patience_ = short_patience;
    }
}

void Chooser::change_sides() {
    is_stiff_ = !is_stiff_;
    has_paid_off_ = false;
    evidence_ = reviews_on_this_side_ = stand_in_reviews_ = 0;
    patience_ = short_patience;
}

}  // namespace odec::runtime
