// The tangents of a gradient. Their errors do not count beside their own sizes, which may be 0. What counts is the
// error of p ∂x/∂p beside x.
#pragma once

#include "runtime/monitors/component.hpp"

namespace odec::runtime {

class TiedTangents final : public Component {
public:
    explicit TiedTangents(const Problem& problem) : problem_(problem), ties_(problem.info.directions) {}

    void start(double t, const double* x) override;
    void propose_atol(const Tolerance& tolerance, double t, const double* x, std::span<double> atol) override;
    [[nodiscard]] bool keeps_tangents() const override { return true; }
    void enter_lane(const Lane& lane, const Tolerance& tolerance) override;

private:
    const Problem& problem_;
    Vector ties_;  // For each direction, the factor from what a state is allowed to the atol of its tangent.
};

}  // namespace odec::runtime
