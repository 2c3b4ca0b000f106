// Keeps a run's past, and follows the times at which the model reads it.
#pragma once

#include "runtime/problem/recorded_past.hpp"

namespace odec::runtime {

class Problem;

class Delays {
public:
    explicit Delays(Problem& problem);

    [[nodiscard]] RecordedPast& past() { return past_; }
    [[nodiscard]] const RecordedPast& past() const { return past_; }

    void start(double t, const double* x);
    /// Wherever the run has come to. Throws Failure for a delay that looks ahead, or into what is forgotten.
    void survey(double t, const double* x);
    /// Before each attempt.
    void expect_step(double h);
    /// Whether a kink of that order is worth ending steps on, each time that it comes round.
    [[nodiscard]] bool tracks(int order) const { return order <= highest_order_; }

    [[nodiscard]] double shortest_lag() const { return shortest_lag_; }
    /// A longer step would pass over detail in the past.
    [[nodiscard]] double longest_step() const { return longest_step_; }

private:
    Problem& problem_;
    RecordedPast past_;
    int highest_order_ = 0;
    Vector times_, last_times_, speeds_;
    double start_ = 0;
    double surveyed_ = 0;
    double shortest_lag_ = 0;
    double longest_lag_ = 0;  // So far.
    double longest_step_ = infinity;
};

}  // namespace odec::runtime
