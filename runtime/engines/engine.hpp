// An error-controlled method. It knows nothing of the end time, events or output.
#pragma once

#include <memory>

#include "runtime/contract/methods.hpp"
#include "runtime/engines/acceptance.hpp"
#include "runtime/problem/segment.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

enum class Verdict {
    Accepted,
    Rejected,
    Undefined,  ///< Rejected for a value that is not finite.
};

inline Verdict rejection(double error) { return error < infinity ? Verdict::Rejected : Verdict::Undefined; }

/// An accepted step stays pending, and can be described or taken back, until the next attempt goes on from its end.
class Engine {
public:
    virtual ~Engine() = default;

    /// Forgets the past. `step` has the sign of the run's direction.
    void start(double t, const double* x, double step) {
        proposal_ = std::abs(step);
        is_pending_ = false;
        begin(t, x, step);
    }
    /// Tries a step of h from time t. An engine that finds its step as it goes may shorten h.
    virtual Verdict attempt(double t, double& h) = 0;
    /// The same from the run's time, but it may go straight on after each routine step. Then the run, h and the verdict
    /// are those of the last attempt.
    virtual Verdict attempt_routinely(RoutineRun& run, double& h) { return attempt(run.time.high, h); }
    /// Writes the polynomial of the pending step into a segment whose times are set. It changes no later step.
    virtual void describe(Segment& segment) = 0;
    /// True if the engine has a quick way to tell that the pending step is tame, and it is.
    virtual bool is_plainly_tame() { return false; }
    void take_back() {
        is_pending_ = false;
        state_ = state_before_;
    }

    /// The order of the first step.
    [[nodiscard]] virtual int starting_order() const = 0;
    /// The largest |hλ| that is stable on the negative real axis, roughly.
    [[nodiscard]] virtual double stability_limit() const { return infinity; }

    /// The kernel with which the lanes of a vector can do the work of a step.
    [[nodiscard]] virtual std::optional<KernelRequest> lane_request() const { return std::nullopt; }
    /// Writes that kernel's arguments. The next attempt reads its results, however many steps the lane took meanwhile.
    virtual bool offer(double /*t*/, double /*h*/, const LaneView&) { return false; }
    /// Whether the next steps need no more of the engine than the kernel does.
    [[nodiscard]] virtual bool can_stay_in_lane() const { return false; }

    [[nodiscard]] const double* state() const { return state_; }
    /// Where the pending step began.
    [[nodiscard]] const double* state_before() const { return state_before_; }
    /// The length of the step to try next.
    [[nodiscard]] double proposal() const { return proposal_; }

protected:
    virtual void begin(double t, const double* x, double step) = 0;

    /// Each attempt starts by asking this, and commits the pending step if there is one.
    bool goes_on_from_pending() { return std::exchange(is_pending_, false); }
    /// `after` must keep its values until another step has been accepted.
    Verdict accept(const double* before, const double* after) {
        state_before_ = before;
        state_ = after;
        is_pending_ = true;
        return Verdict::Accepted;
    }

    const double* state_ = nullptr;
    double proposal_ = 0;

private:
    const double* state_before_ = nullptr;
    bool is_pending_ = false;
};

std::unique_ptr<Engine> make_adams(Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_dop853(Problem& problem, const Tolerance& tolerance);
/// LIL, BDF, Adams-Bashforth and Adams-Moulton.
std::unique_ptr<Engine> make_linear_multistep(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance);
/// TDHLM and TDMM.
std::unique_ptr<Engine> make_third_derivative(const Plan& plan, Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_bdf(Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_rosenbrock(Problem& problem, const Tolerance& tolerance);
/// `level` is the tolerance that sets the order.
std::unique_ptr<Engine> make_taylor(Problem& problem, const Tolerance& tolerance, double level);

}  // namespace odec::runtime
