// One run's place in the arrays of a kernel that serves several.
#pragma once

#include <cstddef>

namespace odec::runtime {

/// How far a run's Taylor steps may go on in their lane before its stepper must see one, and how far they have got.
/// Going through the driver takes several times as long as a step's share of the kernel.
enum class Leash {
    MostSteps,
    Shortest,
    Longest,
    MaxGrowth,
    Limit,
    NextRow,
    RisingAtol,  ///< Tolerance::rising_atol().
    TimeHigh,
    TimeLow,
    StepsTaken,
    HasCoasted,  ///< Whether the kernel's last result became its next input.
    Count,
};

/// Its elements lie `width` apart.
struct Lane {
    double* clock = nullptr;
    double* state = nullptr;
    double* second = nullptr;
    const double* third = nullptr;
    double* leash = nullptr;
    std::size_t width = 1;

    double& operator[](Leash part) const { return leash[static_cast<std::size_t>(part) * width]; }
};

}  // namespace odec::runtime
