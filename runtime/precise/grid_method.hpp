// Fixed steps in double-double. The step itself is the scheme's kernel, whatever the method.
#pragma once

#include "runtime/precise/series_method.hpp"

namespace odec::runtime {

/// The Taylor series, at full precision, gives the starting values, the rows between the points of the grid, and a last
/// step that is too short for a multistep formula.
class GridMethod final : public PreciseMethod {
public:
    explicit GridMethod(Course& course);

    void advance(DoubleDouble limit) override;
    void state_at(DoubleDouble t, Pairs& x) override;
    void describe(Segment& segment) override;
    void finish() override;

private:
    struct Solution {
        bool is_found = false;
        bool is_near_guess = true;
    };

    void own_step(DoubleDouble h, DoubleDouble end);
    Solution solve(DoubleDouble h, const Pairs* guess);
    void starter_step(DoubleDouble end);
    void run_starter(DoubleDouble from, const Pairs& x, DoubleDouble to);
    void put_starters_point();

    Course& course_;
    Problem& problem_;
    std::size_t n_;
    Tolerance finest_;
    SeriesMethod starter_;
    std::optional<SeriesMethod> series_;  // For `taylor`, which has no scheme.
    FixedLoopLayout layout_;
    std::size_t window_, unknowns_;
    int needed_points_ = 1;  // The rest serve only the predictor.
    bool is_implicit_ = false;
    DoubleDouble spacing_;
    std::int64_t index_ = 0;
    bool is_starter_in_step_ = false;
    Pairs clock_, guess_, other_;  // The last has the window as it was before the step.
    Vector first_guess_;
};

}  // namespace odec::runtime
