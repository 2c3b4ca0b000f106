// Boost.odeint's explicit pairs on std::vector. odeint has no events, so the thresholds are found here.
#include <algorithm>
#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_fehlberg78.hpp>

#include <utility>

#include "solvers.hpp"

namespace bench {
namespace {

namespace odeint = boost::numeric::odeint;
using Dopri5 = odeint::runge_kutta_dopri5<Vector>;

constexpr double first_step = 1e-3;

auto system_of(Model& model) {
    return [&model](const Vector& y, Vector& out, double t) { model.rates(t, y.data(), out.data()); };
}

template <class Stepper>
void without_events(Model& model, const Request& request) {
    if (model.thresholds() > 0 || model.switch_time() < request.times.back())
        throw std::invalid_argument("this solver does not suit this model");
    auto stepper = odeint::make_controlled<Stepper>(request.tolerance, request.tolerance);
    Vector y = model.initial();
    double t = 0;
    double step = first_step;
    for (const double end : request.times) {
        while (t < end) {
            if (t + step < end) {
                stepper.try_step(system_of(model), y, t, step);
            } else if (double rest = end - t; stepper.try_step(system_of(model), y, t, rest) == odeint::success) {
                t = end;
            } else {
                step = rest;
            }
        }
        request.write_row(t, y);
    }
}

/// Where in a step from 0 to 1 the cubic with these values and slopes at its ends reaches 1.
double crossing(double from, double to, double slope_from, double slope_to) {
    const double square = 3 * (to - from) - 2 * slope_from - slope_to;
    const double cube = slope_from + slope_to - 2 * (to - from);
    double x = (1 - from) / (to - from);
    for (int i = 0; i < 3; ++i)
        x -= (from - 1 + x * (slope_from + x * (square + x * cube))) / (slope_from + x * (2 * square + 3 * x * cube));
    return x;
}

/// Each step aims a little past the next threshold, so that few states cross in it and a cubic places them well.
void with_events(Model& model, const Request& request) {
    auto stepper = odeint::make_controlled<Dopri5>(request.tolerance, request.tolerance);
    const int count = model.thresholds();
    Vector y = model.initial();
    Vector f(y.size());
    Vector next_y(y.size());
    Vector next_f(y.size());
    double t = 0;
    double longest = first_step;
    model.rates(t, y.data(), f.data());
    for (const double end : request.times) {
        while (t < end) {
            double urgency = 0;
            for (int i = 0; i < count; ++i) urgency = std::max(urgency, f[i] / std::max(1 - y[i], 1e-9));
            const double start = t;
            const double step = std::min({longest, end - t, 1.2 / urgency});
            double proposed = step;
            const bool accepted =
                stepper.try_step(system_of(model), y, f, t, next_y, next_f, proposed) == odeint::success;
            longest = accepted ? std::max(longest, proposed) : proposed;
            if (!accepted) continue;

            int first = -1;
            double share = 2;
            for (int i = 0; i < count; ++i) {
                if (next_y[i] <= 1) continue;
                const double own = crossing(y[i], next_y[i], step * f[i], step * next_f[i]);
                if (own < share) first = i;
                share = std::min(share, own);
            }
            if (first >= 0) {
                const double reached = std::exchange(t, start + share * step);
                stepper.stepper().calc_state(t, y, y, f, start, next_y, next_f, reached);
                model.fire(first, y.data());
                model.rates(t, y.data(), f.data());
            } else {
                y.swap(next_y);
                f.swap(next_f);
            }
        }
        request.write_row(end, y);
    }
}

}  // namespace

void odeint_dopri5(Model& model, const Request& request) {
    if (model.thresholds() > 0) return with_events(model, request);
    without_events<Dopri5>(model, request);
}

void odeint_rkf78(Model& model, const Request& request) {
    without_events<odeint::runge_kutta_fehlberg78<Vector>>(model, request);
}

}  // namespace bench
