#include "runtime/driver/journal.hpp"

namespace odec::runtime {
namespace {

std::size_t numbers_in_an_entry(const Problem& problem) { return 2 * problem.info.parameters + problem.size; }

}  // namespace

void Journal::add(const Problem& problem, Entry entry, const double* before, const double* after) {
    entries_.push_back(entry);
    numbers_.insert(numbers_.end(), problem.setup.parameters.begin(), problem.setup.parameters.end());
    numbers_.insert(numbers_.end(), problem.setup.given.begin(), problem.setup.given.end());
    for (std::size_t i = 0; i < problem.size; ++i) numbers_.push_back(after[i] == before[i] ? std::nan("") : after[i]);
}

void Journal::apply(std::size_t number, Problem& problem, double* state) const {
    const double* next = numbers_.data() + number * numbers_in_an_entry(problem);
    for (double& parameter : problem.setup.parameters) parameter = *next++;
    for (auto&& is_given : problem.setup.given) is_given = *next++ != 0;
    problem.bind_parameters();
    for (std::size_t i = 0; i < problem.size; ++i) state[i] = std::isnan(next[i]) ? state[i] : next[i];
}

void Journal::clear() {
    entries_.clear();
    numbers_.clear();
}

std::size_t Journal::most_entries(const Problem& problem) {
    constexpr std::size_t max_kept_numbers = 1 << 18;
    // Doing a change again takes about as long as copying so many numbers.
    constexpr std::size_t numbers_for_an_empty_change = 24;
    return 1 + max_kept_numbers / (problem.size + problem.info.parameters + numbers_for_an_empty_change);
}

void Journal::reserve(const Problem& problem) {
    entries_.reserve(most_entries(problem));
    numbers_.reserve(most_entries(problem) * numbers_in_an_entry(problem));
}

}  // namespace odec::runtime
