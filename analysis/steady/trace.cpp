#include "analysis/steady/trace.hpp"

#include <fmt/format.h>

namespace odec::equilibria {
namespace {

constexpr std::size_t spare_steps = 20'000;
constexpr std::size_t most_folds = 100;
constexpr std::size_t most_leaps = 1000;
/// As a share of the range: what is this close to its end counts as on it.
constexpr double edge_tolerance = 1e-11;

/// The last share from `low` on at which the test still holds.
template <class Test>
double last_share(double low, double high, const Test& holds) {
    for (int halving = 0; halving < 60; ++halving) (holds((low + high) / 2) ? low : high) = (low + high) / 2;
    return low;
}

}  // namespace

Trace::Trace(ParametricSystem& system, const Course& course, const Point& start)
    : system_(system),
      course_(course),
      n_(system.n),
      range_(course.range),
      continuation_(system, start, course.count),
      latest_(start),
      peaks_(start.u.head(n_).cwiseAbs()),
      is_inside_(range_.contains(start.u[n_])),
      steps_left_(spare_steps + 10 * course.count) {}

void Trace::leave(const Trace& other) {
    while (is_inside_ && !has_ended_) advance(other);
}

bool Trace::enter(const Trace& other, double margin) {
    constexpr int most_steps = 2000;
    for (int step = 0; step < most_steps && !is_inside_ && !has_ended_; ++step) {
        const double p = latest_.u[n_];
        if (std::max(range_.low() - p, p - range_.high()) > margin) break;
        advance(other);
    }
    return is_inside_ && !has_ended_;
}

void Trace::end(const std::string& reason) {
    has_ended_ = true;
    if (is_inside_)
        warnings.push_back(fmt::format("the {} ends at {}, {}", course_.noun, course_.place_of(latest_.u), reason));
}

void Trace::advance(const Trace& other) {
    if (steps_left_-- == 0 || leaps_ > most_leaps) return end("since it has taken too many steps");
    if (folds_ >= most_folds) return end(fmt::format("after {} folds; it may go on for ever", folds_));
    std::optional<Step> step = continuation_.advance();
    if (!step) return stall();
    const Point& goal = other.continuation_.head();
    const bool closes = !step->leaps && has_met(step->arc, goal);
    if (step->leaps) ++leaps_;
    if (step->bifurcation && (!closes || step->arc.share_of(step->bifurcation->u) <= step->arc.share_of(goal.u))) {
        if (step->bifurcation->kind == "fold") ++folds_;
        visit(*step, *step->bifurcation);
    }
    if (!has_ended_) visit(*step, closes ? goal : continuation_.head());
    if (closes) has_ended_ = is_closed_ = true;
    if (!has_ended_) watch_for_escape(step->arc);
}

bool Trace::has_met(const Arc& arc, const Point& goal) {
    const double share = arc.share_of(goal.u);
    if (share <= 0 || share > 1 || arc.normal.dot(goal.tangent) > 0 || goal.u == arc.begin) return false;
    if (continuation_.length_of(arc.at(share) - goal.u) > continuation_.length_of(arc.chord)) return false;
    const auto met = correct(system_, arc.at(share), arc.normal, continuation_.sizes());
    return met && continuation_.length_of(met->u - goal.u) <= 1e-8 + 100 * continuation_.length_of(goal.blur);
}

void Trace::visit(const Step& step, Point point) {
    const Arc& arc = step.arc;
    double& p = point.u[n_];
    for (const double edge : {range_.low(), range_.high()}) {
        if (!point.kind.empty() && std::abs(p - edge) <= edge_tolerance * range_.width_at(edge)) p = edge;
    }
    if (ends_at_bound(step, point.u)) return;
    std::string obstacle = course_.obstacle(point.u);
    if (!obstacle.empty() && !point.kind.empty()) {
        // A branch often meets another just where a state reaches 0.
        const Vector cleared = (point.u.array().abs() <= 1e-9 * continuation_.sizes().array()).select(0.0, point.u);
        if (course_.obstacle(cleared).empty()) std::tie(point.u, obstacle) = std::pair(cleared, "");
    }
    if (!obstacle.empty()) {
        if (!step.leaps && latest_.kind.empty()) {
            const auto is_clear = [&](double share) { return course_.obstacle(arc.at(share)).empty(); };
            const Vector guess = arc.at(last_share(0, arc.share_of(point.u), is_clear) * (1 - 1e-6));
            auto last = correct(system_, guess, arc.normal, continuation_.sizes());
            if (last && course_.obstacle(last->u).empty()) {
                last->stability = system_.stability(last->u, false);
                visit(step, std::move(*last));
            }
        }
        return end("beyond which " + obstacle);
    }
    if (range_.contains(point.u[n_]) != is_inside_) {
        const double outer = (is_inside_ ? point : latest_).u[n_];
        const double edge = outer < range_.low() ? range_.low() : range_.high();
        const bool is_on_edge = (is_inside_ ? latest_ : point).u[n_] == edge;
        if (!is_on_edge && !step.leaps) cross_edge(arc, arc.share_of(point.u), edge);
        is_inside_ = !is_inside_;
    }
    latest_ = point;
    if (is_inside_) points.push_back(std::move(point));
}

bool Trace::ends_at_bound(const Step& step, const Vector& u) {
    const Arc& arc = step.arc;
    for (const Bound& bound : course_.bounds) {
        const Index i = bound.element;
        const double slack = std::isinf(bound.high) ? 0 : edge_tolerance * (bound.high - bound.low);
        const auto holds = [&](const Vector& at) { return at[i] >= bound.low - slack && at[i] <= bound.high + slack; };
        if (holds(u)) continue;
        const double edge = u[i] < bound.low ? bound.low : bound.high;
        if (!step.leaps && std::abs(latest_.u[i] - edge) > slack) {
            const auto is_within = [&](double share) { return holds(arc.at(share)); };
            const double share = last_share(arc.share_of(latest_.u), arc.share_of(u), is_within);
            Vector guess = arc.at(share);
            guess[i] = edge;
            std::optional<Point> last =
                correct(system_, guess, (u[i] - edge) * Vector::Unit(n_ + 1, i), continuation_.sizes());
            const bool lands = last.has_value();
            if (lands) {
                last->u[i] = edge;
            } else {
                guess = arc.at(std::lerp(share, arc.share_of(latest_.u), 1e-4));
                last = correct(system_, guess, arc.normal, continuation_.sizes());
            }
            if (last && holds(last->u)) {
                last->stability = system_.stability(last->u, false);
                visit(step, std::move(*last));
            }
            if (!lands && !has_ended_)
                end(fmt::format("where {} nears {} and the equations are singular", course_.name_of(i), edge));
        }
        has_ended_ = true;
        return true;
    }
    return false;
}

void Trace::add_root(const Root& root, Vector tangent) {
    points.push_back({root.u, std::move(tangent), latest_.blur, system_.stability(root.u, root.is_singular)});
}

void Trace::cross_edge(const Arc& arc, double share, double edge) {
    const auto is_before = [&](double at) { return range_.contains(arc.at(at)[n_]) == is_inside_; };
    Vector guess = arc.at(last_share(arc.share_of(latest_.u), share, is_before));
    guess[n_] = edge;
    const std::optional<Root> root = newton(system_, guess);
    if (!root || continuation_.length_of(root->u - guess) > continuation_.length_of(arc.chord)) return;
    add_root(*root, arc.slope(arc.share_of(root->u)));
}

/// A state keeps growing while p all but stands still.
void Trace::watch_for_escape(const Arc& arc) {
    constexpr std::size_t patience = 10;
    const Vector magnitudes = latest_.u.head(n_).cwiseAbs();
    Index i = 0;
    const double growth = relative(magnitudes, peaks_).maxCoeff(&i);
    peaks_ = peaks_.cwiseMax(magnitudes);
    const double change = std::abs(arc.chord[n_]);
    const auto is_crossed = [&](const Bound& bound) {
        return std::abs(arc.chord[bound.element]) > 1e-9 * (bound.high - bound.low);
    };
    const bool stands = change <= 1e-9 * range_.width_at(latest_.u[n_]) && change <= last_change_ &&
                        std::ranges::none_of(course_.bounds, is_crossed);
    last_change_ = change;
    escaping_ = stands && growth > 1.001 ? escaping_ + 1 : 0;
    if (escaping_ >= patience || magnitudes[i] > 1e150) end("where " + course_.name_of(i) + " grows without bound");
}

void Trace::stall() {
    const double p = latest_.u[n_];
    for (const double edge : {range_.low(), range_.high()}) {
        if (!is_inside_ || std::abs(p - edge) > 1e-8 * range_.width_at(edge)) continue;
        // The equations may not be defined past the range, as for the root of a parameter that starts at 0.
        Vector guess = latest_.u;
        guess[n_] = edge;
        const std::optional<Root> root = newton(system_, guess);
        if (!root || continuation_.length_of(root->u - guess) > 0.1) continue;
        if (p != edge) add_root(*root, latest_.tangent);
        has_ended_ = true;
        return;
    }
    const std::optional<Step> step = continuation_.jump();
    if (!step) return end("where the equations jump, are singular or stop being defined");
    if (is_inside_)
        warnings.push_back(fmt::format("the {} breaks off at {}, and the rows go on from the equilibrium just beyond",
                                       course_.noun, course_.place_of(latest_.u)));
    leaps_ += most_leaps / 20;
    visit(*step, continuation_.head());
}

}  // namespace odec::equilibria
