// What a model with delays reads of its run.
#pragma once

#include <cstddef>
#include <cstdint>

namespace odec::runtime {

/// A *channel* is a state or a parameter whose earlier values are read. Kinks and jumps cut the past into *stretches*,
/// which are numbered from 1. Stretch 0 lies before the start, where the model's own history holds.
class Past {
public:
    virtual ~Past() = default;

    [[nodiscard]] virtual double stretch_at(double time) const = 0;
    /// Or its derivative of that order. A little outside the stretch, it goes on smoothly.
    [[nodiscard]] virtual double value(std::size_t channel, int order, double time, double stretch) const = 0;
    /// The same in the last stretch.
    [[nodiscard]] virtual double latest(std::size_t channel, int order, double time) const = 0;

    /// The time at which a stretch begins. It is infinite for one that is not yet reached, and −∞ for one that is
    /// forgotten.
    [[nodiscard]] virtual double start_of(double stretch) const = 0;
};

}  // namespace odec::runtime
