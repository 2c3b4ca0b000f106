#include "analysis/cycles/approach.hpp"

#include <fmt/format.h>

#include "analysis/cycles/itinerary.hpp"
#include "analysis/cycles/recording.hpp"
#include "runtime/support/wording.hpp"

namespace odec::cycles {
namespace {

/// A time before the end of a path at which it was near its last point.
struct Return {
    double period = 0;
    double gap = 0;  ///< As a share of the states' ranges.
};

/// The nearest in time comes first.
std::vector<Return> returns_of(const Field& field, const Path& path, const Vector& scales) {
    constexpr std::size_t most_returns = 1000;
    constexpr double widest_gap = 0.5;
    const Index states = field.formulas().states;
    const Index last = path.count() - 1;
    const Vector end = path.point(last);
    const auto gap_of = [&](const Vector& x) { return equilibria::relative(x - end, scales).head(states).maxCoeff(); };
    std::vector<Return> found;
    if (field.is_forced()) {
        const double span = path.times[last] - path.times[0];
        for (double period = field.period(); period < span * (1 + 1e-9) && found.size() < most_returns;
             period += field.period())
            found.push_back({period, gap_of(path.at(path.times[last] - period))});
        return found;
    }
    const Vector normal = (end - path.point(last - 1)).array() / scales.array().square();
    double later = normal.dot(path.point(last - 1) - end);
    for (Index k = last - 2; k >= 0 && found.size() < most_returns; --k) {
        const double side = normal.dot(path.point(k) - end);
        if (side < 0 && later >= 0 && path.times[k] != path.times[k + 1]) {
            const double share = side / (side - later);
            const double gap = gap_of(path.point(k) + share * (path.point(k + 1) - path.point(k)));
            const double time = std::lerp(path.times[k], path.times[k + 1], share);
            if (gap < widest_gap) found.push_back({std::abs(path.times[last] - time), gap});
        }
        later = side;
    }
    return found;
}

/// The last turn of an epoch, running forward. A forced one is moved back by whole periods to the start of the run.
Path last_turn(const Field& field, const Path& path, double period) {
    Path turn;
    if (path.times.back() < path.times[0]) {
        turn = path;
        turn.reverse();
        turn = turn.between(turn.times[0], turn.times[0] + period);
    } else {
        turn = path.between(path.times.back() - period, path.times.back());
    }
    const double shift =
        field.is_forced() ? field.period() * std::floor((turn.times[0] - field.inputs.start_time) / field.period()) : 0;
    for (Index k = 1; k <= turn.count(); ++k) turn.states[k * turn.dimension - 1] -= shift;
    return turn;
}

std::string account_of(const Recording& run) {
    const Outcome outcome = run.outcome();
    if (outcome.status == Status::Stopped) return fmt::format("an event stops the run at t = {:.6g}", outcome.time);
    return "the run fails: " + outcome.message;
}

bool skip_transient(Recording& run, const Effort& effort) {
    constexpr int parts = 16;
    for (int part = 0; part < parts && effort.skip > 0; ++part) {
        if (!run.advance((effort.backward ? -effort.skip : effort.skip) / parts)) return false;
    }
    return true;
}

class Approach {
public:
    Approach(Field& field, double p, const Vector& start, const Effort& effort)
        : field_(field), p_(p), effort_(effort), run_(field, p, start, effort.most_steps) {
        // Switches and doses tend to fall on simple shares of a forcing's period, where no epoch should end.
        constexpr double odd_phase = 1.3719;
        field.modes_at(start.data());
        const double fastest = field.linearised(start.data()).slopes.diagonal().cwiseAbs().maxCoeff();
        span_ = field.is_forced()        ? odd_phase * field.period()
                : std::isnormal(fastest) ? odd_phase / fastest
                                         : odd_phase;
    }

