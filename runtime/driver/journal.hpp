// How a run began, and what its host has changed since, so that it can be done again.
#pragma once

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

class Journal {
public:
    struct Entry {
        double t = 0;
        Vector parameters;
        std::vector<bool> given;
        Vector x;  ///< NaN for a state that was left alone.

        /// Sets the parameters, and the states that were changed.
        void apply(Problem& problem, double* state) const;
    };

    void begin(const Problem& problem, double t, const double* x, double goal);
    /// With the problem's new parameters in place.
    void record(const Problem& problem, double t, const double* before, const double* after);

    [[nodiscard]] const Entry& origin() const { return origin_; }
    [[nodiscard]] double goal() const { return goal_; }
    [[nodiscard]] const std::vector<Entry>& changes() const { return changes_; }
    /// False once there were too many changes to keep, and the origin is a later point of the run.
    [[nodiscard]] bool is_whole() const { return is_whole_; }

private:
    Entry origin_;
    double goal_ = 0;
    std::vector<Entry> changes_;
    bool is_whole_ = true;
};

}  // namespace odec::runtime
