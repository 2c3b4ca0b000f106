#include "analysis/fit/descent.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "analysis/fit/axes.hpp"
#include "analysis/fit/minimiser.hpp"
#include "analysis/fit/plateau.hpp"

namespace odec::fit {
namespace {

// Of a negligible gain. The search goes on to this, which leaves an error of about 1e-5 standard errors.
constexpr double finest_share = 1e-7;
// A search has stalled if so many steps together gain only this share of a negligible gain.
constexpr std::size_t stall_steps = 8;
constexpr double stall_share = 1e-2;
constexpr int max_rejections = 12;
constexpr int max_rounds = 8;
constexpr int max_plateaus = 10;
// Scaled curvatures under this are rounding.
constexpr double least_curvature = 1e-14;

/// Ceres moves in the logarithm of an unknown, or in units of its size at the start of a round.
class Descent {
public:
    Descent(const CompiledStudy& compiled, Simulator& simulator, std::size_t max_iterations,
            const OnIteration& on_iteration)
        : compiled_(compiled),
          unknowns_(compiled.study().unknowns),
          count_(unknowns_.size()),
          simulator_(simulator),
          max_iterations_(max_iterations),
          on_iteration_(on_iteration) {
        for (std::size_t block = 0; block < blocks_.columns.size(); ++block) {
            block_sizes_.push_back(static_cast<int>(blocks_.members(block).size()));
            std::ranges::copy(blocks_.members(block), std::back_inserter(order_));
        }
    }

    Minimum run(const Vector& start) {
        try {
            best_.score = score_at(start);
            best_.values = start;
            settle();
            for (int i = 0; i < max_plateaus && leaves_plateau(); ++i) settle();
            judge();
        } catch (const Failure& failure) {
            best_.message = failure.message;
        }
        return best_;
    }

private:
    [[nodiscard]] double negligible() const { return negligible_gain(compiled_, best_.score); }
    [[nodiscard]] bool is_over() const { return is_finished_ || is_cancelled_ || best_.iterations >= max_iterations_; }

    /// Levenberg's damping keeps early steps short in every unknown, and Marquardt's then frees the weak ones.
    void settle() {
        is_finished_ = has_stalled_ = false;
        for (int round = 0; round < max_rounds && !is_over() && !has_stalled_; ++round) {
            const double before = best_.score.cost;
            search(round % 2 == 1);
            has_stalled_ = round > 0 && before - best_.score.cost <= negligible();
        }
    }

    /// Where doubling an unknown hardly shows, a minimum cannot be told from a plateau without a wider look.
    bool leaves_plateau() {
        // In negligible gains. The first is one standard error.
        constexpr double weak = 1000;
        constexpr double idle = 2;
        linearise(best_.values);
        is_on_plateau_ = false;
        if (is_cancelled_ || best_.iterations >= max_iterations_ || best_.score.chi2 <= best_.score.noise) return false;
        std::vector<std::size_t> suspects;
        for (std::size_t j = 0; j < count_; ++j) {
            if (effects_[j] <= weak * negligible() && unknowns_[j].lower < unknowns_[j].upper) suspects.push_back(j);
        }
        const auto [values, has_rim] =
            survey(compiled_, simulator_.plain(), best_.values, suspects, same_minimum * negligible());
        const bool has_moved = values != best_.values;
        is_on_plateau_ = !has_moved && !has_rim && std::ranges::max(effects_) <= idle * negligible();
        linearise(values);
        return has_moved;
    }

    Score score_at(const Vector& values) {
        if (values != scored_) {
            scored_.clear();
            simulator_.plain().predict(values, prediction_);
            score_ = score_of(compiled_, values, prediction_);
            if (!std::isfinite(score_.cost)) throw Failure{"a value lies where its prior is 0"};
            scored_ = values;
        }
        return score_;
    }

    /// At these values, which become the best. An unknown that presses against a bound is held there.
    void linearise(const Vector& values) {
        if (values == linearised_) return;
        const Score score = score_at(values);
        Vector sizes(count_);
        for (std::size_t j = 0; j < count_; ++j) sizes[j] = size_of(unknowns_[j], values[j]);
        simulator_.predict_with_slopes(values, prediction_);
        quadratic_ = quadratic_of(compiled_, values, prediction_, sizes, Curvature::GaussNewton);
        effects_.clear();
        for (std::size_t j = 0; j < count_; ++j) {
            double& slope = quadratic_.gradient[j];
            effects_.push_back(quadratic_.curvature[j].back());
            if ((values[j] <= unknowns_[j].lower && slope >= 0) || (values[j] >= unknowns_[j].upper && slope <= 0))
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
        const double resolved = prediction_.is_by_differences ? 1e-10 : 1e-12;
        Arrow curvature = quadratic_.curvature;
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            const double far = reach.value_or(unknown.is_logarithmic ? 1 : (unknown.upper - unknown.lower) / sizes_[j]);
            if (curvature[j].back() > 0) curvature[j].back() += 2 * negligible() / (far * far);
        }
        const Axes axes(blocks_, curvature, least_curvature);
        double gain = 0;
        for (const Axes::Axis& axis : axes.all)
            gain += std::pow(axes.along(axis, quadratic_.gradient), 2) / std::max(axis.curvature, resolved) / 2;
        return gain;
    }