    Finding find() {
        constexpr int most_epochs = 200;
        constexpr std::size_t most_values = 5'000'000;
        if (!skip_transient(run_, effort_)) return {std::nullopt, account_of(run_)};
        for (int epoch = 0; epoch < most_epochs && run_.advance(effort_.backward ? -span_ : span_); ++epoch) {
            const Vector ranges = run_.path.ranges(run_.path.count() / 2);
            const Vector sizes = run_.sizes();
            const double motion = equilibria::relative(ranges, sizes).head(field_.formulas().states).maxCoeff();
            resting_ = motion < 1e-6 ? resting_ + 1 : 0;
            if (resting_ > patience) return {std::nullopt, "the run comes to rest"};
            if (resting_ == 0 && examine(ranges.cwiseMax(1e-3 * motion * sizes))) return {std::move(held_), ""};
            if (repeats_ > 2) return {std::nullopt, family_remark()};
            if (run_.path.states.size() < most_values) span_ *= 2;
            if (field_.is_forced()) span_ = field_.period() * std::floor(span_ / field_.period() + 1e-6);
        }
        if (!run_.is_out_of_steps() && run_.outcome().status != Status::Done) return {std::nullopt, account_of(run_)};
        if (held_ && is_nearing_) return {std::move(held_), ""};
        if (resting_ > 0) return {std::nullopt, "the run comes to rest"};
        return {std::nullopt,
                fmt::format("the run does not repeat by t = {:.3g}. It may be chaotic or on a torus, or need "
                            "more than {}",
                            run_.time(), option_setting(Option::MaxSteps, std::to_string(effort_.most_steps)))};
    }

private:
    static constexpr int patience = 8;

    [[nodiscard]] std::string family_remark() const {
        return fmt::format(
            "the run repeats after {:.6g}, but no isolated cycle lies there. It may be one of a family, "
            "as in a conservative model, or slide along a switch or a bound",
            repeated_period_);
    }

    [[nodiscard]] bool attracts(const Stability& stability) const {
        return effort_.backward ? stability.modes.back().grows() : stability.is_stable();
    }

    /// True once the run has come near enough to a cycle that attracts it.
    bool examine(const Vector& scales) {
        constexpr double closed = 1e-4;
        constexpr int most_tries = 3;
        const std::vector<Return> returns = returns_of(field_, run_.path, scales);
        double least = HUGE_VAL;
        int tries = 0;
        for (std::size_t k = 1; k <= returns.size() && tries < most_tries && least > closed; ++k) {
            const auto [period, gap] = returns[k - 1];
            // Among many turns of a chaotic run, some come near by chance, but not twice.
            const bool has_repeated = 2 * k <= returns.size() && returns[2 * k - 1].gap < 0.05;
            if (gap > (k == 1 ? 0.3 : has_repeated ? 0.01 : closed) || gap > least / 3) continue;
            least = gap;
            ++tries;
            const Path turn = last_turn(field_, run_.path, period);
            std::optional<Solved> cycle = solve_turn(field_, p_, turn, run_.sizes(), effort_.tolerance);
            const bool is_isolated = cycle && !is_neutral(cycle->point.stability);
            if (!is_isolated && gap < closed && !held_) {
                ++repeats_;
                repeated_period_ = period;
            }
            if (!is_isolated) continue;
            const double distance = distance_to(turn, *cycle);
            // A run that a symmetry holds may approach a cycle that is unstable.
            if (attracts(cycle->point.stability) || (distance < closed && gap < closed / 100))
                return hold(std::move(*cycle), distance);
        }
        return false;
    }

    /// The ranges tell it well enough, and need no common phase.
    [[nodiscard]] double distance_to(const Path& turn, const Solved& cycle) const {
        const Path path = path_of(field_, cycle.orbit());
        const auto bounds = [](const Path& one) {
            const Eigen::Map<const Matrix> points(one.states.data(), one.dimension, one.count());
            return (Matrix(one.dimension, 2) << points.rowwise().minCoeff(), points.rowwise().maxCoeff()).finished();
        };
        const Vector distances = (bounds(turn) - bounds(path)).cwiseAbs().rowwise().maxCoeff();
        const Vector scales = cycle.equations->mesh().scales.cwiseMax(1e-3 * run_.sizes());
        return equilibria::relative(distances, scales).head(field_.formulas().states).maxCoeff();
    }

