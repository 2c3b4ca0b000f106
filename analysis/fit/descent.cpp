#include "analysis/fit/descent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <numeric>

#include "analysis/fit/plateau.hpp"

namespace odec::fit {
namespace {

// Of a negligible gain. The search goes on to this, which leaves an error of about 1e-5 standard errors.
constexpr double finest_share = 1e-7;
constexpr double rough_share = 1e-1;
// A search has stalled if so many steps together gain only this share of a negligible gain.
constexpr std::size_t stall_steps = 8;
constexpr double stall_share = 1e-2;
constexpr int max_rejections = 12;
constexpr int max_rounds = 8;
constexpr int max_plateaus = 10;

/// Steps are in the logarithm of an unknown, or in units of its size.
class Descent {
public:
    Descent(const CompiledStudy& compiled, Simulator& simulator, const Effort& effort, const OnIteration& on_iteration)
        : compiled_(compiled),
          unknowns_(compiled.study().unknowns),
          count_(unknowns_.size()),
          simulator_(simulator),
          effort_(effort),
          on_iteration_(on_iteration) {}

    Task<Minimum> run(const Vector& start) {
        try {
            best_.score = co_await score_at(start);
            best_.values = start;
            if (!effort_.held) co_await move_if_better(with_fitting_scatters(compiled_.study(), start, prediction_));
            co_await settle();
            for (int i = 0; !effort_.is_rough && i < max_plateaus && co_await leaves_plateau(); ++i) co_await settle();
            judge();
        } catch (const Failure& failure) {
            best_.message = failure.message;
        }
        co_return best_;
    }

private:
    [[nodiscard]] double negligible() const { return negligible_gain(compiled_, best_.score); }
    [[nodiscard]] bool is_over() const {
        return is_finished_ || is_cancelled_ || best_.iterations >= effort_.max_iterations;
    }

    Task<> move_if_better(Vector values) {
        const Score score = co_await score_at(values);
        if (score.cost >= best_.score.cost) co_return;
        best_.values = values;
        best_.score = score;
    }

    /// Levenberg's damping keeps early steps short in every unknown, and Marquardt's then frees the weak ones.
    Task<> settle() {
        is_finished_ = has_stalled_ = false;
        for (int round = 0; round < max_rounds && !is_over() && !has_stalled_; ++round) {
            const double before = best_.score.cost;
            co_await search(round % 2 == 1);
            has_stalled_ = round > 0 && before - best_.score.cost <= negligible();
        }
    }

    /// Where doubling an unknown hardly shows, a minimum cannot be told from a plateau without a wider look.
    Task<bool> leaves_plateau() {
        // In negligible gains. The first is one standard error.
        constexpr double weak = 1000;
        constexpr double idle = 2;
        co_await linearise(best_.values);
        is_on_plateau_ = false;
        if (is_cancelled_ || best_.iterations >= effort_.max_iterations || best_.score.chi2 <= best_.score.noise)
            co_return false;
        std::vector<std::size_t> suspects;
        for (std::size_t j = 0; j < count_; ++j) {
            if (effects_[j] <= weak * negligible() && unknowns_[j].lower < unknowns_[j].upper && j != effort_.held)
                suspects.push_back(j);
        }
        const auto [values, has_rim] =
            survey(compiled_, simulator_.plain(), best_.values, suspects, same_minimum * negligible());
        const bool has_moved = values != best_.values;
        is_on_plateau_ = !effort_.held && !has_moved && !has_rim && std::ranges::max(effects_) <= idle * negligible();
        co_await linearise(values);
        co_return has_moved;
    }

    Task<Score> score_at(const Vector& values) {
        if (values != scored_) {
            scored_.clear();
            co_await simulator_.plain().ask(compiled_.study().courses, values, prediction_);
            score_ = score_of(compiled_, values, prediction_);
            if (!std::isfinite(score_.cost)) throw Failure{"a value lies where its prior is 0"};
            scored_ = values;
        }
        co_return score_;
    }

