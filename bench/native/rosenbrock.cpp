// Boost.odeint's Rosenbrock method of order 4, which works on uBLAS's vectors and its LU.
#include <algorithm>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/rosenbrock4.hpp>
#include <boost/numeric/odeint/stepper/rosenbrock4_controller.hpp>
#include <functional>
#include <vector>

#include "job.hpp"
#include "timing.hpp"

namespace odeint = boost::numeric::odeint;

extern "C" bool rosenbrock4(bench::Job* job) {
    using Stepper = odeint::rosenbrock4<double>;
    using State = Stepper::state_type;
    const auto size = static_cast<std::size_t>(job->size);
    std::vector<double> columns(size * size);
    const auto rates = [job](const State& y, State& out, double) { job->rates(&y[0], job->parameters, &out[0]); };
    const auto jacobian = [&](const State& y, Stepper::matrix_type& out, double, State& by_time) {
        job->jacobian(&y[0], job->parameters, columns.data(), job->size);
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t j = 0; j < size; ++j) out(i, j) = columns[i + j * size];
        }
        by_time.clear();
    };
    State y(size);
    const auto solve = [&] {
        odeint::rosenbrock4_controller<Stepper> stepper(job->atol, job->rtol);
        std::copy_n(job->initial, size, y.begin());
        job->steps = static_cast<long>(
            odeint::integrate_adaptive(std::ref(stepper), std::make_pair(rates, jacobian), y, 0.0, job->end, 1e-6));
    };
    try {
        job->seconds = bench::best_seconds(solve, job->budget);
    } catch (const odeint::odeint_error&) {
        return false;
    }
    std::copy(y.begin(), y.end(), job->final);
    return true;
}
