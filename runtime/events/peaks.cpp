#include "runtime/events/peaks.hpp"

#include <boost/math/tools/minima.hpp>

namespace odec::runtime {
namespace {

// This is a fraction of the values around it. Two branches that meet at a kink differ by their slope times the rounding
// of t.
constexpr double least_jump = 1e-9;
// This is a fraction of t. So far from a switch, an output as written is surely on one side of it.
constexpr double clearance = 64 * epsilon;
// It is measured in units of the noise. A slope that errs by m tolerances over a step lowers the peak by about m² /
// 2 of them, times the tolerance over the value's second difference, which is seldom above 1e-4.
constexpr double most_mismatch = 10;
// These are fractions of a step. The two near its ends show a peak between them and their neighbours.
constexpr std::array sample_places{0.0, 1e-3, 0.25, 0.5, 0.75, 1 - 1e-3, 1.0};

}  // namespace

Peaks::Peaks(Problem& problem, const Tolerance* tolerance, const EventObserver& observer, State& state)
    : problem_(problem),
      tolerance_(tolerance),
      observer_(observer),
      triggers_(problem.kernel(KernelKind::Triggers)),
      arriving_(problem.info.triggers),
      leaving_(arriving_),
      nudged_(arriving_),
      x_(problem.size),
      sample_(x_),
      slope_(x_),
      courses_(state) {
    const std::size_t conditions = problem.info.conditions;
    for (std::size_t event = 0; event < conditions; ++event) {
        if (problem.info.events[event].marks_peaks) courses_.push_back({event, conditions + courses_.size()});
    }
}

double Peaks::noise_at(const Course& course, double t, const double* x, double value) {
    double noise = 0;
    // The signs differ in the second nudge, lest a difference of states hide both.
    for (std::size_t nudge = 0; nudge < 2 && tolerance_ != nullptr; ++nudge) {
        for (std::size_t i = 0; i < x_.size(); ++i)
            x_[i] = x[i] + ((i & nudge) == 0 ? 1 : -1) * (1 + 1 / (2.0 + static_cast<double>(i))) *
                               tolerance_->allowed(i, x[i]);
        triggers_(t, x_.data(), nudged_.data());
        noise = std::max(noise, Climb::ringing * finite_or_zero(std::abs(nudged_[course.place] - value)));
    }
    return std::max(noise, Climb::least_rise * std::abs(value));
}

void Peaks::start(double t, const double* x) {
    triggers_(t, x, leaving_.data());
    for (Course& course : courses_) {
        course.last = leaving_[course.place];
        course.climb = {course.last, leaving_[course.event] != 0};
        course.is_stiff = false;
    }
}

void Peaks::begin_instant(double t, const double* x) {
    triggers_(t, x, arriving_.data());
    before_.take(problem_, x);
    modes_before_ = problem_.modes;
}

void Peaks::end_instant(double t, const double* x, bool has_jumped, double direction) {
    triggers_(t, x, leaving_.data());
    for (Course& course : courses_) {
        const double arriving = arriving_[course.place];
        const double leaving = leaving_[course.place];
        const double scale = std::abs(course.last) + std::abs(arriving) + std::abs(leaving);
        const bool jumps = std::abs(leaving - arriving) > least_jump * scale;
        const double shift =
            jumps && !has_jumped ? direction * clearance * (std::abs(t) + std::abs(t - problem_.start_time)) : 0;
        if (jumps) {
            after_.take(problem_, x);
            before_.restore(problem_);
            std::ranges::swap_ranges(modes_before_, problem_.modes);
            visit(course, t, before_.x.data(), arriving, -shift);
            std::ranges::swap_ranges(modes_before_, problem_.modes);
            after_.restore(problem_);
        }
        visit(course, t, x, course.last = leaving, shift);
    }
}

void Peaks::follow(Stepper& stepper, double from, double to) {
    // Only an implicit method takes steps that are long beside the quickest mode.
    if (tolerance_ == nullptr || problem_.stats.jacobian_evals == 0 || from == to) return;
    if (!std::ranges::all_of(courses_, &Course::is_stiff)) find_stiff_values(stepper, (from + to) / 2);
    for (Course& course : courses_) {
        if (course.is_stiff) climb(course, stepper, from, to);
    }
}

/// Compares how far f and the dense output would each move the value in a step.
void Peaks::find_stiff_values(Stepper& stepper, double fraction) {
    const double t = stepper.time_at(fraction).high;
    stepper.segment().evaluate(fraction, sample_.data(), slope_.data());
    problem_.rates(t, sample_.data(), x_.data());
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] = sample_[i] + stepper.step() * x_[i] - slope_[i];
    triggers_(t, x_.data(), arriving_.data());
    triggers_(t, sample_.data(), leaving_.data());
    for (Course& course : courses_) {
        const double value = leaving_[course.place];
        const double mismatch = std::abs(arriving_[course.place] - value);
        course.is_stiff = course.is_stiff || mismatch > most_mismatch * noise_at(course, t, sample_.data(), value);
    }
}

void Peaks::climb(Course& course, Stepper& stepper, double from, double to) {
    const auto fraction_at = [&](double place) { return std::lerp(from, to, place); };
    const auto depth_at = [&](double place) {
        stepper.segment().evaluate(fraction_at(place), sample_.data());
        triggers_(stepper.time_at(fraction_at(place)).high, sample_.data(), leaving_.data());
        return -leaving_[course.place];
    };
    std::array<double, sample_places.size()> depths{};
    std::ranges::transform(sample_places, depths.begin(), depth_at);
    for (std::size_t k = 1; k < depths.size(); ++k) {
        double place = sample_places[k];
        if (k + 1 < depths.size()) {
            descend_to(course, -depths[k]);
            const bool is_highest = depths[k] < depths[k - 1] && depths[k] <= depths[k + 1];
            if (!is_highest) continue;
            constexpr int bits = std::numeric_limits<double>::digits / 2;
            place =
                boost::math::tools::brent_find_minima(depth_at, sample_places[k - 1], sample_places[k + 1], bits).first;
        }
        const double value = -depth_at(place);
        visit(course, stepper.time_at(fraction_at(place)).high, sample_.data(), value, 0);
    }
}

void Peaks::finish(double t, const double* x) {
    triggers_(t, x, leaving_.data());
    for (Course& course : courses_) descend_to(course, leaving_[course.place]);
}

void Peaks::descend_to(Course& course, double value) {
    if (!course.climb.descend_to(value)) return;
    Summit& summit = course.summit;
    ++problem_.stats.events;
    present_.take(problem_, x_.data());
    summit.point.restore(problem_);
    std::ranges::swap_ranges(summit.modes, problem_.modes);
    if (observer_) observer_(course.event, summit.t, summit.point.x);
    std::ranges::swap_ranges(summit.modes, problem_.modes);
    present_.restore(problem_);
}

/// The point is taken `shift` later.
void Peaks::visit(Course& course, double t, const double* x, double value, double shift) {
    descend_to(course, value);
    if (!course.climb.rise_to(value, [&] { return noise_at(course, t, x, value); })) return;
    Summit& summit = course.summit;
    if (shift != 0) problem_.rates(t, x, x_.data());
    for (std::size_t k = 0; k < x_.size(); ++k) x_[k] = x[k] + (shift != 0 ? finite_or_zero(shift * x_[k]) : 0);
    summit.t = t + shift;
    summit.point.take(problem_, x_.data());
    summit.modes = problem_.modes;
}

}  // namespace odec::runtime