    /// At these values, which become the best. An unknown that presses against a bound is held there.
    Task<> linearise(const Vector& values) {
        if (values == linearised_) co_return;
        const Score score = co_await score_at(values);
        Vector sizes(count_);
        for (std::size_t j = 0; j < count_; ++j) sizes[j] = size_of(unknowns_[j], values[j]);
        co_await simulator_.ask_with_slopes(values, prediction_);
        quadratic_ = quadratic_of(compiled_, values, prediction_, sizes, Curvature::GaussNewton);
        is_by_differences_ = prediction_.is_by_differences;
        effects_.clear();
        for (std::size_t j = 0; j < count_; ++j) {
            double& slope = quadratic_.gradient[j];
            effects_.push_back(quadratic_.curvature[j].back());
            if (j == effort_.held || (values[j] <= unknowns_[j].lower && slope >= 0) ||
                (values[j] >= unknowns_[j].upper && slope <= 0))
                slope = quadratic_.curvature[j].back() = 0;
        }
        sizes_ = std::move(sizes);
        best_.values = linearised_ = values;
        best_.score = score;
        costs_.push_back(score.cost);
        if (costs_.size() > stall_steps + 1) costs_.pop_front();
    }

    /// What the quadratic promises if no unknown moves by much more than `reach` times its size. With none, a
    /// logarithm may move by 1, and any other unknown across its bounds.
    [[nodiscard]] double promised_gain(std::optional<double> reach) const {
        const double resolved = is_by_differences_ ? 1e-10 : 1e-12;
        std::vector<Restraint> restraints(count_);
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            const double far = reach.value_or(unknown.is_logarithmic ? 1 : (unknown.upper - unknown.lower) / sizes_[j]);
            restraints[j].damping = 2 * negligible() / (far * far) + resolved * quadratic_.curvature[j].back();
        }
        const Vector step = damped_step(blocks_, quadratic_, restraints);
        return -std::inner_product(step.begin(), step.end(), quadratic_.gradient.begin(), 0.0) / 2;
    }

    void judge() {
        // Where the true curvature is not that of Gauss and Newton, their promise is idle, and only the slope tells.
        constexpr double near = 1e-2;
        best_.is_converged = best_.score.fault.empty() && !is_on_plateau_ && !is_cancelled_ &&
                             promised_gain(has_stalled_ ? std::optional(near) : std::nullopt) <= negligible();
        if (best_.is_converged) return;
        if (is_cancelled_) {
            best_.message = "it was cancelled";
        } else if (!best_.score.fault.empty()) {
            best_.message = best_.score.fault;
        } else if (is_on_plateau_) {
            best_.message = "it is on a plateau, where no estimate has any effect on what is measured";
        } else if (best_.iterations >= effort_.max_iterations) {
            best_.message = still_improving(best_.iterations);
        } else if (!last_failure_.empty()) {
            best_.message = "the way to a better fit leads to values where " + last_failure_;
        } else {
            best_.message =
                "no step improves the fit, though its slope is not 0; the model may jump or be chaotic here";
        }
    }

    [[nodiscard]] double step_to(std::size_t j, double value) const {
        if (!unknowns_[j].is_logarithmic) return (value - best_.values[j]) / sizes_[j];
        return value > 0 ? std::log(value / best_.values[j]) : -infinity;
    }

    [[nodiscard]] Vector values_after(const Vector& step) const {
        Vector values = best_.values;
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            const double value =
                unknown.is_logarithmic ? values[j] * std::exp(step[j]) : values[j] + step[j] * sizes_[j];
            values[j] = step[j] <= step_to(j, unknown.lower)   ? unknown.lower
                        : step[j] >= step_to(j, unknown.upper) ? unknown.upper
                                                               : std::clamp(value, unknown.lower, unknown.upper);
            if (unknown.is_logarithmic && values[j] <= 0) throw Failure{"a logarithm underflows"};
        }
        return values;
    }

