// A stepper that keeps more digits than doubles have. The driver sees its times and states rounded.
#pragma once

#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

/// It has its own start, and serves no events, lanes or hosts, so nothing ever moves it. It polls for interrupts.
class FineStepper : public Stepper {
public:
    using Stepper::Stepper;

    /// Throws Failure if f does not exist at the start, which doubles may not be able to tell.
    virtual void begin() = 0;
    /// Works out a row to all its digits, and overwrites that one with them. The index is that of RowTimes.
    virtual void refine(std::optional<std::int64_t> index, std::span<double> row) = 0;

    void restart(Time, const double*) final {}
    void keep_trail(Trail&) const final {}
    void take_up(const Trail&) final {}
    [[nodiscard]] Frame lane_frame(std::size_t width) final { return Frame(Layout(0), width); }
    std::int64_t offer(const Reach&, const Lane&) final { return 0; }
};

}  // namespace odec::runtime
