// A saved state of a run, and what its host has changed since, so that the run can be done again from there.
#pragma once

#include "runtime/driver/run_state.hpp"

namespace odec::runtime {

struct Journal {
    struct Change {
        /// The problem must already have its new parameters.
        Change(const Problem& problem, double time, const double* before, const double* after);
        /// Sets the parameters, and the states that were changed.
        void apply(Problem& problem, double* state) const;

        double t;
        Vector parameters;
        std::vector<bool> given;
        Vector x;  ///< It is NaN for a state that was left alone.
    };

    /// A host may change something at every frame, for ever.
    [[nodiscard]] bool is_full(const Problem& problem) const;

    std::optional<RunState> origin;
    std::vector<Change> changes;
    bool is_whole = true;  ///< If not, it has been full, and the origin is a later point of the run.
};

/// What a host keeps to go back to. The journal comes with the state, since that may yet need to be done again.
struct Checkpoint {
    RunState state;
    Journal journal;
};

}  // namespace odec::runtime
