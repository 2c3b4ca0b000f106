// The one clock that odec and the native peers are timed by.
#pragma once

#include <algorithm>
#include <chrono>
#include <limits>

namespace bench {

/// The shortest of several runs: at least two, and as many as fit in `budget` seconds.
template <class Work>
double best_seconds(const Work& work, double budget) {
    using Clock = std::chrono::steady_clock;
    double best = std::numeric_limits<double>::infinity();
    double spent = 0;
    for (int repeats = 0; repeats < 2 || spent < budget; ++repeats) {
        const auto start = Clock::now();
        work();
        const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
        best = std::min(best, seconds);
        spent += seconds;
    }
    return best;
}

}  // namespace bench
