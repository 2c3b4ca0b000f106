#include "analysis/fit/comparison.hpp"

#include <algorithm>

#include "analysis/fit/curves.hpp"
#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/simulator.hpp"

namespace odec::fit {
namespace {

/// A curve passes through the times of the measurements, unless they are very many.
Vector curve_times(const Study& study, const Course& course, double from) {
    Vector times = even_times(study, course, from);
    for (const Point& point : course.points) {
        if (point.time < infinity && course.points.size() <= curve_intervals) times.push_back(point.time);
    }
    std::ranges::sort(times);
    times.erase(std::ranges::unique(times).begin(), times.end());
    return times;
}

}  // namespace

std::vector<Comparison> compare(const CompiledStudy& compiled, const Vector& values) {
    const Study& study = compiled.study();
    const CompiledStudy::Loan simulator = compiled.lend_simulator();
    Predictor& predictor = simulator->plain();
    Prediction prediction;
    predictor.predict(values, prediction);
    std::vector<Comparison> comparisons;
    std::size_t index = 0;
    for (const Course& course : study.courses) {
        const Curves curves(study, course, values);
        const Vector times = curve_times(study, course, predictor.runner().start_of(course, values));
        const std::size_t first = comparisons.size();
        for (const Point& sample : curves.samples) {
            comparisons.push_back({.experiment = course.condition.label,
                                   .name = study.observables[sample.observable].name,
                                   .curve_times = times});
        }
        for (std::size_t i = 0; i < course.points.size(); ++i, ++index) {
            const Point& point = course.points[i];
            Comparison& comparison = comparisons[first + curves.of_point[i]];
            comparison.times.push_back(point.time);
            comparison.measured.push_back(point.value);
            comparison.predicted.push_back(prediction.values[index]);
            comparison.residuals.push_back(
                -residual_of(study, point, prediction.values[index], prediction.sigmas[index]));
        }
        Prediction path;
        predictor.predict({along(course, curves.samples, times)}, values, path);
        for (std::size_t i = 0; i < path.values.size(); ++i)
            comparisons[first + i % curves.samples.size()].curve.push_back(path.values[i]);
    }
    return comparisons;
}

}  // namespace odec::fit
