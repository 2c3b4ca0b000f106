#include "runtime/driver/wide_kernel.hpp"

#include "runtime/contract/controlled_loop.hpp"

namespace odec::runtime {
namespace {

constexpr LaneSet all_lanes = ~LaneSet{};

constexpr ResultField status_has_run = field_of_status(offsetof(LoopStatus<double>, has_run));
constexpr ResultField status_goes_on = field_of_status(offsetof(LoopStatus<double>, goes_on));

}  // namespace

WideKernel::WideKernel(const CompiledKernel& compiled, const KernelRequest& request, Frame frame,
                       const Problem& problem)
    : control_(problem.size, problem.info.has_unit_tangents ? problem.info.directions : 0,
               problem.gradient_parameters.size()),
      kernel_frame_(std::move(frame)),
      control_frame_(control_, request.width),
      modes_(problem.modes.size() * request.width),
      bindings_(request.width, -1),
      kernel_(compiled, modes_.data()) {
    const std::size_t screened = problem.info.screened;
    switch (request.kind) {
        case KernelKind::TaylorStep:
            step_.emplace<TaylorStepLayout>(problem.size, request.order, screened);
            if (compiled.products > 0) series_.emplace(problem.system, request.width, request.order, modes_.data());
            if (const CompiledKernel* locator = problem.system.kernel(
                    {.kind = KernelKind::TaylorCrossing, .order = request.order, .width = request.width}))
                locator_.emplace(*locator, modes_.data());
            break;
        case KernelKind::Rosenbrock: step_.emplace<RosenbrockLayout>(problem.size, screened); break;
        case KernelKind::FixedLoop:
            step_.emplace<FixedLoopLayout>(problem.size, request.scheme, screened, problem.info.looped_vectors());
            break;
        case KernelKind::RecurrenceLoop: break;
        default: step_ = ControlledLoop();
    }
    for (std::size_t i = 0; i < bindings_.size(); ++i)
        lanes_.push_back({request.kind, kernel_frame_.lane(i), control_frame_.lane(i)});
    if (const auto* step = std::get_if<TaylorStepLayout>(&step_)) rows_.emplace(lanes_[0], *step, control_);
}

void WideKernel::occupy(std::size_t lane, Problem& problem) {
    if (std::exchange(bindings_[lane], problem.bindings()) != problem.bindings()) {
        kernel_.bind(problem.setup.parameters.data(), problem.setup.scratch, lane);
        if (locator_) locator_->bind(problem.setup.parameters.data(), problem.setup.scratch, lane);
        if (series_) series_->bind(problem.setup, lane);
    }
    for (std::size_t i = 0; i < problem.modes.size(); ++i) modes_[i * lanes_.size() + lane] = problem.modes[i];
}

void WideKernel::vacate(std::size_t lane) {
    const LaneView& kernel = lanes_[lane].kernel;
    lanes_[lane].end_routine();
    if (const auto* loop = std::get_if<FixedLoopLayout>(&step_)) kernel[loop->may_halt] = 0;
    if (std::holds_alternative<ControlledLoop>(step_)) kernel[status_has_run] = 0;
}

template <class Test>
LaneSet WideKernel::lanes_where(Test test) const {
    LaneSet found = 0;
    for (std::size_t i = 0; i < lanes_.size(); ++i) found |= static_cast<LaneSet>(test(lanes_[i].kernel)) << i;
    return found;
}

/// All lanes take the same number.
WideKernel::Progress WideKernel::take_fixed_steps(const FixedLoopLayout& loop, std::int64_t count) {
    const double& index = lanes_[0].kernel[loop.index];
    const double first = index;
    kernel_frame_.call(kernel_, count);
    return {lanes_where([&](const LaneView& lane) { return lane[loop.has_halted] == 0; }),
            static_cast<std::int64_t>(index - first)};
}

WideKernel::Progress WideKernel::take_taylor_step(const TaylorStepLayout& step, LaneSet occupied) {
    if (series_) series_->expand(step, lanes_[0].kernel);
    kernel_frame_.call(kernel_);
    const auto [accepted, unclear, with_rows] = accept_routine_steps(lanes_[0], all_lanes, step, control_);
    const auto may_cross = [&](const LaneView& lane) { return lane[step.is_clear] == 0; };
    if (!locator_ || (occupied & ~accepted) == 0 || (occupied & lanes_where(may_cross)) == 0)
        return {accepted, 0, 0, with_rows};
    kernel_frame_.call(*locator_);
    return {accepted, 0, unclear & lanes_where([&](const LaneView& lane) { return lane[step.crossing.is_mark] != 0; }),
            with_rows};
}

bool WideKernel::pass_mark(std::size_t lane, Driver& driver) {
    const auto& step = std::get<TaylorStepLayout>(step_);
    const LaneView& view = lanes_[lane].kernel;
    if (!driver.pass_mark({step.crossing, view}, lanes_[lane].read_run().time,
                          view[step.allowed_units] * view[step.unit]))
        return false;
    occupy(lane, driver.problem());
    driver.problem().ranges.write(step, view);
    view[step.is_clear] = 1;
    return true;
}

LaneSet WideKernel::accept_again(LaneSet lanes) {
    return accept_routine_steps(lanes_[0], lanes, std::get<TaylorStepLayout>(step_), control_).accepted;
}

WideKernel::Progress WideKernel::take_steps(LaneSet occupied, std::int64_t count) {
    if (const auto* loop = std::get_if<FixedLoopLayout>(&step_)) return take_fixed_steps(*loop, count);
    if (const auto* step = std::get_if<TaylorStepLayout>(&step_)) return take_taylor_step(*step, occupied);
    kernel_frame_.call(kernel_, count);
    if (const auto* step = std::get_if<RosenbrockLayout>(&step_))
        return {accept_routine_steps(lanes_[0], all_lanes, *step, control_).accepted};
    if (std::holds_alternative<ControlledLoop>(step_))
        return {lanes_where([](const LaneView& lane) { return lane[status_goes_on] != 0; })};
    return {0, count};
}

}  // namespace odec::runtime
