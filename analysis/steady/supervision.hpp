// The time limit and the progress callback of a search.
#pragma once

#include <functional>

#include "odec/odec.hpp"

namespace odec::equilibria {

/// What poll_interrupt() throws within supervise(), at every call once the search is to end. Work that catches it can
/// still hand in what it has.
struct Interruption {};

/// Does the work, and then gives the outcome its time and, if the work was cut short, its status.
void supervise(const Options& options, Outcome& outcome, const std::function<void()>& work);

}  // namespace odec::equilibria
