// Finds the first crossing among many switches whose functions are affine. Along a segment each is a polynomial, so one
// pass shows which can reach their levels, and only those are looked at.
#pragma once

#include "runtime/events/switches.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

class Screen {
public:
    enum class Finding {
        Clear,
        Crossing,
        Unsure,  ///< A function is undefined, or stays within rounding of its level.
    };

    explicit Screen(Switches& switches) : switches_(switches), stride_(in_quads(switches.size())), reach_(stride_) {}

    void reset() { window_ = infinity; }
    /// From that fraction of the step, at which the switches must have been evaluated, to its end.
    Finding search(const Segment& segment, double from);
    /// The fraction at which the polynomial crosses. Rounding may put the function's own crossing a little later.
    [[nodiscard]] double root() const { return root_; }
    /// Of a function, by the fraction of the step.
    [[nodiscard]] double slope(std::size_t i, double fraction) const { return path(i).at(fraction).slope; }

private:
    /// The terms of one function, but for the constant one.
    struct Path {
        struct Point {
            double value, slope;
        };
        using Hull = std::array<double, Segment::max_degree + 1>;

        [[nodiscard]] double term(int j) const { return j == 0 ? 0 : terms[(j - 1) * stride]; }
        [[nodiscard]] Point at(double s) const;
        void enclose(double from, double to, Hull& points) const;
        [[nodiscard]] double solve(double level, double inside, double outside) const;

        const Segment& segment;
        const double* terms;
        std::size_t stride;
    };

    [[nodiscard]] Path path(std::size_t i) const { return {*segment_, &terms_[i], stride_}; }
    void expand();
    void bound_reach(double from, double to);
    Finding examine(std::size_t i, double from);

    Switches& switches_;
    const Segment* segment_ = nullptr;
    std::size_t stride_;
    AlignedVector terms_, reach_;
    double root_ = 1;
    double window_ = infinity;  // The time that is searched first.
};

}  // namespace odec::runtime
