#include "runtime/driver/journal.hpp"

namespace odec::runtime {
namespace {

// A host may change something at every frame, for ever.
constexpr std::size_t max_kept_numbers = 1 << 18;
constexpr std::size_t numbers_for_an_empty_entry = 24;

}  // namespace

void Journal::Entry::apply(Problem& problem, double* state) const {
    problem.setup.parameters = parameters;
    problem.setup.given = given;
    problem.bind_parameters();
    for (std::size_t i = 0; i < x.size(); ++i) state[i] = std::isnan(x[i]) ? state[i] : x[i];
}

void Journal::begin(const Problem& problem, double t, const double* x, double goal) {
    origin_.t = t;
    origin_.parameters = problem.setup.parameters;
    origin_.given = problem.setup.given;
    origin_.x.assign(x, x + problem.size);
    goal_ = goal;
    changes_.clear();
    is_whole_ = true;
}

void Journal::record(const Problem& problem, double t, const double* before, const double* after) {
    if (changes_.size() * (problem.size + problem.info.parameters + numbers_for_an_empty_entry) > max_kept_numbers) {
        begin(problem, t, after, t + (goal_ - origin_.t));
        is_whole_ = false;
        return;
    }
    Entry& entry =
        changes_.emplace_back(Entry{t, problem.setup.parameters, problem.setup.given, {after, after + problem.size}});
    for (std::size_t i = 0; i < problem.size; ++i) {
        if (after[i] == before[i]) entry.x[i] = std::numeric_limits<double>::quiet_NaN();
    }
}

}  // namespace odec::runtime
