// What a host keeps to go back to.
#pragma once

#include "runtime/driver/journal.hpp"
#include "runtime/stepping/trail.hpp"

namespace odec::runtime {

/// The journal comes with the state, since that may yet need to be done again.
struct Checkpoint {
    std::optional<RunState> state;
    Journal journal;
    Trail trail;

    double start = 0;
    double end = 0;
    Vector first_x;
    Problem::Account account;
    Status status = Status::Done;
    std::string message;
};

}  // namespace odec::runtime
