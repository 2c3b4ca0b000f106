// The time limit of a whole fit.
#pragma once

#include <chrono>
#include <optional>

namespace odec::fit {

struct Deadline {
    std::optional<double> seconds;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

    [[nodiscard]] bool has_passed() const {
        return seconds && std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() > *seconds;
    }
};

}  // namespace odec::fit
