// Fixed steps, for every scheme.
#pragma once

#include "runtime/schemes/scheme.hpp"
#include "runtime/stepping/adaptive.hpp"

namespace odec::runtime {

/// Steps end on a grid that events do not move. Wherever the scheme has too few points on it, a tightly controlled
/// starter takes the step, in pieces that the driver sees one by one.
class FixedStepper final : public Stepper {
public:
    FixedStepper(const Plan& plan, Problem& problem);

    void start(double t, const double* x, double goal) override;
    void restart(Time t, const double* x) override;
    std::int64_t advance(const Reach& reach) override;
    void interpolate(double fraction, double* out) override;
    void inspect(double limit, bool is_over, std::vector<std::string>& warnings) override;

    [[nodiscard]] const History& history() const { return history_; }
    /// The request for the scheme's compiled loop, if it has one.
    [[nodiscard]] std::optional<KernelRequest> loop_request() const;
    /// If the next step could be the loop's, writes the loop's state, its elements `stride` apart.
    bool export_window(double* window, std::size_t stride) const;
    /// Goes on from a state that the loop has advanced.
    void import_window(const double* window, std::size_t stride);

private:
    /// Where the next step ends.
    struct Target {
        double time;
        bool is_on_grid;
    };

    void own_step(const Target& target);
    void starter_step(const Target& target);
    std::int64_t loop_steps(std::int64_t count);
    bool run_loop(std::int64_t count);
    void arrive(const Target& target, double h);
    void push(const double* x, double h);
    [[nodiscard]] bool has_gone_astray();

    const Plan& plan_;
    Problem& problem_;
    Plan starter_plan_;
    Tolerance tight_;
    std::unique_ptr<Scheme> scheme_;
    History history_;
    AdaptiveStepper starter_;
    Kernel* loop_ = nullptr;
    Vector window_, first_x_;

    Grid grid_;
    std::int64_t index_ = 0;  // The last point of the grid that was reached.
    bool is_on_grid_ = true;
    bool is_starting_ = false;  // The starter holds the present state.
    bool was_starter_step_ = false;
    bool has_ended_off_grid_ = false;
    std::int64_t loop_resumes_ = 0;  // After the loop fails to converge, it rests until this point.
    std::int64_t loop_rest_ = 1;
};

}  // namespace odec::runtime
