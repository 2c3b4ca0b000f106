// Boost.odeint on std::array. The harness instantiates these with a generated system, so that f is inlined.
#pragma once

#include <algorithm>
#include <array>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/adams_bashforth_moulton.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_fehlberg78.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>

#include "job.hpp"
#include "timing.hpp"

namespace bench {

namespace odeint = boost::numeric::odeint;

template <class System>
using State = std::array<double, System::size>;

template <class System>
using Abm4 = odeint::adams_bashforth_moulton<4, State<System>>;
template <class System>
using Rk4 = odeint::runge_kutta4<State<System>>;
template <class System>
using Dopri5 = odeint::runge_kutta_dopri5<State<System>>;
template <class System>
using Rkf78 = odeint::runge_kutta_fehlberg78<State<System>>;

template <class System, class Solve>
bool time_runs(Job& job, const Solve& solve) {
    const auto all_runs = [&] {
        for (long run = 0; run < job.runs; ++run) {
            System system{};
            std::copy_n(job.parameters + run * system.p.size(), system.p.size(), system.p.begin());
            State<System> y{};
            std::copy_n(job.initial, y.size(), y.begin());
            solve(system, y);
            std::copy(y.begin(), y.end(), job.final + run * y.size());
        }
    };
    try {
        job.seconds = best_seconds(all_runs, job.budget);
    } catch (const odeint::odeint_error&) {
        return false;
    }
    return true;
}

template <class System, template <class> class Stepper>
bool fixed_steps(Job& job) {
    return time_runs<System>(job, [steps = job.steps, end = job.end](const System& system, State<System>& y) {
        Stepper<System> stepper;
        const double step = end / static_cast<double>(steps);
        for (long i = 0; i < steps; ++i) stepper.do_step(system, y, static_cast<double>(i) * step, step);
    });
}

template <class System, template <class> class Stepper>
bool controlled_steps(Job& job) {
    return time_runs<System>(job, [&job](const System& system, State<System>& y) {
        const auto stepper = odeint::make_controlled<Stepper<System>>(job.atol, job.rtol);
        job.steps = static_cast<long>(odeint::integrate_adaptive(stepper, system, y, 0.0, job.end, 1e-3));
    });
}

}  // namespace bench
