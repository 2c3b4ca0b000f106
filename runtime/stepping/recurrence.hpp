// Steps of a map or of a noisy model. They end on a grid, and a breakpoint between two of its points parts a noisy
// step.
#pragma once

#include "runtime/stepping/draws.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

class RecurrenceStepper final : public Stepper {
public:
    RecurrenceStepper(const Plan& plan, Problem& problem);

    void start(double t, const double* x, double goal) override;
    void restart(Time t, const double* x) override;
    void keep_trail(Trail& trail) const override;
    void take_up(const Trail& trail) override;
    std::int64_t advance(const Reach& reach) override;

    [[nodiscard]] double landing_near(double time, double slack) const override;
    [[nodiscard]] bool loops_with_vectors() const override { return layout_.vectors > 0; }
    [[nodiscard]] Frame lane_frame(std::size_t width) override { return Frame(layout_, width); }
    std::int64_t offer(const Reach& reach, const Lane& lane) override;

private:
    void describe(Segment& segment) override;
    [[nodiscard]] std::int64_t whole_steps(const Reach& reach) const;
    void export_state(const LaneView& loop, std::int64_t count);
    bool import_state(const LaneView& loop);
    bool try_step(double h, bool is_whole);
    Failure diagnose(double h, bool is_whole);
    void single_step(double limit);
    void arrive(double t, double h);

    const Plan& plan_;
    Problem& problem_;
    KernelRequest request_;
    RecurrenceLayout layout_;
    Frame frame_;
    Kernel* loop_;
    Kernel* single_ = nullptr;
    std::int64_t longest_call_;
    Draws draws_;
    Vector x_, before_, first_x_;
    Grid grid_;
    std::int64_t index_ = 0;  // The last point of the grid that was reached.
    std::uint64_t parts_ = 0;
    bool is_on_grid_ = true;
    bool has_overflowed_ = false;  // Steps are then taken singly, to find where.
    const Lane* offered_ = nullptr;
};

}  // namespace odec::runtime
