// The model's curves through a course.
#pragma once

#include "analysis/fit/study.hpp"

namespace odec::fit {

inline constexpr std::size_t curve_intervals = 400;

/// Points of one observable whose arguments give it the same value lie on one curve.
struct Curves {
    Curves(const Study& study, const Course& course, const Vector& values);

    std::vector<Point> samples;  ///< One of each curve.
    std::vector<std::size_t> of_point;
};

/// From the start of a course to its last measurement at a finite time. Those of a map are whole steps.
Vector even_times(const Study& study, const Course& course, double from);

/// The course with a point of each sample at each time.
Course along(const Course& course, const std::vector<Point>& samples, const Vector& times);

}  // namespace odec::fit
