// The values that each run of a sweep gets. They are worked out when asked for, so their number costs no memory.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "apps/cli/precision.hpp"
#include "odec/sweep.hpp"

namespace odec::cli {

/// Beyond this a run's number would not print exactly.
inline constexpr std::size_t max_runs = 1'000'000'000'000'000;

struct Runs {
    std::vector<std::string> names;
    std::size_t count = 1;
    Sweep::Values values = [](std::size_t, std::span<double>) {};
    std::size_t chain = 1;  ///< As for Sweep::carry(). It divides the count.
    Device device;
    std::optional<PrecisionFlag> precision;  ///< If it is double-double.

    [[nodiscard]] Sweep sweep(const Model& model, const SweepOptions& wanted, const Options& options) const;
};

/// One `--vary`.
struct Range {
    std::string name;
    double low = 0;
    double high = 0;
    std::size_t count = 1;
    bool logarithmic = false;

    [[nodiscard]] double at(std::size_t index) const;
};

/// `NAME=LO:HI:COUNT`, or with `:log` after it. Throws odec::Error.
Range parse_range(const std::string& text);

/// Each of `outer` with every combination of the ranges. The last range changes fastest.
Runs grid(const std::vector<Range>& ranges, Runs outer = {});

/// One run for each row of a CSV file, whose header names parameters and states of `model`. Throws odec::Error.
Runs read_runs(const std::string& path, const Model& model);

}  // namespace odec::cli
