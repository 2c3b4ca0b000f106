#include "runtime/components/tied_tangents.hpp"

#include "runtime/formulas/tangent_ties.hpp"

namespace odec::runtime {
namespace {

// An optimiser needs fewer digits of the gradient than of the value.
constexpr double gradient_slack = 100;

}  // namespace

void TiedTangents::start(double, const double*) {
    std::ranges::transform(problem_.gradient_parameters, ties_.begin(), [&](std::size_t parameter) {
        // The bounds keep the products within the range of doubles.
        return gradient_slack / std::clamp(std::abs(problem_.setup.parameters[parameter]), 1e-100, 1e15);
    });
}

void TiedTangents::propose_atol(const Tolerance& tolerance, double, const double* x, std::span<double> atol) {
    dispatch<tie_tangents<double>>(atol.data(), x, tolerance.relative(), problem_.own, ties_.data(), ties_.size());
}

void TiedTangents::enter_lane(const Lane& lane, const Tolerance&) {
    lane.control.write(LaneControlLayout(problem_.size, 0, ties_.size()).ties, ties_.data());
}

}  // namespace odec::runtime