    bool hold(Solved cycle, double distance) {
        constexpr double arrived = 2e-3;
        constexpr double near = 0.05;
        const double period = cycle.orbit().period();
        is_nearing_ = held_ && std::abs(period / held_->orbit().period() - 1) < 1e-5 && distance < distance_;
        const bool is_sure = distance < arrived || (is_nearing_ && distance < std::min(near, distance_ / 2));
        held_ = std::move(cycle);
        distance_ = distance;
        return is_sure;
    }

    Field& field_;
    double p_;
    const Effort& effort_;
    Recording run_;
    double span_ = 0;
    int resting_ = 0;  // Epochs in a row.
    int repeats_ = 0;  // Epochs that closed, and yet gave no isolated cycle.
    double repeated_period_ = 0;
    std::optional<Solved> held_;
    double distance_ = 0;  // From the run to that.
    bool is_nearing_ = false;
};

}  // namespace

bool is_neutral(const Stability& stability) {
    return std::ranges::any_of(
        stability.modes, [](const equilibria::Mode& mode) { return std::abs(mode.value - 1.0) < 10 * mode.error; });
}

Vector start_of(const Field& field, double p) {
    Vector start = Vector::Constant(field.size(), field.inputs.start_time);
    start.head(field.formulas().states) = field.inputs.at(p).start;
    return start;
}

std::optional<Solved> solve_turn(Field& field, double p, Path turn, const Vector& sizes, double tolerance) {
    constexpr double same = 1e-4;
    std::optional<Orbit> guess = guess_from(field, p, std::move(turn), sizes);
    if (!guess) return std::nullopt;
    auto equations = std::make_unique<Collocation>(field, std::move(*guess), tolerance);
    std::optional<Point> point = equations->settle();
    if (!point) return std::nullopt;
    Solved cycle{std::move(equations), std::move(*point)};
    const Orbit orbit = cycle.orbit();
    for (const int times : {2, 3, 5, 7}) {
        const bool divides = !field.is_forced() || std::lround(orbit.period() / field.period()) % times == 0;
        if (divides && shift_after(field, orbit, 1.0 / times) < same)
            return solve_part(field, orbit, p, times, tolerance);
    }
    return cycle;
}

std::optional<Solved> solve_part(Field& field, const Orbit& orbit, double p, int parts, double tolerance) {
    const Path path = path_of(field, orbit);
    const double part = orbit.period() / parts;
    // The mesh may start at a jump.
    const double from = path.times[0] + 0.137 * part;
    return solve_turn(field, p, path.between(from, from + part), orbit.mesh.scales, tolerance);
}

Finding approach(Field& field, double p, const Vector& start, const Effort& effort) {
    if (!start.allFinite()) return {std::nullopt, "the initial values are not finite"};
    field.set_p(p);
    return Approach(field, p, start, effort).find();
}

Finding pass_by(Field& field, double p, const Vector& start, double period, const Effort& effort) {
    constexpr double leeway = 0.2;
    const double widest_gap = field.is_forced() ? 0.5 : 0.2;
    constexpr int most_epochs = 300;
    constexpr int most_tries = 12;
    if (!start.allFinite()) return {std::nullopt, "the initial values are not finite"};
    field.set_p(p);
    Recording run(field, p, start, effort.most_steps);
    if (!skip_transient(run, effort)) return {std::nullopt, account_of(run)};
    const double sense = effort.backward ? -1 : 1;
    int tries = 0;
    for (int epoch = 0; epoch < most_epochs && tries < most_tries; ++epoch) {
        if (!run.advance(sense * period * (epoch == 0 ? 1 : 1.1719 + leeway))) break;
        std::vector<Return> returns{{period, 0}};
        if (epoch > 0) returns = returns_of(field, run.path, run.path.ranges().cwiseMax(1e-6 * run.sizes()));
        for (const auto [span, gap] : returns) {
            if (std::abs(span / period - 1) > leeway || gap > widest_gap) continue;
            ++tries;
            auto cycle = solve_turn(field, p, last_turn(field, run.path, span), run.sizes(), effort.tolerance);
            if (cycle && std::abs(cycle->orbit().period() / period - 1) <= leeway &&
                !is_neutral(cycle->point.stability))
                return {std::move(cycle), ""};
        }
    }
    return {std::nullopt, fmt::format("the run passes no isolated cycle with a period near {:.6g}", period)};
}

}  // namespace odec::cycles
