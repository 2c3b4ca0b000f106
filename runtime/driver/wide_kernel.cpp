#include "runtime/driver/wide_kernel.hpp"

#include "runtime/formulas/rodas.hpp"
#include "runtime/formulas/taylor.hpp"
#include "runtime/stepping/recurrence.hpp"

namespace odec::runtime {
namespace {

/// Four lanes whose kernel has just tried a step.
class FourLanes {
public:
    [[gnu::always_inline]] FourLanes(const Lane& first_lane, std::size_t first, const LaneControlLayout& control)
        : all_(first_lane), first_(first), control_(control) {
        for (std::size_t k = 0; k < members_.size(); ++k) members_[k] = own(control.run[k]);
        run = std::bit_cast<RoutineRun<Quad>>(members_);
    }

    template <Array Which>
    [[gnu::always_inline]] Quad& operator[](Field<Which> field) const {
        return quad_at(&all_.kernel[field] + first_);
    }

    /// Moves on the lanes in which `run.step` has passed, and is routine. It gives those.
    template <class StepLayout>
    [[gnu::always_inline]] QuadBits go_on(const StepLayout& step, QuadBits goes_on, Quad next) {
        goes_on &= run.is_routine(next) & ((*this)[step.excess] <= 0);
        for (std::size_t i = 0; i < step.n; ++i)
            goes_on &=
                straying<Quad>((*this)[step.next[i]], own(control_.least_sizes[i]), own(control_.most_sizes[i])) <= 0;
        run.go_on(next);
        const auto moved = std::bit_cast<decltype(members_)>(run);
        constexpr std::size_t changed = offsetof(RoutineRun<double>, last_number) / sizeof(double);
        for (std::size_t k = 0; k < changed; ++k) own(control_.run[k]) = goes_on ? moved[k] : members_[k];
        for (std::size_t i = 0; i < step.n; ++i) set(goes_on, step.x[i], (*this)[step.next[i]]);
        set(goes_on, step.t, run.time.high);
        return goes_on;
    }

    template <Array Which>
    [[gnu::always_inline]] void set(QuadBits where, Field<Which> field, Quad value) const {
        (*this)[field] = where ? value : (*this)[field];
    }

    RoutineRun<Quad> run;

private:
    [[nodiscard, gnu::always_inline]] Quad& own(StateField field) const {
        return quad_at(&all_.control[field] + first_);
    }

    Lane all_;
    std::size_t first_;
    LaneControlLayout control_;
    std::array<Quad, sizeof(RoutineRun<double>) / sizeof(double)> members_{};
};

[[gnu::always_inline]] inline QuadBits accept_if_routine(FourLanes& lanes, const TaylorStepLayout& step) {
    RoutineRun<Quad>& run = lanes.run;
    const Quad growth = lanes[step.allowed_units];
    run.step = growth * lanes[step.unit];
    run.step = growth > 0 ? run.step : 0;  // This also keeps the product from fusing with a later sum.
    const Quad h = run.step;
    // Near the limit, a bound on the step makes the stepper even out the last two.
    const QuadBits goes_on =
        lanes.go_on(step, (growth <= taylor::max_trusted_growth) & (growth < lanes[step.most_units]),
                    run.max_step < infinity ? run.max_step : 0);
    lanes.set(goes_on, step.unit, h);
    lanes.set(goes_on, step.most_units,
              lesser<Quad>(magnitude(run.time.until(run.limit)), run.max_step) / magnitude(h));
    return goes_on;
}

[[gnu::always_inline]] inline QuadBits accept_if_routine(FourLanes& lanes, const RosenbrockLayout& step) {
    const Quad h = lanes.run.step;
    const QuadBits goes_on =
        lanes.go_on(step, lanes[step.error] <= 1, lesser<Quad>(lanes[step.proposal], lanes.run.max_step));
    lanes.set(goes_on, step.step, lanes.run.step);
    lanes.set(goes_on, step.last_step, h);
    lanes.set(goes_on, step.last_error, lanes[step.error]);
    lanes.set(goes_on, step.max_factor, Quad{} + rodas::control.max_growth);
    return goes_on;
}

template <class StepLayout>
[[gnu::always_inline]] inline LaneSet accept_routine_steps(const Lane* first_lane, const StepLayout* step,
                                                           const LaneControlLayout* control) {
    LaneSet routine = 0;
    for (std::size_t first = 0; first < first_lane->kernel.width; first += 4) {
        FourLanes lanes(*first_lane, first, *control);
        const QuadBits bits = accept_if_routine(lanes, *step) & QuadBits{1, 2, 4, 8};
        routine |= static_cast<LaneSet>((bits[0] | bits[1]) | (bits[2] | bits[3])) << first;
    }
    return routine;
}

Frame frame_for(const KernelRequest& request, const ModelInfo& info) {
    const auto of = [&](const Layout& layout) { return Frame(layout, request.width); };
    switch (request.kind) {
        case KernelKind::TaylorStep: return of(TaylorStepLayout(info.states, request.order));
        case KernelKind::Rosenbrock: return of(RosenbrockLayout(info.states));
        case KernelKind::RecurrenceLoop: return of(RecurrenceStepper::layout_for(info, request));
        default: return of(FixedLoopLayout(info.states, request.scheme.points, request.scheme.keeps_rates()));
    }
}

}  // namespace

WideKernel::WideKernel(const CompiledKernel& compiled, const KernelRequest& request, const Problem& problem)
    : control_(problem.size),
      kernel_frame_(frame_for(request, problem.info)),
      control_frame_(control_, request.width),
      modes_(problem.modes.size() * request.width),
      bindings_(request.width, -1),
      kernel_(compiled, modes_.data()) {
    if (request.kind == KernelKind::TaylorStep) step_.emplace<TaylorStepLayout>(problem.size, request.order);
    if (request.kind == KernelKind::Rosenbrock) step_.emplace<RosenbrockLayout>(problem.size);
    for (std::size_t i = 0; i < bindings_.size(); ++i)
        lanes_.push_back({request.kind, kernel_frame_.lane(i), control_frame_.lane(i)});
}

void WideKernel::occupy(std::size_t lane, Problem& problem) {
    if (std::exchange(bindings_[lane], problem.bindings()) != problem.bindings())
        kernel_.bind(problem.setup.parameters.data(), problem.setup.scratch, lane);
    for (std::size_t i = 0; i < problem.modes.size(); ++i) modes_[i * lanes_.size() + lane] = problem.modes[i];
}

void WideKernel::vacate(std::size_t lane) {
    for (std::size_t k = 0; k < control_.run.size; ++k) lanes_[lane].control[control_.run[k]] = 0;
}

LaneSet WideKernel::take_steps(std::int64_t count) {
    kernel_frame_.call(kernel_, count);
    if (const auto* step = std::get_if<TaylorStepLayout>(&step_))
        return dispatch<accept_routine_steps<TaylorStepLayout>>(lanes_.data(), step, &control_);
    if (const auto* step = std::get_if<RosenbrockLayout>(&step_))
        return dispatch<accept_routine_steps<RosenbrockLayout>>(lanes_.data(), step, &control_);
    return 0;
}

}  // namespace odec::runtime
