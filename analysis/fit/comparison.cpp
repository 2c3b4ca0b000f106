#include "analysis/fit/comparison.hpp"

#include <algorithm>
#include <map>

#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/simulator.hpp"

namespace odec::fit {
namespace {

constexpr int curve_intervals = 400;

/// Points of one observable whose arguments give it the same value lie on one curve.
struct Curve {
    const Point* sample;
    std::size_t comparison;
};

/// The course with points along each curve.
Course along_curves(const Course& course, const std::vector<Curve>& curves, double from, bool is_map) {
    Vector times;
    for (const Point& point : course.points) {
        if (point.time < infinity) times.push_back(point.time);
    }
    const double to = times.empty() ? from : times.back();
    if (times.size() > curve_intervals) times.clear();
    for (int i = 0; i <= curve_intervals; ++i) {
        const double time = std::lerp(from, to, static_cast<double>(i) / curve_intervals);
        times.push_back(is_map ? from + std::round(time - from) : time);
    }
    std::ranges::sort(times);
    times.erase(std::ranges::unique(times).begin(), times.end());
    Course dense{course.condition, course.preequilibration, course.restarted_states};
    for (const double time : times) {
        for (const Curve& curve : curves)
            dense.points.push_back({curve.sample->observable, time, 0, curve.sample->arguments});
    }
    return dense;
}

}  // namespace

std::vector<Comparison> compare(const CompiledStudy& compiled, const Vector& values) {
    const Study& study = compiled.study();
    const CompiledStudy::Loan simulator = compiled.lend_simulator();
    Runner& runner = simulator->plain();
    Prediction prediction;
    runner.predict(values, prediction);
    std::vector<Comparison> comparisons;
    std::size_t index = 0;
    for (const Course& course : study.courses) {
        std::map<std::pair<std::size_t, Vector>, std::size_t> known;
        std::vector<Curve> curves;
        for (const Point& point : course.points) {
            const Observable& observable = study.observables[point.observable];
            Vector arguments;
            for (std::size_t i = 0; i < observable.value_arguments; ++i)
                arguments.push_back(point.arguments[i].at(values));
            const auto [entry, is_new] = known.emplace(std::pair(point.observable, arguments), comparisons.size());
            if (is_new) {
                curves.push_back({&point, comparisons.size()});
                comparisons.push_back({course.condition.label, observable.name});
            }
            Comparison& comparison = comparisons[entry->second];
            comparison.times.push_back(point.time);
            comparison.measured.push_back(point.value);
            comparison.predicted.push_back(prediction.values[index]);
            comparison.residuals.push_back(
                -residual_of(study, point, prediction.values[index], prediction.sigmas[index]));
            ++index;
        }
        const std::vector<Course> dense{
            along_curves(course, curves, runner.start_of(course, values), study.model.is_map)};
        Prediction path;
        runner.predict(dense, values, path);
        for (std::size_t i = 0; i < path.values.size(); ++i) {
            Comparison& comparison = comparisons[curves[i % curves.size()].comparison];
            comparison.curve_times.push_back(dense[0].points[i].time);
            comparison.curve.push_back(path.values[i]);
        }
    }
    return comparisons;
}

}  // namespace odec::fit
