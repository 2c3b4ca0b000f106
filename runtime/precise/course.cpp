#include "runtime/precise/course.hpp"

#include "runtime/support/interrupt.hpp"

namespace odec::runtime {

Course::Course(const PreciseProblem& exact, Problem& rounded, const Plan& asked)
    : precise(exact),
      problem(rounded),
      plan(asked),
      tolerance(rounded.size, std::max(asked.rtol, finest_precise_rtol), asked.atol),
      direction(exact.to < exact.from ? -1 : 1),
      first_x_(rounded.size),
      x_(rounded.size) {
    exact.start.round_into(first_x_);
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

void Course::spend(std::int64_t work) {
    constexpr std::int64_t operations_between_polls = 10'000;
    work_ += work * static_cast<std::int64_t>(problem.info.rate_cost + 10);
    if (work_ < operations_between_polls) return;
    work_ = 0;
    poll_interrupt();
}

}  // namespace odec::runtime
