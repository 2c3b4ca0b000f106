// The values from which searches start.
#pragma once

#include <random>

#include "analysis/fit/study.hpp"

namespace odec::fit {

/// The given value if that will do, and otherwise the middle of the bounds, or a value near the only one.
double first_value(const Unknown& unknown);

/// Those of one start. The standard library's distributions differ from one maker to the next, so these are our own.
class Draws {
public:
    Draws(std::uint64_t seed, std::uint64_t start)
        : sequence_{seed, seed >> 32U, start}, engine_(sequence_), turn_(start) {}

    /// Each call gives others, for when the model fails at the last.
    Vector next(const std::vector<Unknown>& unknowns);

private:
    /// Strictly between 0 and 1.
    double fraction() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }
    double from(const Prior& prior);

    std::seed_seq sequence_;
    std::mt19937_64 engine_;
    std::uint64_t turn_;
};

}  // namespace odec::fit
