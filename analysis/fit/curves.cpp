#include "analysis/fit/curves.hpp"

#include <algorithm>
#include <map>

namespace odec::fit {

Curves::Curves(const Study& study, const Course& course, const Vector& values) {
    std::map<std::pair<std::string, Vector>, std::size_t> known;
    for (const Point& point : course.points) {
        const Observable& observable = study.observables[point.observable];
        Vector arguments;
        for (std::size_t i = 0; i < observable.value_arguments; ++i) arguments.push_back(point.arguments[i].at(values));
        const auto [entry, is_new] = known.emplace(std::pair(observable.name, arguments), samples.size());
        if (is_new) samples.push_back(point);
        of_point.push_back(entry->second);
    }
}

Vector even_times(const Study& study, const Course& course, double from) {
    double to = from;
    for (const Point& point : course.points) {
        if (point.time < infinity) to = point.time;
    }
    Vector times;
    for (std::size_t i = 0; i <= curve_intervals; ++i) {
        const double time =
            i == curve_intervals ? to : from + (to - from) * static_cast<double>(i) / double{curve_intervals};
        times.push_back(study.model.is_map ? from + std::round(time - from) : time);
    }
    times.erase(std::ranges::unique(times).begin(), times.end());
    return times;
}

Course along(const Course& course, const std::vector<Point>& samples, const Vector& times) {
    Course dense{course.condition, course.preequilibration, course.restarted_states, {}, course.doses};
    for (const double time : times) {
        for (const Point& sample : samples) dense.points.push_back({sample.observable, time, 0, sample.arguments});
    }
    return dense;
}

}  // namespace odec::fit
