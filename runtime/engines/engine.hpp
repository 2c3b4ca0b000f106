// An error-controlled method. It knows nothing of the end time, events or output.
#pragma once

#include <memory>

#include "runtime/engines/lane.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

enum class Verdict {
    Accepted,
    Rejected,
    Undefined,  ///< Rejected for a value that is not finite.
};

inline Verdict rejection(double error) { return error < infinity ? Verdict::Rejected : Verdict::Undefined; }

class Engine {
public:
    virtual ~Engine() = default;

    /// Forgets the past. `step` has the sign of the run's direction.
    void start(double t, const double* x, double step) {
        proposal_ = std::abs(step);
        begin(t, x, step);
    }
    /// Tries a step of h from time t. An engine that finds its step as it goes may shorten h.
    virtual Verdict attempt(double t, double& h) = 0;
    /// The solution at a fraction of the last accepted step. It changes no later step.
    virtual void interpolate(double fraction, double* out) = 0;
    /// The order of the first step.
    [[nodiscard]] virtual int starting_order() const = 0;
    /// The largest |hλ| that is stable on the negative real axis, roughly.
    [[nodiscard]] virtual double stability_limit() const { return infinity; }

    /// The kernel with which the lanes of a vector can do the work of a step.
    [[nodiscard]] virtual std::optional<KernelRequest> lane_request() const { return std::nullopt; }
    /// Writes that kernel's inputs for the next attempt, which will read its results after any steps that it coasted.
    virtual bool offer(double /*t*/, double /*h*/, const Lane&) { return false; }

    [[nodiscard]] const double* state() const { return state_; }
    /// Where the last step began. Only the explicit one-step engines keep it.
    [[nodiscard]] const double* state_before() const { return state_before_; }
    /// The length of the step to try next.
    [[nodiscard]] double proposal() const { return proposal_; }

protected:
    virtual void begin(double t, const double* x, double step) = 0;

    const double* state_ = nullptr;
    const double* state_before_ = nullptr;
    double proposal_ = 0;
};

std::unique_ptr<Engine> make_adams(Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_bdf(Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_dop853(Problem& problem, const Tolerance& tolerance);
/// Null for a model too large to compile a whole step for.
std::unique_ptr<Engine> make_rosenbrock(Problem& problem, const Tolerance& tolerance);
/// `level` is the tolerance that sets the order.
std::unique_ptr<Engine> make_taylor(Problem& problem, const Tolerance& tolerance, double level);

}  // namespace odec::runtime
