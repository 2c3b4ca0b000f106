// ODEPACK's LSODA with a dense Jacobian. The harness passes the address of the Fortran routine in SciPy's wheel.
#include <algorithm>
#include <cstddef>
#include <vector>

#include "job.hpp"
#include "timing.hpp"

namespace {

// LSODA hands its NEQ argument on to the callbacks, so the job can travel behind it.
struct Size {
    int neq;
    const bench::Job* job;
};

void rates(const Size* size, const double* /*t*/, const double* y, double* out) {
    size->job->rates(y, size->job->parameters, out);
}

void jacobian(const Size* size, const double* /*t*/, const double* y, const int* /*lower*/, const int* /*upper*/,
              double* out, const int* stride) {
    size->job->jacobian(y, size->job->parameters, out, *stride);
}

using Routine = void (*)(decltype(&rates), const Size* neq, double* y, double* t, const double* tout, const int* itol,
                         const double* rtol, const double* atol, const int* itask, int* istate, const int* iopt,
                         double* rwork, const int* lrw, int* iwork, const int* liw, decltype(&jacobian), const int* jt);

constexpr std::size_t max_steps_slot = 5;
constexpr std::size_t steps_slot = 10;

}  // namespace

extern "C" bool lsoda(bench::Job* job, Routine routine) {
    const Size size{static_cast<int>(job->size), job};
    const int real_count = 22 + size.neq * std::max(16, size.neq + 9);
    const int integer_count = 20 + size.neq;
    std::vector<double> reals(static_cast<std::size_t>(real_count));
    std::vector<int> integers(static_cast<std::size_t>(integer_count));
    integers[max_steps_slot] = 1'000'000;

    // Scalar tolerances, output by interpolation, optional inputs present, and the caller's dense Jacobian.
    const int one = 1;
    int state = 0;
    const auto run = [&] {
        std::copy_n(job->initial, job->size, job->final);
        double t = 0;
        state = 1;
        routine(rates, &size, job->final, &t, &job->end, &one, &job->rtol, &job->atol, &one, &state, &one, reals.data(),
                &real_count, integers.data(), &integer_count, jacobian, &one);
    };
    job->seconds = bench::best_seconds(run, job->budget);
    job->steps = integers[steps_slot];
    return state == 2;
}
