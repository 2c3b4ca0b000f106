// Keeps a run on its constraints: at the start, after each step and jump, and in each row.
//
// Within a step that is the engine's work. An implicit one has a mass matrix. An explicit one finds the unknowns inside
// f, and integrates their rates only for a guess and for the dense output.
#pragma once

#include "runtime/components/branch.hpp"
#include "runtime/components/invariants.hpp"
#include "runtime/monitors/component.hpp"

namespace odec::runtime {

class Constraints final : public Component {
public:
    struct State {
        Setting met;   ///< The last in which the constraints were met. It is empty before the start.
        Vector sides;  ///< The sign that each unknown had when it was last clear of 0.
    };

    Constraints(Problem& problem, const Tolerance& tolerance, State& state);

    void start(double t, const double* x) override;
    /// An unknown cannot be had more exactly than the terms of its constraint allow.
    void propose_atol(const Tolerance& tolerance, double t, const double* x, std::span<double> atol) override;
    /// An error estimate cannot see that a step has changed branch, or that Newton's method has stopped short.
    Verdict judge(Step& step) override;
    [[nodiscard]] bool rings() const override { return rings_; }
    void correct(Step& step, double* x) override;
    std::optional<Failure> project(double t, double* x) override;
    /// Within an instant the residuals are held, so that only a change of the model moves the unknowns.
    void begin_instant(double t, const double* x, bool is_by_host) override;
    bool settle(double t, double* x) override;

private:
    [[nodiscard]] double allowed_residual(std::size_t k, const Tolerance& tolerance, const double* x) const;
    void allow_for_bends(double t, const double* x, double least, std::span<double> atol);
    double drift(double t, const double* x, const Tolerance& tolerance);
    void keep_sides(double t, double* x, const Tolerance& tolerance);
    [[nodiscard]] bool is_held(double t, const double* x);
    [[nodiscard]] bool has_new_guess(const double* x) const;
    bool settle_invariants(double t, double* x, bool is_start);
    void remember(const double* x);

    Problem& problem_;
    const Tolerance& tolerance_;
    State& state_;
    Unknowns& unknowns_;
    std::optional<Invariants> invariants_;
    std::size_t first_, count_;
    bool rings_ = false;
    Vector held_, held_invariants_, leeway_, shifts_, point_;
};

}  // namespace odec::runtime
