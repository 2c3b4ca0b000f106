#include "analysis/fit/likelihood.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using Columns = std::vector<std::size_t>;

double penalty(Distribution distribution, double residual) {
    return distribution == Distribution::Laplace ? std::abs(residual) : residual * residual / 2;
}

/// The derivative of that.
double pull(Distribution distribution, double residual) {
    if (distribution != Distribution::Laplace) return residual;
    return residual == 0 ? 0 : std::copysign(1.0, residual);
}

/// The curvature of a parabola that touches the penalty here and lies nowhere under it.
double stiffness(Distribution distribution, double residual) {
    constexpr double least_residual = 1e-7;
    return distribution == Distribution::Laplace ? 1 / std::max(std::abs(residual), least_residual) : 1;
}

double residual_of(const Prior& prior, double value) {
    return (on_scale(prior.scale, value) - prior.first) / prior.second;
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
void add_square(const Vector& row, const Columns& columns, double weight, Columns& filled, Arrow& matrix) {
    filled.clear();
    for (std::size_t i = 0; i < columns.size(); ++i) {
        if (row[i] == 0) continue;
        filled.push_back(i);
        for (const std::size_t k : filled) matrix[columns[i]][k] += weight * row[i] * row[k];
    }
}

}  // namespace

double residual_of(const Study& study, const Point& point, double value, double sigma) {
    const Observable& observable = study.observables[point.observable];
    const double residual = (on_scale(observable.scale, value) - on_scale(observable.scale, point.value)) / sigma;
    if (sigma > 0 && sigma < infinity && std::isfinite(residual * residual)) return residual;
    const std::string subject = fmt::format("{} at t = {}", compiler::in_quotes(observable.name), point.time);
    if (sigma <= 0 || !std::isfinite(sigma))
        throw Failure{fmt::format("the noise of {} is {}, not a positive number", subject, sigma)};
    const bool lacks_logarithm = observable.scale != Scale::Linear && value <= 0;
    throw Failure{fmt::format("{} is {}{}", subject, value, lacks_logarithm ? ", which has no logarithm" : "")};
}

Score score_of(const CompiledStudy& compiled, const std::vector<Course>& courses, const Prediction& prediction) {
    // Errors add up along a run.
    const double accuracy = 10 * compiled.accuracy();
    const Study& study = compiled.study();
    Score score;
    const auto add = [&](const Point& point, const Observable& observable, std::size_t i) {
        const double sigma = prediction.sigmas[i];
        const double residual = residual_of(study, point, prediction.values[i], sigma);
        const double misfit = penalty(observable.noise, residual);
        const double width = observable.noise == Distribution::Laplace ? 2 : std::sqrt(2 * std::numbers::pi);
        score.chi2 += residual * residual;
        score.log_likelihood -= misfit + std::log(width * sigma / slope_of(observable.scale, point.value));
        score.cost += misfit + (compiled.estimates_sigma() ? std::log(sigma) : 0);
        const double error =
            accuracy * (observable.scale == Scale::Linear ? std::abs(prediction.values[i]) : 1) / sigma;
        score.noise += error * (std::abs(pull(observable.noise, residual)) + error);
    };
    std::size_t index = 0;
    for (const Course& course : courses) {
        for (const Point& point : course.points) add(point, study.observables[point.observable], index++);
    }
    if (!std::isfinite(score.chi2)) throw Failure{"the sum of the squared residuals overflows"};
    return score;
}

double prior_cost(const Unknown& unknown, double value) {
    const std::optional<Prior>& prior = unknown.prior;
    if (!prior) return 0;
    return penalty(prior->distribution, residual_of(*prior, value)) +
           (prior->is_density_of_value ? std::log(value) : 0);
}

Score score_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction) {
    const Study& study = compiled.study();
    Score score = score_of(compiled, study.courses, prediction);
    for (std::size_t j = 0; j < values.size(); ++j) score.cost += prior_cost(study.unknowns[j], values[j]);
    return score;
}

Vector gradient_of(const CompiledStudy& compiled, const Prediction& prediction) {
    const Study& study = compiled.study();
    const std::size_t width = compiled.blocks().width;
    Vector gradient(study.unknowns.size());
    const auto add = [&](const Point& point, const Observable& observable, std::size_t i, const Columns& columns) {
        const double sigma = prediction.sigmas[i];
        const double residual = residual_of(study, point, prediction.values[i], sigma);
        const double force = pull(observable.noise, residual);
        const double by_value = -force * slope_of(observable.scale, prediction.values[i]) / sigma;
        for (std::size_t k = 0; k < columns.size(); ++k)
            gradient[columns[k]] += by_value * prediction.value_slopes[i * width + k];
        if (!compiled.estimates_sigma()) return;
        const double by_sigma = (force * residual - 1) / sigma;
        for (std::size_t k = 0; k < columns.size(); ++k)
            gradient[columns[k]] += by_sigma * prediction.sigma_slopes[i * width + k];
    };
    for_each_point(compiled, add);
    return gradient;
}

Quadratic quadratic_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction,
                       const Vector& units, Curvature kind) {
    const Study& study = compiled.study();
    const std::size_t count = values.size();
    const std::size_t width = compiled.blocks().width;
    Quadratic quadratic{gradient_of(compiled, prediction)};
    for (std::size_t j = 0; j < count; ++j) {
        quadratic.gradient[j] *= -units[j];
        quadratic.curvature.emplace_back(compiled.blocks().column_of[j] + 1);
    }
    const bool is_expected = kind == Curvature::Expected;
    Vector of_residual(width);
    Vector of_log_sigma(width);
    Columns filled;
    const auto add = [&](const Point& point, const Observable& observable, std::size_t i, const Columns& columns) {
        const double sigma = prediction.sigmas[i];
        const double residual = is_expected ? 0 : residual_of(study, point, prediction.values[i], sigma);
        const double factor = slope_of(observable.scale, prediction.values[i]) / sigma;
        for (std::size_t k = 0; k < columns.size(); ++k) {
            const std::size_t j = columns[k];
            if (compiled.estimates_sigma()) of_log_sigma[k] = units[j] * prediction.sigma_slopes[i * width + k] / sigma;
            of_residual[k] = units[j] * factor * prediction.value_slopes[i * width + k] - residual * of_log_sigma[k];
        }
        add_square(of_residual, columns, is_expected ? 1 : stiffness(observable.noise, residual), filled,
                   quadratic.curvature);
        add_square(of_log_sigma, columns, is_expected && observable.noise == Distribution::Normal ? 2 : 1, filled,
                   quadratic.curvature);
    };
    for_each_point(compiled, add);
    for (std::size_t j = 0; j < count; ++j) {
        const std::optional<Prior>& prior = study.unknowns[j].prior;
        if (prior) {
            const double residual = residual_of(*prior, values[j]);
            const double slope = units[j] * slope_of(prior->scale, values[j]) / prior->second;
            const double weight = is_expected ? 1 : stiffness(prior->distribution, residual);
            quadratic.gradient[j] += pull(prior->distribution, residual) * slope;
            if (prior->is_density_of_value) quadratic.gradient[j] += units[j] / values[j];
            quadratic.curvature[j].back() += weight * slope * slope;
        }
        if (!std::isfinite(quadratic.gradient[j] + quadratic.curvature[j].back()))
            throw Failure{"the derivative by " + compiler::in_quotes(study.unknowns[j].name) + " is not finite"};
    }
    return quadratic;
}

}  // namespace odec::fit
