// Why a run could not go on: the time, the state at fault, the likely cause, and what to try.
#pragma once

#include <stdexcept>

#include "runtime/contract/methods.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// The driver turns it into an Outcome.
class Failure : public std::runtime_error {
public:
    Failure(double t, const std::string& account);
};

/// The last good point, and where the run began.
struct LastPoint {
    double t;
    const double* x;
    const double* first_x;
};

/// Throws if a state or its rate is not finite.
void require_defined(const Problem& problem, double t, const double* x, const double* rates);

Failure unreachable_tolerance(const Problem& problem, double t, std::size_t state);
Failure collapsed_step(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double h,
                       bool was_undefined);
Failure crawling(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double pace, double steps_to_go);
Failure passed_pole(const Problem& problem, double t, const double* x, std::size_t state);
Failure too_stiff(const Problem& problem, double t, std::size_t state, const std::string& method, double pace,
                  double steps_to_go);
/// `result` is what the step gave, or null if its equation had no solution.
Failure failed_fixed_step(Problem& problem, const Plan& plan, const LastPoint& last, double h, const double* result);
/// `limit` names the bound that was reached.
Failure out_of_budget(Problem& problem, const Tolerance& tolerance, double t, const double* x,
                      const std::string& limit);

}  // namespace odec::runtime
