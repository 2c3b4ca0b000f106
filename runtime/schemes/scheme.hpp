// A method of fixed order as a rule for the next point of a run at a fixed step.
#pragma once

#include <memory>
#include <numbers>
#include <optional>

#include "runtime/contract/methods.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/history.hpp"

namespace odec::runtime {

class Scheme {
public:
    struct Needs {
        int points = 1;        ///< That the formula reads.
        int capacity = 2;      ///< Worth keeping, for predictors and dense output.
        bool rates = false;    ///< At those points.
        bool any_grid = true;  ///< Otherwise the step must equal those before it.
        bool can_retry = false;
        std::optional<FixedScheme> loop;  ///< How the compiler can run fixed steps by itself.
    };

    virtual ~Scheme() = default;
    [[nodiscard]] const Needs& needs() const { return needs_; }

    virtual void reset() {}
    /// Makes now what it would make on first need.
    virtual void prepare() {}
    /// Fills in point 0, a step of h from time t, with its equations solved to rounding. False if one had no solution.
    virtual bool step(const History& history, double t, double h) = 0;
    /// Tries a failed step again, and harder. An implicit equation may have several solutions, and the one that
    /// is meant lies near `guess`.
    virtual bool retry(const History&, double /*t*/, double /*h*/, const double* /*guess*/) { return false; }
    /// The dense output of the step that led to point 1.
    virtual void describe(const History& history, Segment& segment) = 0;

protected:
    Needs needs_;
};

/// The tolerance says how well implicit equations are solved.
std::unique_ptr<Scheme> make_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Scheme> make_linear_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Scheme> make_esimm_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Scheme> make_third_derivative_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Scheme> make_one_step(const Plan& plan, Problem& problem);

/// Whether point 0 is so near the guess that it can be no other solution of the step's equation.
bool is_near_guess(const History& history, const double* guess, const Tolerance& tolerance);

/// The dense output of the step that led to point 1, through as many shorter steps from point 2 as it takes.
/// `shorter(h, x)` takes one. The two arrays are scratch.
template <class Shorter>
void sample_step(const History& past, const Tolerance& tolerance, double* x, double* misfit, Segment& segment,
                 const Shorter& shorter) {
    segment.fit({{{0, {past.x(2)}}, {1, {past.x(1)}}}});
    // Chebyshev's points, in an order that spreads them evenly however soon it ends.
    int fits = 0;
    for (const double sixteenths : {8, 4, 12, 6, 10, 2, 14, 7, 9, 3, 13, 5, 11, 1, 15}) {
        const double fraction = (1 - std::cos(std::numbers::pi * sixteenths / 16)) / 2;
        shorter(fraction * past.last_step(), x);
        segment.add_point(fraction, x, misfit);
        fits = tolerance.norm(misfit, past.x(1), past.x(2)) <= 1 ? fits + 1 : 0;
        if (fits == 2) break;
    }
}

/// The cubic through x and f at points 1 and 2, for schemes that keep too few points for a polynomial through x alone.
class CubicOutput {
public:
    explicit CubicOutput(Problem& problem) : problem_(problem), rates_(2 * problem.size) {}

    void describe(const History& history, Segment& segment);

private:
    Problem& problem_;
    Vector rates_;
};

}  // namespace odec::runtime
