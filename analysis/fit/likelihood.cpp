#include "analysis/fit/likelihood.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using Columns = std::vector<std::size_t>;

Datum datum_of(const Observable& observable, const Point& point) {
    return {observable.errors, point.censoring, on_scale(observable.scale, point.value)};
}

/// A prior counts as one more measurement, of the unknown itself.
Datum datum_of(const Prior& prior) {
    return {.errors = prior.distribution == Distribution::Laplace ? ErrorModel::Laplace : ErrorModel::Normal,
            .value = prior.first};
}

/// Something was counted where the model has nothing, as from a start at which an epidemic dies out at once.
bool is_uncountable(const Observable& observable, const Point& point, double value) {
    const bool has_counted = point.censoring == Censoring::None ? point.value > 0 : point.censoring == Censoring::Above;
    return is_of_counts(observable.errors) && has_counted && std::abs(value) < no_count;
}

/// The solver may leave a decayed value just under 0, which is under any limit on a logarithmic scale too.
double mean_of(const Observable& observable, const Point& point, double value) {
    constexpr double least = 1e-100;
    if (is_uncountable(observable, point, value)) return no_count;
    const bool is_under = observable.scale != Scale::Linear && point.censoring == Censoring::Below && value < least;
    return on_scale(observable.scale, is_under ? least : value);
}

Misfit checked_misfit(const Observable& observable, const Point& point, double value, double sigma) {
    if (sigma > 0 && sigma < infinity) {
        const Misfit misfit = misfit_of(datum_of(observable, point), mean_of(observable, point, value), sigma);
        if (std::isfinite(misfit.cost)) return misfit;
    }
    const std::string subject = fmt::format("{} at t = {}", compiler::in_quotes(observable.name), point.time);
    if (sigma <= 0 || !std::isfinite(sigma))
        throw Failure{fmt::format("the noise of {} is {}, not a positive number", subject, sigma)};
    const std::string remark = !(value <= 0)                       ? ""
                               : is_of_counts(observable.errors)   ? fmt::format(", so no count can be {}", point.value)
                               : observable.scale != Scale::Linear ? ", which has no logarithm"
                                                                   : "";
    throw Failure{fmt::format("{} is {}{}", subject, value, remark)};
}

/// By the value itself, and not by its logarithm.
Slopes slopes_at(const Observable& observable, const Point& point, double value, double sigma, Curvature kind) {
    Slopes slopes = slopes_of(datum_of(observable, point), mean_of(observable, point, value), sigma, kind);
    const bool counts = observable.scale == Scale::Linear ? !is_uncountable(observable, point, value) : value > 0;
    const double factor = counts ? slope_of(observable.scale, value) : 0;
    slopes.by_mean *= factor;
    slopes.of_mean *= factor;
    return slopes;
}

/// Also gives the unknowns that act on the point.
template <class Visit>
void for_each_point(const CompiledStudy& compiled, Visit visit) {
    const Study& study = compiled.study();
    const Blocks& blocks = compiled.blocks();
    std::size_t index = 0;
    for (std::size_t course = 0; course < study.courses.size(); ++course) {
        for (const Point& point : study.courses[course].points)
            visit(point, study.observables[point.observable], index++, blocks.columns[blocks.of_course[course]]);
    }
}

/// Adds the outer product of a row with itself. Most rows of a large study are mostly zeros.
void add_square(const Vector& row, const Columns& columns, Columns& filled, Arrow& matrix) {
    filled.clear();
    for (std::size_t i = 0; i < columns.size(); ++i) {
        if (row[i] == 0) continue;
        filled.push_back(i);
        for (const std::size_t k : filled) matrix[columns[i]][k] += row[i] * row[k];
    }
}

double residual_in(const Misfit& misfit, const Observable& observable, const Point& point, double value) {
    return (on_scale(observable.scale, value) - on_scale(observable.scale, point.value)) / misfit.deviation;
}

}  // namespace

double residual_of(const Study& study, const Point& point, double value, double sigma) {
    const Observable& observable = study.observables[point.observable];
    const Misfit misfit = checked_misfit(observable, point, value, sigma);
    return point.censoring == Censoring::None ? residual_in(misfit, observable, point, value) : not_a_number;
}

Score score_of(const CompiledStudy& compiled, const std::vector<Course>& courses, const Prediction& prediction) {
    // Errors add up along a run.
    const double accuracy = 10 * compiled.accuracy();
    const Study& study = compiled.study();
    Score score;
    const auto add = [&](const Point& point, const Observable& observable, double value, double sigma) {
        const Misfit misfit = checked_misfit(observable, point, value, sigma);
        score.log_likelihood -= misfit.cost + misfit.log_width;
        score.cost += misfit.cost + (compiled.estimates_sigma() ? misfit.log_width : 0);
        if (score.fault.empty() && is_uncountable(observable, point, value)) {
            score.fault = fmt::format("{} at t = {} is {:.3g}, so no count can be {}",
                                      compiler::in_quotes(observable.name), point.time, value, point.value);
        }
        const bool is_linear = observable.scale == Scale::Linear;
        const double error = accuracy * (is_linear ? std::abs(value) : 1) / misfit.deviation;
        score.noise += error * (misfit.pull + error);
        if (point.censoring != Censoring::None) return;
        score.chi2 += std::pow(residual_in(misfit, observable, point, value), 2);
        if (!is_linear) score.log_likelihood += std::log(slope_of(observable.scale, point.value));
    };
    std::size_t i = 0;
    for (const Course& course : courses) {
        for (const Point& point : course.points) {
            add(point, study.observables[point.observable], prediction.values[i], prediction.sigmas[i]);
            ++i;
        }
    }
    if (!std::isfinite(score.chi2)) throw Failure{"the sum of the squared residuals overflows"};
    return score;
}