    /// Moves on if the step gains enough. Gives the fraction of the promised gain that came about, or 0 if it stays.
    Task<double> try_step(const Vector& step) {
        constexpr double least_fraction = 1e-3;
        const double promised = gain_of(blocks_, quadratic_, step);
        if (!(promised > 0)) co_return 0;
        try {
            const Vector values = values_after(step);
            const Score score = co_await score_at(values);
            const double fraction = (best_.score.cost - score.cost) / promised;
            if (!(fraction > least_fraction)) co_return 0;
            co_await linearise(values);
            co_return fraction;
        } catch (Failure& failure) {
            last_failure_ = std::move(failure.message);
            co_return 0;
        }
    }

    void note_if_finished() {
        is_finished_ = variance_of(compiled_, best_.score) == 0 ||
                       promised_gain(std::nullopt) <= (effort_.is_rough ? rough_share : finest_share) *
                                                          negligible_gain(compiled_, {.chi2 = best_.score.chi2});
    }

    /// One round. Levenberg's damping measures a step by the sizes at its start, and Marquardt's by the curvature.
    /// Either changes by Nielsen's rule.
    Task<> search(bool is_scale_free) {
        constexpr double least_step = 1e-14;
        co_await linearise(best_.values);
        note_if_finished();
        const Vector units = sizes_;
        double steepness = 0;
        for (const double slope : quadratic_.gradient) steepness = std::hypot(steepness, slope);
        double damping = is_scale_free ? 1e-9 : steepness;
        costs_ = {best_.score.cost};
        last_failure_.clear();
        std::vector<Restraint> restraints(count_);
        for (int rejections = 0; !is_over() && rejections < max_rejections;) {
            for (std::size_t j = 0; j < count_; ++j) {
                const Unknown& unknown = unknowns_[j];
                const double unit = unknown.is_logarithmic ? 1 : sizes_[j] / units[j];
                restraints[j] = {damping * (is_scale_free ? quadratic_.curvature[j].back() : unit * unit),
                                 step_to(j, unknown.lower), step_to(j, unknown.upper)};
            }
            const Vector step = damped_step(blocks_, quadratic_, restraints);
            if (std::ranges::all_of(step, [](double move) { return std::abs(move) <= least_step; })) co_return;
            if (const double fraction = co_await try_step(step); fraction > 0) {
                damping *= std::max(1.0 / 3, 1 - std::pow(2 * fraction - 1, 3));
                rejections = 0;
                note_if_finished();
            } else {
                damping = std::ldexp(damping, ++rejections);
            }
            ++best_.iterations;
            is_cancelled_ = !on_iteration_(best_.score);
            if (costs_.size() > stall_steps && costs_.front() - costs_.back() < stall_share * negligible()) co_return;
        }
    }

    const CompiledStudy& compiled_;
    const std::vector<Unknown>& unknowns_;
    std::size_t count_;
    const Blocks& blocks_ = compiled_.blocks();
    Simulator& simulator_;
    const Effort& effort_;
    const OnIteration& on_iteration_;

    Minimum best_;
    Prediction prediction_;
    Vector scored_;
    Score score_;
    Vector linearised_, sizes_;
    Quadratic quadratic_;  // In units of sizes_.
    Vector effects_;       // Its diagonal, before any unknown is held.
    bool is_by_differences_ = false;
    bool is_on_plateau_ = false;
    bool is_finished_ = false;
    bool has_stalled_ = false;
    bool is_cancelled_ = false;

    // The present round.
    std::deque<double> costs_;
    std::string last_failure_;
};

}  // namespace

std::string still_improving(std::size_t iterations) {
    return fmt::format("it was still improving after {} iterations", iterations);
}

double variance_of(const CompiledStudy& compiled, const Score& score) {
    if (!compiled.study().is_sigma_relative) return 1;
    const double freedom = static_cast<double>(compiled.points()) - static_cast<double>(compiled.names().size());
    return score.chi2 / std::max(freedom, 1.0);
}

double negligible_gain(const CompiledStudy& compiled, const Score& score) {
    constexpr double share = 1e-3;
    return share * variance_of(compiled, score) + score.noise;
}

Task<Minimum> descend(const CompiledStudy& compiled, Simulator& simulator, Vector start, Effort effort,
                      OnIteration on_iteration) {
    Descent descent(compiled, simulator, effort, on_iteration);
    co_return co_await descent.run(start);
}

}  // namespace odec::fit
