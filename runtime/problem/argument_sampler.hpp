// Samples the arguments of the model's nonlinear operations along a stretch of the solution.
#pragma once

#include "runtime/formulas/resolution.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

class ArgumentSampler {
public:
    explicit ArgumentSampler(Problem& problem);
    /// This one samples the arguments that another kernel gives. `of_loops` is needed if that has a looped phase.
    ArgumentSampler(std::size_t states, Kernel* kernel, Kernel* of_loops, std::size_t phases, std::size_t distances);

    /// Room for x at one of the samples, padded to whole quads.
    [[nodiscard]] double* point(int sample) { return &points_[static_cast<std::size_t>(sample) * in_quads(layout_.n)]; }
    /// Whether every operation is resolved from time t to t + h. The points between the ends must have been written.
    bool is_resolved(double t, double h, const double* before, const double* after);
    /// The same for each argument, once is_resolved() has said no.
    [[nodiscard]] const List<std::uint8_t>& verdicts() const { return verdicts_; }

private:
    void sample_loops(double t, double h, const double* before, const double* after);

    ArgumentsLayout layout_;
    Kernel* kernel_ = nullptr;
    Kernel* of_loops_ = nullptr;
    AlignedVector points_, values_;
    List<std::uint8_t> verdicts_;
};

}  // namespace odec::runtime