double prior_cost(const Unknown& unknown, double value) {
    const std::optional<Prior>& prior = unknown.prior;
    if (!prior) return 0;
    return misfit_of(datum_of(*prior), on_scale(prior->scale, value), prior->second).cost +
           (prior->is_density_of_value ? std::log(value) : 0);
}

Score score_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction) {
    const Study& study = compiled.study();
    Score score = score_of(compiled, study.courses, prediction);
    for (std::size_t j = 0; j < values.size(); ++j) score.cost += prior_cost(study.unknowns[j], values[j]);
    return score;
}

Vector with_fitting_scatters(const Study& study, Vector values, const Prediction& prediction) {
    std::map<std::size_t, std::pair<double, double>> sums;  // By unknown: a power of the residuals, and their count.
    bool is_normal = true;
    std::size_t i = 0;
    for (const Course& course : study.courses) {
        const std::vector<Binding>& bindings = course.condition.bindings;
        for (const Point& point : course.points) {
            const std::size_t at = i++;
            const Observable& observable = study.observables[point.observable];
            if (!observable.scatter || point.censoring != Censoring::None) continue;
            const auto bound = std::ranges::find(bindings, *observable.scatter, &Binding::parameter);
            if (bound == bindings.end() || !bound->term.unknown) continue;
            const double residual = residual_of(study, point, prediction.values[at], prediction.sigmas[at]);
            is_normal = observable.errors == ErrorModel::Normal;
            auto& [sum, count] = sums[*bound->term.unknown];
            sum += is_normal ? residual * residual : std::abs(residual);
            ++count;
        }
    }
    for (const auto& [j, total] : sums) {
        const double mean = total.first / total.second;
        const double value = values[j] * (is_normal ? std::sqrt(mean) : mean);
        if (value > 0 && value < infinity)
            values[j] = std::clamp(value, study.unknowns[j].lower, study.unknowns[j].upper);
    }
    return values;
}

Vector gradient_of(const CompiledStudy& compiled, const Prediction& prediction) {
    const std::size_t width = compiled.blocks().width;
    Vector gradient(compiled.study().unknowns.size());
    const auto add = [&](const Point& point, const Observable& observable, std::size_t i, const Columns& columns) {
        const Slopes slopes =
            slopes_at(observable, point, prediction.values[i], prediction.sigmas[i], Curvature::GaussNewton);
        for (std::size_t k = 0; k < columns.size(); ++k)
            gradient[columns[k]] -= slopes.by_mean * prediction.value_slopes[i * width + k];
        for (std::size_t k = 0; compiled.estimates_sigma() && k < columns.size(); ++k)
            gradient[columns[k]] -= slopes.by_spread * prediction.sigma_slopes[i * width + k];
    };
    for_each_point(compiled, add);
    return gradient;
}

Quadratic quadratic_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction,
                       const Vector& units, Curvature kind) {
    const Study& study = compiled.study();
    const std::size_t count = values.size();
    const std::size_t width = compiled.blocks().width;
    Quadratic quadratic{Vector(count)};
    for (std::size_t j = 0; j < count; ++j) quadratic.curvature.emplace_back(compiled.blocks().column_of[j] + 1);
    Vector of_residual(width);
    Vector of_sigma(width);
    Columns filled;
    const auto add = [&](const Point& point, const Observable& observable, std::size_t i, const Columns& columns) {
        const Slopes slopes = slopes_at(observable, point, prediction.values[i], prediction.sigmas[i], kind);
        for (std::size_t k = 0; k < columns.size(); ++k) {
            const std::size_t j = columns[k];
            const double value = units[j] * prediction.value_slopes[i * width + k];
            const double sigma = compiled.estimates_sigma() ? units[j] * prediction.sigma_slopes[i * width + k] : 0;
            quadratic.gradient[j] += slopes.by_mean * value + slopes.by_spread * sigma;
            of_residual[k] = slopes.of_mean * value + slopes.of_both * sigma;
            of_sigma[k] = slopes.of_spread * sigma;
        }
        add_square(of_residual, columns, filled, quadratic.curvature);
        add_square(of_sigma, columns, filled, quadratic.curvature);
    };
    for_each_point(compiled, add);
    for (std::size_t j = 0; j < count; ++j) {
        if (const std::optional<Prior>& prior = study.unknowns[j].prior) {
            const Slopes slopes = slopes_of(datum_of(*prior), on_scale(prior->scale, values[j]), prior->second, kind);
            const double change = units[j] * slope_of(prior->scale, values[j]);
            quadratic.gradient[j] += slopes.by_mean * change + (prior->is_density_of_value ? units[j] / values[j] : 0);
            quadratic.curvature[j].back() += std::pow(slopes.of_mean * change, 2);
        }
        if (!std::isfinite(quadratic.gradient[j] + quadratic.curvature[j].back()))
            throw Failure{"the derivative by " + compiler::in_quotes(study.unknowns[j].name) + " is not finite"};
    }
    return quadratic;
}

}  // namespace odec::fit
