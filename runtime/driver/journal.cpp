#include "runtime/driver/journal.hpp"

namespace odec::runtime {

Journal::Change::Change(const Problem& problem, double time, const double* before, const double* after)
    : t(time), parameters(problem.setup.parameters), given(problem.setup.given), x(after, after + problem.size) {
    for (std::size_t i = 0; i < problem.size; ++i) {
        if (after[i] == before[i]) x[i] = std::nan("");
    }
}

void Journal::Change::apply(Problem& problem, double* state) const {
    problem.setup.parameters = parameters;
    problem.setup.given = given;
    problem.bind_parameters();
    for (std::size_t i = 0; i < x.size(); ++i) state[i] = std::isnan(x[i]) ? state[i] : x[i];
}

bool Journal::is_full(const Problem& problem) const {
    constexpr std::size_t max_kept_numbers = 1 << 18;
    constexpr std::size_t numbers_for_an_empty_change = 24;
    return changes.size() * (problem.size + problem.info.parameters + numbers_for_an_empty_change) > max_kept_numbers;
}

}  // namespace odec::runtime
