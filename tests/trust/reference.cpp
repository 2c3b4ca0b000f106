#include "tests/trust/reference.hpp"

#include <algorithm>
#include <boost/numeric/odeint/stepper/runge_kutta_cash_karp54.hpp>
#include <cmath>

#include "tests/trust/sdirk.hpp"

namespace trust {
namespace {

constexpr int row_count = 16;
constexpr int max_attempts = 150'000;
constexpr int max_stiff_attempts = 15'000;
// The second solution is kicked at every row. Where the two part, the model magnifies errors too much to be judged.
constexpr double kick = 1e-7;
constexpr double max_parting = 1e-5;
constexpr double least_scale = 1e-4;

struct Settings {
    double tolerance;
    double least_steps;
    double kick;
};

/// Boost.odeint's Cash–Karp pair, or an implicit one for a stiff model, in steps that are short whatever its estimate
/// says, and shorter near each feature.
class BruteForce {
public:
    BruteForce(const Model& model, Settings settings)
        : model_(model), settings_(settings), longest_(model.span / settings.least_steps), h_(1e-6 * longest_) {
        for (std::size_t i = 0; i < model.equations.size(); ++i) x_[i] = model.equations[i].initial;
    }

    Reference solve() && {
        auto jump = model_.jumps.begin();
        for (int row = 1; row <= row_count; ++row) {
            // Uneven, so that no row falls on a round time at which something jumps.
            const double time = model_.span * (row == row_count ? 1 : (row - 0.381966) / row_count);
            for (; jump != model_.jumps.end() && jump->time < time; ++jump) {
                if (!advance_to(jump->time)) return std::move(result_);
                x_[jump->state] = jump->factor * x_[jump->state] + jump->amount;
            }
            if (!advance_to(time)) break;
            result_.times.push_back(time);
            result_.rows.push_back(x_);
            result_.scales = peaks_;
            for (std::size_t i = 0; i < model_.equations.size(); ++i) {
                const double size =
                    std::abs(x_[i]) + (model_.equations[i].is_population ? 0 : 0.01 * std::min(peaks_[i], 1.0));
                x_[i] += settings_.kick * size * dice_.uniform(0, 1) * (row % 3 == 0 && x_[i] > size / 2 ? -1 : 1);
            }
        }
        return std::move(result_);
    }

private:
    struct Point {
        double t;
        State x, slope;
    };

    /// By Hermite's cubic. Every delay is longer than a step.
    [[nodiscard]] double earlier(std::size_t i, double time) const {
        const auto after = std::ranges::upper_bound(path_, time, {}, &Point::t);
        if (after == path_.begin() || after == path_.end()) return model_.equations[i].initial;
        const Point& before = *(after - 1);
        const double h = after->t - before.t;
        const double s = (time - before.t) / h;
        const double rise = after->x[i] - before.x[i];
        return before.x[i] + s * rise +
               s * (1 - s) * ((1 - s) * (h * before.slope[i] - rise) - s * (h * after->slope[i] - rise));
    }

    void rates(const State& x, State& out, double t) {
        model_.evaluate(t, x, [this](std::size_t i, double time) { return earlier(i, time); }, values_);
        out.fill(0);
        for (std::size_t i = 0; i < model_.equations.size(); ++i) out[i] = values_[model_.equations[i].rate];
    }

    /// In what is allowed. `values_` are those at the end of the step.
    [[nodiscard]] double error_of(const State& next, const State& error) const {
        double worst = 0;
        for (std::size_t i = 0; i < model_.equations.size(); ++i) {
            const double floor = model_.equations[i].is_population && t_ > 0 ? 1e-280 : 1e-3;
            const double ratio =
                std::abs(error[i]) / (settings_.tolerance * (floor + std::abs(x_[i]) + std::abs(next[i])));
            worst = std::isfinite(ratio) ? std::max(worst, ratio) : HUGE_VAL;
        }
        for (const std::size_t at : model_.features) {
            const double allowed = 0.5 + 0.3 * std::min(std::abs(values_[at]), std::abs(before_[at]));
            worst = std::max(worst, std::pow(std::abs(values_[at] - before_[at]) / allowed, 5));
        }
        return worst;
    }

    bool advance_to(double time) {
        State slope{};
        State next{};
        State next_slope{};
        State error{};
        rates(x_, slope, t_);
        before_ = values_;
        if (model_.is_extended) path_.push_back({t_, x_, slope});
        const auto system = [this](const State& x, State& out, double t) { rates(x, out, t); };
        while (t_ < time) {
            if (++attempts_ > (model_.is_stiff ? max_stiff_attempts : max_attempts)) return false;
            const auto next_break = std::ranges::upper_bound(model_.breaks, t_);
            const double stop = next_break != model_.breaks.end() ? std::min(time, *next_break) : time;
            const double h = std::min(h_, stop - t_);
            if (model_.is_stiff) {
                sdirk_step(system, model_.equations.size(), x_, t_, h, settings_.tolerance, next, error);
            } else {
                stepper_.do_step(system, x_, slope, t_, next, h, error);
            }
            rates(next, next_slope, t_ + h);
            const double excess = error_of(next, error);
            h_ = std::min(longest_, h * std::clamp(0.8 * std::pow(excess, -0.2), 0.1, 4.0));
            if (excess > 1) continue;
            t_ = h == stop - t_ ? stop : t_ + h;
            x_ = next;
            slope = next_slope;
            if (model_.is_extended) path_.push_back({t_, x_, slope});
            before_.swap(values_);
            for (std::size_t i = 0; i < model_.equations.size(); ++i)
                peaks_[i] = std::max({peaks_[i], std::abs(x_[i]), least_scale});
        }
        return std::ranges::max(peaks_) < 1e6;
    }

    const Model& model_;
    Settings settings_;
    boost::numeric::odeint::runge_kutta_cash_karp54<State> stepper_;
    Dice dice_{1};
    double longest_, h_;
    double t_ = 0;
    State x_{}, peaks_{};
    int attempts_ = 0;
    std::vector<double> values_, before_;
    std::vector<Point> path_;
    Reference result_;
};

}  // namespace

Reference solve_by_brute_force(const Model& model) {
    // The implicit pair has a lower order, and its models have no narrow features.
    const double looser = model.is_stiff ? 30 : 1;
    const double fewer = model.is_stiff ? 4 : 1;
    Reference reference = BruteForce(model, {looser * 1e-11, 2000 / fewer, 0}).solve();
    const Reference kicked = BruteForce(model, {looser * 1e-10, 1237 / fewer, kick}).solve();
    const auto agree_at = [&](std::size_t row) {
        for (std::size_t i = 0; i < model.equations.size(); ++i) {
            if (!(std::abs(reference.rows[row][i] - kicked.rows[row][i]) <= max_parting * reference.scales[i]))
                return false;
        }
        return true;
    };
    std::size_t rows = 0;
    while (rows < std::min(reference.rows.size(), kicked.rows.size()) && agree_at(rows)) ++rows;
    reference.times.resize(rows);
    reference.rows.resize(rows);
    return reference;
}

}  // namespace trust
