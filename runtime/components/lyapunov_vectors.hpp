// Lyapunov exponents by Benettin's method: tangent vectors follow the variational equations, and are made orthonormal
// again whenever they have drifted. Each exponent is the mean logarithmic growth that this takes off its vector.
#pragma once

#include "runtime/monitors/component.hpp"

namespace odec::runtime {

class LyapunovVectors final : public Component {
public:
    struct State {
        Vector growth;                ///< The sum of the logarithms of what each vector has been divided by.
        std::optional<double> since;  ///< When the average began.
    };

    LyapunovVectors(Problem& problem, State& state);

    /// The end of the transient, which is left out of the average.
    std::optional<double> average_from;
    [[nodiscard]] std::optional<double> awaited() const { return state_.since ? std::nullopt : average_from; }

    void start(double t, const double* x) override;
    void propose_atol(const Tolerance& tolerance, double t, const double* x, std::span<double> atol) override;

    /// The growth stays where it is, since loops have its address.
    void take_up(const State& other) {
        std::ranges::copy(other.growth, state_.growth.begin());
        state_.since = other.since;
    }
    /// Gives x its first vectors.
    void seed(double* x);
    /// Call this after each step. If it gives true, the run must go on from x, which has new vectors.
    bool review(double t, double* x);

    /// A lane makes the vectors orthonormal after each of its routine steps.
    void enter_lane(const Lane& lane, const Tolerance& tolerance) override;
    [[nodiscard]] bool keeps_tangents() const override { return true; }
    void leave_lane();

    /// For a run that ends here, largest first. There are none if no time was left to average over.
    Vector exponents(double t, double* x);

private:
    bool orthonormalise(double* x);

    const Problem& problem_;
    State& state_;
    Vector lengths_;
    const Lane* lane_ = nullptr;
};

}  // namespace odec::runtime
