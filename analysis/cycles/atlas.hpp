// All the branches of cycles in the range: from each Hopf point, through the run's cycle, and from their forks.
#pragma once

#include <deque>

#include "analysis/cycles/forks.hpp"

namespace odec::cycles {

using BranchRows = std::vector<Summary>;

struct Plan {
    Effort effort;
    std::size_t count = 0;  ///< Of steps across the range, at least.
    std::size_t doublings = 0;
};

/// What its branches share. Whatever is found before an interruption stays.
class Atlas {
public:
    /// `rest` is null for a model that has no equilibria to speak of.
    Atlas(Field& cycles, equilibria::System* equilibria, const Plan& wishes)
        : field(cycles), rest(equilibria), plan(wishes) {}

    /// `seed` is a cycle that a run has found.
    void chart(const std::vector<Point>& hopf_points, std::optional<Solved> seed);
    /// Follows the branch through the cycle both ways, unless it is known.
    void add_through(Solved cycle, std::size_t doublings);

    /// A warning that mirror images would give twice is given once.
    void warn(std::string warning);

    Field& field;
    equilibria::System* const rest;
    const Plan plan;
    std::deque<BranchRows> branches;
    std::deque<Fork> forks;
    std::vector<double> marks;  ///< Values of p at which every branch that passes gets a row.
    std::vector<std::string> warnings;

private:
    void follow_forks();
    void add_from(Fork& fork, double sense);
    bool has_room();

    std::size_t forks_done_ = 0;
    std::vector<double> too_deep_;  // The flips that lie past the limit of doublings.
};

}  // namespace odec::cycles
