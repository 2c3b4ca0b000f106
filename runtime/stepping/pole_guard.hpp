// Catches a step that leaps over the pole of a law such as s/(K + s). The law is flat on both sides of it, so with a
// small K the error estimate sees nothing, and s would go on falling for ever.
#pragma once

#include <optional>

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

class PoleGuard {
public:
    explicit PoleGuard(Problem& problem);

    void start(double t);
    /// Whether the step of h from time t must be taken again, no longer than longest_step() says.
    bool refuses(double t, double h, const double* before, const double* after);
    [[nodiscard]] double longest_step() const { return longest_; }

    /// Adds a warning, once a run, if a step was let past a pole.
    void report(std::vector<std::string>& warnings);

private:
    std::optional<std::size_t> find_leap(double t, double h, const double* before, const double* after);

    Problem& problem_;
    Vector divisors_before_, divisors_after_;
    double start_ = 0;
    bool has_let_pass_ = false;
    std::string warning_;
    double longest_ = infinity;
    double left_to_go_ = 0;  // Of the step that was refused.
};

}  // namespace odec::runtime
