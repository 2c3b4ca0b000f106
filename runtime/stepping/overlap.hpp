// A step that is longer than a delay reads itself. It is taken on a guess, and again on its own result until the two
// agree.
#pragma once

#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

class Overlap {
public:
    Overlap(Problem& problem, const Tolerance& tolerance);

    /// For a step that has passed its error test. If it does not stand, it is taken back, and next_step() is tried.
    bool stands(const Segment& segment);
    [[nodiscard]] double next_step() const { return next_step_; }
    /// Forgets the attempts at this step.
    void reset() {
        next_step_ = infinity;
        rounds_ = 0;
    }

private:
    static constexpr std::array places{0.5, 1.0};

    Problem& problem_;
    const Tolerance& tolerance_;
    std::array<AlignedVector, places.size()> points_, rates_;
    Vector change_;
    double next_step_ = infinity;
    double last_error_ = infinity;
    int rounds_ = 0;
};

}  // namespace odec::runtime