    void judge() {
        // Where the true curvature is not that of Gauss and Newton, their promise is idle, and only the slope tells.
        constexpr double near = 1e-2;
        best_.is_converged = !is_on_plateau_ && !is_cancelled_ &&
                             promised_gain(has_stalled_ ? std::optional(near) : std::nullopt) <= negligible();
        if (best_.is_converged) return;
        if (is_cancelled_) {
            best_.message = "it was cancelled";
        } else if (is_on_plateau_) {
            best_.message = "it is on a plateau, where no estimate has any effect on what is measured";
        } else if (best_.iterations >= max_iterations_) {
            best_.message = fmt::format("it was still improving after {} iterations", best_.iterations);
        } else if (!last_failure_.empty()) {
            best_.message = "the way to a better fit leads to values where " + last_failure_;
        } else {
            best_.message =
                "no step improves the fit, though its slope is not 0; the model may jump or be chaotic here";
        }
    }

    [[nodiscard]] double position_of(std::size_t j, double value) const {
        if (!unknowns_[j].is_logarithmic) return (value - origin_[j]) / units_[j] + 1;
        return value > 0 ? std::log(value / origin_[j]) + 1 : -infinity;
    }

    [[nodiscard]] Vector values_at(const double* position) const {
        Vector values(count_);
        for (std::size_t i = 0; i < count_; ++i) {
            const std::size_t j = order_[i];
            const Unknown& unknown = unknowns_[j];
            const double step = position[i] - 1;
            const double value = unknown.is_logarithmic ? origin_[j] * std::exp(step) : origin_[j] + step * units_[j];
            values[j] = position[i] <= lower_[i]   ? unknown.lower
                        : position[i] >= upper_[i] ? unknown.upper
                                                   : std::clamp(value, unknown.lower, unknown.upper);
            if (unknown.is_logarithmic && values[j] <= 0) throw Failure{"a logarithm underflows"};
        }
        return values;
    }

    /// Ceres gets a residual for each axis of the quadratic, and one more that makes up the cost. That serves for any
    /// noise model, and its work does not grow with the number of measurements.
    void evaluate(const double* position, double* residuals, double* jacobian) {
        const Vector values = values_at(position);
        std::fill_n(residuals, count_, 0);
        if (jacobian == nullptr) {
            residuals[count_] = scale_ * std::sqrt(2 * std::max(0.0, score_at(values).cost + offset_));
            return;
        }
        linearise(values);
        rejections_ = -1;
        const Axes axes(blocks_, quadratic_.curvature, least_curvature);
        double rest = 2 * (best_.score.cost + offset_);
        for (std::size_t i = 0; i < count_; ++i) {
            const Axes::Axis& axis = axes.all[i];
            const double root = std::sqrt(std::max(axis.curvature, least_curvature));
            residuals[i] = axes.along(axis, quadratic_.gradient) / root;
            rest -= residuals[i] * residuals[i];
            residuals[i] *= scale_;
            for (std::size_t column = 0; column < axis.normal.size(); ++column) {
                const std::size_t j = blocks_.columns[axis.block][column];
                const double unit = unknowns_[j].is_logarithmic ? 1 : units_[j] / sizes_[j];
                jacobian[i * blocks_.width + column] = scale_ * root * axis.normal[column] * axes.lengths[j] * unit;
            }
        }
        residuals[count_] = scale_ * std::sqrt(std::max(0.0, rest));
        const double variance = variance_of(compiled_, best_.score);
        is_finished_ =
            promised_gain(std::nullopt) <= finest_share * negligible_gain(compiled_, {.chi2 = best_.score.chi2}) ||
            variance == 0;
    }

    bool goes_on() {
        if (std::exchange(is_first_call_, false)) return !is_over();
        ++best_.iterations;
        is_cancelled_ = !on_iteration_(best_.score);
        const bool crawls = costs_.size() > stall_steps && costs_.front() - costs_.back() < stall_share * negligible();
        return !is_over() && !crawls && ++rejections_ < max_rejections && !error_;
    }

