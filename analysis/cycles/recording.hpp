// A run that is recorded one epoch at a time.
#pragma once

#include "analysis/cycles/path.hpp"
#include "api/run.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::cycles {

class Recording {
public:
    /// `start` has the time last if the model is forced.
    Recording(Field& field, double p, const Vector& start, std::int64_t most_steps);
    Recording(const Recording&) = delete;
    Recording& operator=(const Recording&) = delete;
    ~Recording() = default;

    /// Goes on for so long, or back if that is negative. False if the run ends first, or has used up its steps.
    bool advance(double span);
    [[nodiscard]] bool is_out_of_steps() const { return steps_left_ <= 0; }
    [[nodiscard]] Outcome outcome() const { return run_.driver.outcome(); }
    [[nodiscard]] double time() const { return time_; }
    /// The largest magnitudes so far, with a stand-in for any that is 0.
    [[nodiscard]] Vector sizes() const;

    Path path;  ///< Of the last epoch, in the order of the run.

private:
    Options options(double p);

    Field& field_;
    std::int64_t steps_left_;
    InterruptRelay relay_;
    detail::Run run_;
    double time_;
    Vector state_, largest_;
};

}  // namespace odec::cycles
