#include "analysis/cycles/follower.hpp"

#include <fmt/format.h>

#include <boost/math/tools/toms748_solve.hpp>

namespace odec::cycles {

using equilibria::Arc;

Follower::Follower(Atlas& atlas, Solved start, std::size_t doublings, BranchRows& rows)
    : atlas_(atlas), field_(atlas.field), range_(field_.inputs.range), rows_(rows), doublings_(doublings) {
    restart(std::move(start));
    start_ = latest_;
}

void Follower::restart(Solved cycle) {
    equations_ = std::move(cycle.equations);
    latest_ = summarise(field_, equations_->mesh(), cycle.point);
    continuation_.emplace(*equations_, std::move(cycle.point), atlas_.plan.count);
}

bool Follower::follow() {
    const std::size_t most_steps = 5000 + 10 * atlas_.plan.count;
    for (std::size_t steps = 0; !has_ended_; ++steps) {
        if (steps == most_steps) {
            end("since it has taken too many steps");
        } else if (const std::optional<equilibria::Step> step = continuation_->advance()) {
            take(*step);
        } else {
            stall();
        }
    }
    return is_closed_;
}

void Follower::warn(const std::string& text) {
    const auto is_own = [&](const BranchRows& rows) { return &rows == &rows_; };
    const auto number = std::ranges::find_if(atlas_.branches, is_own) - atlas_.branches.begin() + 1;
    if (range_.contains(latest_.p)) atlas_.warn(fmt::format("branch {} {}", number, text));
}

void Follower::end(const std::string& reason) {
    has_ended_ = true;
    warn(
        fmt::format("ends at {}, with a period of {:.6g}, {}", field_.inputs.place(latest_.p), latest_.period, reason));
}

void Follower::take(const equilibria::Step& step) {
    const Summary earlier = latest_;
    const Point& head = continuation_->head();
    share_ = 0;
    const bool changes_stability = earlier.stability.growing() != head.stability.growing();
    if (step.bifurcation) pass(step.arc, *step.bifurcation, changes_stability);
    if (changes_stability ? !step.bifurcation : hides_fold_and_flip(earlier.stability, head.stability))
        warn("has a bifurcation near " + field_.inputs.place(earlier.p) + " that could not be located");
    if (!has_ended_) visit(step.arc, head);
    if (has_ended_) return;
    // The equations are singular at a fork, so the last stretch to it is better not computed.
    const std::optional<Summary> expected = destination(earlier, latest_);
    const double longest = range_.width_at(latest_.p) / static_cast<double>(atlas_.plan.count);
    if (expected && std::abs(expected->p - latest_.p) < longest && reaches_fork(*expected, latest_, head.u)) return;
    watch(step.arc, earlier);
}

/// Among canards p is constant to rounding, so that it is not seen to turn at a fold, and may seem to turn elsewhere.
void Follower::pass(const Arc& arc, Point bifurcation, bool changes_stability) {
    const auto is_flat = [&](const Vector& slope) {
        return std::abs(slope[equations_->n]) <
               1e-6 * continuation_->sizes()[equations_->n] * continuation_->length_of(slope);
    };
    if (bifurcation.kind == "hopf") bifurcation.kind = "torus";
    if (bifurcation.kind == "branch" && changes_stability) {
        if (is_flat(bifurcation.tangent)) bifurcation.kind = "fold";
    } else if (bifurcation.kind == "branch") {
        // The branch has turned back through the tip of a pitchfork, which may have come with no notice.
        Summary tip = summarise(field_, equations_->mesh(), bifurcation);
        if (reaches_fork(tip, latest_, bifurcation.u)) return;
        if (shift_after(field_, {equations_->mesh(), bifurcation.u}, 0.5) < 1e-3) {
            tip.kind = "flip";
            add_row(std::move(tip));
            has_ended_ = true;
            return;
        }
        if (is_flat(arc.first_slope) && is_flat(arc.last_slope)) return;
    }
    visit(arc, bifurcation);
}

void Follower::visit(const Arc& arc, const Point& point) {
    const Index n = equations_->n;
    const double from = arc.at(share_)[n];
    const double share = arc.share_of(point.u);
    const double to = point.u[n];
    std::vector<double> passed;
    std::ranges::copy_if(atlas_.marks, std::back_inserter(passed),
                         [&](double mark) { return mark != latest_.p && (mark - from) * (mark - to) < 0; });
    std::ranges::sort(passed, {}, [&](double mark) { return std::abs(mark - from); });
    passed.erase(std::ranges::unique(passed).begin(), passed.end());
    for (const double mark : passed) {
        std::uintmax_t iterations = 30;
        const auto excess = [&](double at) { return arc.at(at)[n] - mark; };
        const auto is_close = [](double low, double high) { return high - low < 1e-9; };
        Vector guess = arc.at(
            boost::math::tools::toms748_solve(excess, share_, share, from - mark, to - mark, is_close, iterations)
                .first);
        guess[n] = mark;
        std::optional<Point> there = equations_->correct(guess, Vector::Unit(n + 1, n), continuation_->sizes());
        if (!there) continue;
        there->u[n] = mark;
        there->stability = equations_->stability(there->u, false);
        add_row(summarise(field_, equations_->mesh(), *there));
        if (!are_same(latest_, start_, field_.formulas().states)) continue;
        has_ended_ = is_closed_ = true;
        return;
    }
    share_ = share;
    add_row(summarise(field_, equations_->mesh(), point));
    if (point.kind != "flip" && point.kind != "branch") return;
    const auto is_here = [&](const Fork& fork) {
        return fork.row.kind == point.kind && is_destination(fork.row, latest_, latest_, 100 * range_.width_at(to));
    };
    if (std::ranges::none_of(atlas_.forks, is_here))
        atlas_.forks.push_back(fork_at(equations_->mesh(), point, latest_, doublings_));
}

void Follower::add_row(Summary row) {
    latest_ = std::move(row);
    if (range_.contains(latest_.p)) rows_.push_back(latest_);
}

/// `near` is the last row before it, and u a point close to it.
bool Follower::reaches_fork(const Summary& expected, const Summary& near, const Vector& u) {
    const auto is_ahead = [&](const Fork& fork) {
        return is_destination(fork.row, expected, near, range_.width_at(near.p));
    };
    if (std::ranges::none_of(atlas_.forks, is_ahead)) discover_fork(expected, near, u);
    const auto fork = std::ranges::find_if(atlas_.forks, is_ahead);
    if (fork == atlas_.forks.end()) return false;
    fork->taken.push_back(near);
    add_row(fork->row);
    has_ended_ = true;
    return true;
}

/// A branch through a run's cycle may shrink to a Hopf point that was not known, or to a cycle of half its period.
void Follower::discover_fork(const Summary& expected, const Summary& near, const Vector& u) {
    constexpr double nearly_double = 0.05;
    const Index states = field_.formulas().states;
    const Orbit orbit{equations_->mesh(), u};
    const Vector left =
        equilibria::relative((expected.highs - expected.lows).head(states), orbit.mesh.scales.head(states));
    if (atlas_.rest != nullptr && left.minCoeff() < 0.1 && left.maxCoeff() < 1) {
        const std::optional<Point> hopf = hopf_near(*atlas_.rest, near, expected.p);
        const std::optional<Fork> fork = hopf ? std::optional(fork_at_hopf(*atlas_.rest, *hopf)) : std::nullopt;
        if (fork && is_destination(fork->row, expected, near, range_.width_at(near.p)))
            return atlas_.forks.push_back(*fork);
    }
    if (has_sought_parent_ || shift_after(field_, orbit, 0.5) > nearly_double) return;
    has_sought_parent_ = true;
    std::optional<Solved> parent = solve_part(field_, orbit, near.p, 2, atlas_.plan.effort.tolerance);
    if (parent) atlas_.add_through(std::move(*parent), doublings_);
}

/// Towards a saddle p converges exponentially in the period, and towards a saddle-node as its inverse square. Unlike a
/// canard, the cycle then all but stops somewhere: at its slowest it would hardly move in a whole period.
bool Follower::is_homoclinic(double change, const Summary& earlier) {
    constexpr double accuracy = 1e-7;
    // Towards a saddle-focus p winds to and fro, and stands still for a moment at each fold.
    constexpr double least_stretching = 0.15;
    constexpr double highest_power = 20;
    const double stretching = std::log(latest_.period / earlier.period);
    const double creep = change / stretching;
    const double power = std::log(std::exchange(creep_, creep) / creep) / stretching;
    const double left =
        creep * (power > 1 ? std::exp(-std::min(power * stretching, 2.0) / 2) / std::min(power, highest_power) : 1);
    const double size = std::max(std::abs(latest_.p), 0.1 * range_.width_at(latest_.p));
    slowing_ = stretching > 0 && left < 30 * accuracy * size ? slowing_ + stretching : 0;
    if (slowing_ < least_stretching || left > accuracy * size) return false;
    const Mesh& mesh = equations_->mesh();
    double slowest = HUGE_VAL;
    for (Index j = 0; j < mesh.count(); ++j)
        slowest = std::min(slowest, mesh.velocity(continuation_->head().u, j, degree).cwiseAbs().maxCoeff());
    return slowest * latest_.period < 0.05;
}

void Follower::watch(const Arc& arc, const Summary& earlier) {
    constexpr std::size_t most_steps_outside = 100;
    constexpr double boundless = 1e12;
    const double p = latest_.p;
    const double size = std::max(std::abs(p), 0.1 * range_.width_at(p));
    const double change = std::abs(arc.chord[equations_->n]);
    if (is_homoclinic(change, earlier)) {
        if (range_.contains(p)) rows_.back().kind = "homoclinic";
        has_ended_ = true;
        return;
    }
    neutral_ = is_neutral(latest_.stability) && change < 1e-9 * size ? neutral_ + 1 : 0;
    if (neutral_ >= 10) return end("where the cycles form a family");
    if (latest_.period > boundless * start_.period) return end("where the period grows without bound");
    const Index states = field_.formulas().states;
    const auto extent = [&](const Summary& row) { return (row.highs - row.lows).head(states).maxCoeff(); };
    if (change < 1e-9 * size && extent(latest_) > 1e6 * extent(start_) && extent(latest_) > 1.1 * extent(earlier))
        return end("where the cycle grows without bound");
    if (equations_->mesh().is_coarse && range_.contains(p) && !std::exchange(is_coarse_, true))
        warn("has modes too fast to resolve from " + field_.inputs.place(p) + " on, so its multipliers may be wrong");

    // A branch may fold back from outside the range.
    if (range_.contains(p)) return;
    const equilibria::Range around{range_.at(-0.5), range_.at(1.5)};
    const bool is_nearing = std::abs(p - range_.at(0.5)) < std::abs(earlier.p - range_.at(0.5));
    has_ended_ = !is_nearing && (doublings_ > 0 || !around.contains(p) || ++steps_outside_ > most_steps_outside);
}

void Follower::stall() {
    switch (equations_->trouble()) {
        case Collocation::Trouble::Crossings:
            if (hop()) return;
            return end("where the cycle grazes a switch or a threshold, and none like it lies beyond");
        case Collocation::Trouble::Negative: return end("beyond which a nonnegative state would be negative");
        case Collocation::Trouble::Unresolved: return end("beyond which the cycle needs too many intervals");
        case Collocation::Trouble::Diverges:
            return end("where the equations are singular or stop being defined, or a state is lost in rounding");
    }
}

/// Where the cycle starts or stops crossing a switch, a run from it shows the new order of its crossings.
bool Follower::hop() {
    constexpr std::size_t most_hops = 100;
    constexpr double length = 1e-4;
    const Mesh& mesh = equations_->mesh();
    const Point& head = continuation_->head();
    const double sense = std::copysign(1.0, head.tangent[equations_->n]);
    const double p = latest_.p + sense * length * range_.width_at(latest_.p);
    if (++hops_ > most_hops) return false;
    Index longest = 0;
    for (Index j = 0; j < mesh.count(); ++j)
        longest = mesh.duration(head.u, j) > mesh.duration(head.u, longest) ? j : longest;
    field_.set_p(latest_.p);
    const double turns = std::round(latest_.period / field_.period());
    field_.set_p(p);
    Finding found = pass_by(field_, p, mesh.value(head.u, longest, 0.5),
                            field_.is_forced() ? turns * field_.period() : latest_.period,
                            {.tolerance = atlas_.plan.effort.tolerance});
    if (!found.cycle) return false;
    const Summary beyond = summarise(field_, found.cycle->equations->mesh(), found.cycle->point);
    if (beyond.offset_from(latest_, field_.formulas().states).cwiseAbs().maxCoeff() > 0.1) return false;
    if (beyond.stability.growing() != latest_.stability.growing())
        warn("changes its stability at " + field_.inputs.place(latest_.p) + ", where it grazes a switch");
    found.cycle->point.tangent *= sense;
    restart(std::move(*found.cycle));
    add_row(beyond);
    return true;
}

}  // namespace odec::cycles