    void search(bool is_scale_free) {
        linearise(best_.values);
        origin_ = best_.values;
        units_ = sizes_;
        lower_.resize(count_);
        upper_.resize(count_);
        double steepness = 0;
        for (std::size_t i = 0; i < count_; ++i) {
            const std::size_t j = order_[i];
            const Unknown& unknown = unknowns_[j];
            lower_[i] = position_of(j, unknown.lower);
            // Ceres refuses bounds that meet.
            upper_[i] = std::max(position_of(j, unknown.upper), std::nextafter(lower_[i], infinity));
            if (unknown.upper == infinity) upper_[i] = infinity;
            steepness = std::hypot(steepness, quadratic_.gradient[j]);
        }
        // The logarithms of standard deviations may be negative, which no sum of squares is.
        constexpr double most_log = 750;
        const bool has_logs = compiled_.estimates_sigma() || std::ranges::any_of(unknowns_, [](const Unknown& unknown) {
                                  return unknown.prior.has_value();
                              });
        offset_ = has_logs ? most_log * static_cast<double>(compiled_.points() + count_) : 0;
        // Ceres stops at a gradient that would not change the position in rounding, whatever its units.
        scale_ = 1 / std::sqrt(std::max(negligible(), 1e-300));
        costs_ = {best_.score.cost};
        is_first_call_ = true;
        last_failure_.clear();
        Vector position(count_, 1);
        const LeastSquares task{
            .unknowns = static_cast<int>(count_),
            .blocks = static_cast<int>(block_sizes_.size()),
            .sizes = block_sizes_.data(),
            .width = static_cast<int>(blocks_.width),
            .position = position.data(),
            .lower = lower_.data(),
            .upper = upper_.data(),
            .first_radius = is_scale_free ? 1e9 : 1 / std::clamp(steepness * scale_ * scale_, 1e-200, 1e200),
            .is_scale_free = is_scale_free,
            .context = this,
            .evaluate =
                [](void* self, const double* at, double* residuals, double* jacobian) {
                    return static_cast<Descent*>(self)->guarded([&](Descent& descent) {
                        descent.evaluate(at, residuals, jacobian);
                        return true;
                    });
                },
            .goes_on = [](void* self) { return static_cast<Descent*>(self)->guarded(std::mem_fn(&Descent::goes_on)); }};
        load_minimiser()(&task);
        if (error_) std::rethrow_exception(error_);
    }

    template <class Work>
    bool guarded(Work work) noexcept {
        try {
            return work(*this);
        } catch (Failure& failure) {
            last_failure_ = std::move(failure.message);
        } catch (...) {
            error_ = std::current_exception();
        }
        return false;
    }

    const CompiledStudy& compiled_;
    const std::vector<Unknown>& unknowns_;
    std::size_t count_;
    const Blocks& blocks_ = compiled_.blocks();
    std::vector<int> block_sizes_;
    std::vector<std::size_t> order_;  // Of the unknowns in a position, which goes block by block.
    Simulator& simulator_;
    std::size_t max_iterations_;
    const OnIteration& on_iteration_;

    Minimum best_;
    Prediction prediction_;
    Vector scored_;
    Score score_;
    Vector linearised_, sizes_;
    Quadratic quadratic_;  // In units of sizes_.
    Vector effects_;       // Its diagonal, before any unknown is held.
    bool is_on_plateau_ = false;
    bool is_finished_ = false;
    bool has_stalled_ = false;
    bool is_cancelled_ = false;

    // The present round.
    Vector origin_, units_;
    Vector lower_, upper_;  // As positions.
    double offset_ = 0;
    double scale_ = 1;
    std::deque<double> costs_;
    int rejections_ = 0;
    bool is_first_call_ = false;
    std::string last_failure_;
    std::exception_ptr error_;
};

}  // namespace

double variance_of(const CompiledStudy& compiled, const Score& score) {
    if (!compiled.study().is_sigma_relative) return 1;
    const double freedom = static_cast<double>(compiled.points()) - static_cast<double>(compiled.names().size());
    return score.chi2 / std::max(freedom, 1.0);
}

double negligible_gain(const CompiledStudy& compiled, const Score& score) {
    constexpr double share = 1e-3;
    return share * variance_of(compiled, score) + score.noise;
}

Minimum descend(const CompiledStudy& compiled, Simulator& simulator, const Vector& start, std::size_t max_iterations,
                const OnIteration& on_iteration) {
    return Descent(compiled, simulator, max_iterations, on_iteration).run(start);
}

}  // namespace odec::fit
