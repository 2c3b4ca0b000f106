#include "analysis/fit/descent.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "analysis/fit/axes.hpp"
#include "analysis/fit/minimiser.hpp"

namespace odec::fit {
namespace {

// Of a negligible gain. The search goes on to this, which leaves an error of about 1e-5 standard errors.
constexpr double finest_share = 1e-7;
// A search has stalled if so many steps together gain only this share of a negligible gain.
constexpr std::size_t stall_steps = 8;
constexpr double stall_share = 1e-2;
constexpr int max_rejections = 12;
constexpr int max_rounds = 8;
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
          on_iteration_(on_iteration) {}

    Minimum run(const Vector& start) {
        try {
            best_.score = score_at(start);
            best_.values = start;
            // Levenberg's damping keeps early steps short in every unknown, and Marquardt's then frees the weak ones.
            for (int round = 0; round < max_rounds && !is_over(); ++round) {
                const double before = best_.score.cost;
                search(round % 2 == 1);
                if (round > 0 && before - best_.score.cost <= negligible()) {
                    has_stalled_ = true;
                    break;
                }
            }
            judge();
        } catch (const Failure& failure) {
            best_.message = failure.message;
        }
        return best_;
    }

private:
    [[nodiscard]] double negligible() const { return negligible_gain(compiled_, best_.score); }
    [[nodiscard]] bool is_over() const { return is_finished_ || is_cancelled_ || best_.iterations >= max_iterations_; }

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
        has_slope_ = std::ranges::any_of(quadratic_.curvature, [](double entry) { return entry != 0; });
        for (std::size_t j = 0; j < count_; ++j) {
            double& slope = quadratic_.gradient[j];
            if ((values[j] > unknowns_[j].lower || slope < 0) && (values[j] < unknowns_[j].upper || slope > 0))
                continue;
            slope = 0;
            for (std::size_t k = 0; k < count_; ++k)
                quadratic_.curvature[j * count_ + k] = quadratic_.curvature[k * count_ + j] = 0;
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
        Vector curvature = quadratic_.curvature;
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            const double far = reach.value_or(unknown.is_logarithmic ? 1 : (unknown.upper - unknown.lower) / sizes_[j]);
            if (far > 0) curvature[j * count_ + j] += 2 * negligible() / (far * far);
        }
        const Axes axes(curvature, count_);
        double gain = 0;
        for (std::size_t axis = 0; axis < count_; ++axis)
            gain += std::pow(axes.along(axis, quadratic_.gradient), 2) / std::max(axes.curvatures[axis], resolved) / 2;
        return gain;
    }

    void judge() {
        // Where the true curvature is not that of Gauss and Newton, their promise is idle, and only the slope tells.
        constexpr double near = 1e-2;
        linearise(best_.values);
        const bool is_flat = !has_slope_ && best_.score.chi2 > best_.score.noise;
        best_.is_converged = !is_flat && !is_cancelled_ &&
                             promised_gain(has_stalled_ ? std::optional(near) : std::nullopt) <= negligible();
        if (best_.is_converged) return;
        if (is_cancelled_) {
            best_.message = "it was cancelled";
        } else if (is_flat) {
            best_.message = "at these values no estimate has any effect on what is measured";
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
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            const double step = position[j] - 1;
            const double value = unknown.is_logarithmic ? origin_[j] * std::exp(step) : origin_[j] + step * units_[j];
            values[j] = position[j] <= lower_[j]   ? unknown.lower
                        : position[j] >= upper_[j] ? unknown.upper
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
        const Axes axes(quadratic_.curvature, count_);
        double rest = 2 * (best_.score.cost + offset_);
        std::fill_n(jacobian, (count_ + 1) * count_, 0);
        for (std::size_t axis = 0; axis < count_; ++axis) {
            const double root = std::sqrt(std::max(axes.curvatures[axis], least_curvature));
            residuals[axis] = axes.along(axis, quadratic_.gradient) / root;
            rest -= residuals[axis] * residuals[axis];
            residuals[axis] *= scale_;
            for (std::size_t j = 0; j < count_; ++j) {
                const double unit = unknowns_[j].is_logarithmic ? 1 : units_[j] / sizes_[j];
                jacobian[axis * count_ + j] = scale_ * root * axes.component(axis, j) * axes.lengths[j] * unit;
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
        for (std::size_t j = 0; j < count_; ++j) {
            const Unknown& unknown = unknowns_[j];
            lower_[j] = position_of(j, unknown.lower);
            // Ceres refuses bounds that meet.
            upper_[j] = std::max(position_of(j, unknown.upper), std::nextafter(lower_[j], infinity));
            if (unknown.upper == infinity) upper_[j] = infinity;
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
            .residuals = static_cast<int>(count_) + 1,
            .position = position.data(),
            .lower = lower_.data(),
            .upper = upper_.data(),
            .first_radius = is_scale_free ? 1e4 : 1 / std::clamp(steepness * scale_ * scale_, 1e-200, 1e200),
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
    Simulator& simulator_;
    std::size_t max_iterations_;
    const OnIteration& on_iteration_;

    Minimum best_;
    Prediction prediction_;
    Vector scored_;
    Score score_;
    Vector linearised_, sizes_;
    Quadratic quadratic_;  // In units of sizes_.
    bool has_slope_ = false;
    bool is_finished_ = false;
    bool has_stalled_ = false;
    bool is_cancelled_ = false;

    // The present round.
    Vector origin_, units_, lower_, upper_;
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
