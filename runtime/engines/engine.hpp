// An error-controlled method. It knows nothing of the end time, events or output.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "runtime/contract/methods.hpp"
#include "runtime/problem/lane.hpp"
#include "runtime/problem/segment.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// How an attempt fared in the engine's own error test.
enum class Attempt : std::uint8_t {
    Passed,
    Failed,
    Undefined,  ///< It met a value that is not finite.
};

inline Attempt failure_by(double error) { return error < infinity ? Attempt::Failed : Attempt::Undefined; }

/// For an engine that has no quick way to tell whether its candidate, the run's step, resolves every operation of f.
using ResolutionTest = std::function<bool(const RoutineRun<double>& run)>;

/// An attempt that passes leaves a *candidate*, which can be described, but is no part of the run until it is accepted.
/// Otherwise the next attempt starts from the same point, so there is nothing to undo.
class Engine {
public:
    /// The name must last as long as the engine.
    Engine(std::string_view name, const ModelInfo& info)
        : info_(info), name_(name), is_always_resolved_(info.is_always_resolved()) {}
    virtual ~Engine() = default;

    /// Makes now what it would make on first need.
    virtual void prepare() {}

    /// Forgets the past. `step` has the sign of the run's direction.
    void start(double t, const double* x, double step) {
        proposal_ = std::abs(step);
        is_accepted_ = false;
        begin(t, x, step);
    }

    /// Tries the run's step, which an engine that finds its own may shorten. It accepts each routine step itself, and
    /// tries another. The run and the result are those of the last attempt.
    virtual Attempt attempt(RoutineRun<double>& run, RoutineSizes sizes, const ResolutionTest& resolves) = 0;
    /// A single attempt.
    Attempt attempt(double t, double& h) {
        RoutineRun<double> run{.step = h, .time = {t}, .limit = infinity, .max_step = infinity};
        const Attempt result = attempt(run, {}, {});
        h = run.step;
        return result;
    }
    void accept() { is_accepted_ = true; }

    /// Rounding must not carry the end of a step past the limit, where f may not exist. An engine that finds its own
    /// step evaluates f there only to look for a branch point.
    [[nodiscard, gnu::always_inline]] double start_time(const RoutineRun<double>& run) const {
        const bool evaluates_at_limit = lands(run) && (proposal_ < infinity || info_.has_branch_points);
        return evaluates_at_limit ? start_within(run.time.high, run.step, run.limit) : run.time.high;
    }

    /// Writes the polynomial of the candidate into a segment whose times are set. It changes no later step, and may
    /// also be asked for once the candidate has been accepted.
    virtual void describe(Segment& segment) = 0;
    /// True if the engine has a quick way to tell that the candidate resolves every operation of f, and it does.
    [[nodiscard]] bool is_plainly_resolved() const { return is_plainly_resolved_; }
    /// True if a kernel that screens the switches has found the candidate clear of crossings.
    [[nodiscard]] bool is_clear() const { return is_clear_; }
    /// For the last step, which has been accepted and is not clear. Nothing if that is for the scanner to do.
    virtual std::optional<LocatedCrossing> locate_crossing() { return std::nullopt; }

    /// The order of the first step.
    [[nodiscard]] virtual int starting_order() const = 0;
    /// The largest |hλ| that is stable on the negative real axis, roughly.
    [[nodiscard]] virtual double stability_limit() const { return infinity; }

    /// The kernel with which the lanes of a vector can take steps, and its arrays.
    [[nodiscard]] const std::optional<KernelRequest>& lane_request() const { return lane_request_; }
    [[nodiscard]] virtual Frame lane_frame(std::size_t width) { return Frame(Layout(0), width); }
    /// Writes that kernel's arguments. The next attempt reads its results, however many steps the lane took meanwhile.
    /// It declines a lane of another kernel, and a step that the kernel cannot take.
    virtual bool offer(const RoutineRun<double>&, RoutineSizes, const Lane&) { return false; }
    /// Call this before that attempt is planned. It gives the run as the routine steps have left it.
    virtual RoutineRun<double> leave_lane(const Lane& lane) { return lane.read_run(); }
    /// Whether the next steps need no more of the engine than the kernel does.
    [[nodiscard]] virtual bool can_stay_in_lane() const { return false; }

    [[nodiscard]] std::string_view name() const { return name_; }
    /// The last point that is part of the run.
    [[nodiscard]] const double* state() const { return is_accepted_ ? candidate_ : start_; }
    /// The two ends of the last attempt that passed.
    [[nodiscard]] const double* step_start() const { return start_; }
    [[nodiscard]] const double* candidate() const { return candidate_; }
    /// The candidate may be moved by about its error before it is accepted.
    [[nodiscard]] double* candidate_to_correct() const { return candidate_; }
    /// The length of the step to try next. It is infinite if the engine finds its own.
    [[nodiscard]] double proposal() const { return proposal_; }

    /// A mode grows that is too small for the error estimate to see, so an engine of varying order takes its highest.
    bool avoids_damping = false;

protected:
    /// It must set `start_`.
    virtual void begin(double t, const double* x, double step) = 0;

    [[nodiscard]] bool has_accepted_step() const { return is_accepted_; }
    /// Each attempt starts by asking this. If so, it adds the candidate to its past, and starts from there.
    bool goes_on_from_candidate() {
        if (!std::exchange(is_accepted_, false)) return false;
        start_ = candidate_;
        return true;
    }

    /// The point must keep its values until another step has been accepted.
    Attempt pass(double* candidate, bool is_plainly_resolved = false, bool is_clear = false) {
        is_clear_ = is_clear;
        candidate_ = candidate;
        is_plainly_resolved_ = is_plainly_resolved || is_always_resolved_;
        return Attempt::Passed;
    }

    static bool lands(const RoutineRun<double>& run) { return run.step == run.time.until(run.limit); }

    const ModelInfo& info_;
    const double* start_ = nullptr;
    double proposal_ = 0;
    std::optional<KernelRequest> lane_request_;

private:
    std::string_view name_;
    bool is_always_resolved_;
    double* candidate_ = nullptr;
    bool is_accepted_ = false;
    bool is_plainly_resolved_ = false;
    bool is_clear_ = false;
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
