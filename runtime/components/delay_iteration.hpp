// A step that is longer than a delay reads itself. It is taken on a guess, and again on its own result until the two
// agree.
#pragma once

#include <array>

#include "runtime/components/recorded_past.hpp"
#include "runtime/monitors/monitor.hpp"

namespace odec::runtime {

class DelayIteration final : public Monitor {
public:
    DelayIteration(Problem& problem, RecordedPast& past);

    /// It leaves the step with the past, as the guess for the next attempt.
    Verdict judge(Step& step) override;

private:
    static constexpr std::array places{0.5, 1.0};

    Problem& problem_;
    RecordedPast& past_;
    std::array<AlignedVector, places.size()> points_, rates_;
    Vector change_;
    double last_error_ = infinity;
    int rounds_ = 0;
};

}  // namespace odec::runtime
