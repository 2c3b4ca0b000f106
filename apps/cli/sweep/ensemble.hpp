// The runs of a sweep's points: how often each is repeated, and which stream of random numbers each run draws from.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "apps/cli/sweep/runs.hpp"

namespace odec::cli {

/// A run's stream follows from its number in the whole sweep, so no lane, thread, rank or interruption changes it.
class Ensemble {
public:
    /// With a `first_stream`, every point has the same streams from that one on. Throws odec::Error.
    Ensemble(const Model& model, Runs all_points, std::optional<std::size_t> repeat,
             std::optional<double> first_stream);

    /// The run with the values of `listed` in place of those of `solved`. It is valid until the next call.
    [[nodiscard]] SweepRun as_listed(const SweepRun& run);

    Runs points;
    std::size_t repeats;
    Runs listed;  ///< As the table has them: with --repeat, the last value counts a point's runs from 1.
    Runs solved;  ///< As the solver needs them: for a model that draws, the last value is the stream.

private:
    std::vector<double> values_;
};

}  // namespace odec::cli
