#include "runtime/precise/course.hpp"

#include <fmt/format.h>

namespace odec::runtime {

Course::Course(const PreciseProblem& exact, Problem& rounded, const Plan& asked, Limits limits)
    : precise(exact),
      problem(rounded),
      plan(asked),
      tolerance(rounded.size, std::max(asked.rtol, finest_precise_rtol), asked.atol),
      direction(exact.to < exact.from ? -1 : 1),
      budget(rounded, std::move(limits)),
      first_x_(rounded.size),
      x_(rounded.size) {
    exact.start.round_into(first_x_);
    problem.start_time = exact.from.high;
}

LastPoint Course::rounded(DoubleDouble t, const Pairs& x) {
    x.round_into(x_);
    return {t.high, x_.data(), first_x_.data()};
}

bool Course::is_at(DoubleDouble a, DoubleDouble b) const {
    constexpr double roundings = 16;
    return std::abs((a - b).high) <=
           roundings * double_double_epsilon * std::max(std::abs(a.high), std::abs(precise.from.high));
}

void Course::spend(std::int64_t work, DoubleDouble t, const Pairs& x) {
    constexpr std::int64_t cost_of_precision = 10;
    if (!budget.spend(cost_of_precision * work)) return;
    if (budget.is_out_of_time()) {
        throw out_of_budget(problem, tolerance, t.high, rounded(t, x).x, Option::Timeout,
                            fmt::format("{}", budget.limits.timeout.value_or(0)));
    }
    if (!budget.report(t.high, ((t - precise.from) / (precise.to - precise.from)).high)) throw Cancelled();
}

void Course::require_step(DoubleDouble t, const Pairs& x) {
    const std::optional<std::int64_t> most = budget.limits.max_steps;
    if (most && problem.stats.steps >= *most)
        throw out_of_budget(problem, tolerance, t.high, rounded(t, x).x, Option::MaxSteps, std::to_string(*most));
}

}  // namespace odec::runtime
