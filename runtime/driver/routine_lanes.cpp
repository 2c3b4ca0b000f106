#include "runtime/driver/routine_lanes.hpp"

#include "runtime/formulas/rodas.hpp"
#include "runtime/formulas/tangent_ties.hpp"
#include "runtime/formulas/taylor.hpp"
#include "runtime/formulas/unit_vectors.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/support/assert.hpp"

namespace odec::runtime {
namespace {

template <class Register, class StepLayout>
class RoutineLanes {
public:
    [[gnu::always_inline]] static RoutineSteps accept_all(const Lane* first, LaneSet among, const StepLayout* step,
                                                          const LaneControlLayout* control) {
        ODEC_ASSERT(first->kernel.width == width);
        RoutineLanes lanes(*first, *step, *control);
        lanes.eligible_ = (bit_of_each() & among) != 0;
        const LaneSet accepted = lanes_of(lanes.accept(*step));
        const LaneSet held = lanes_of(lanes.eligible_) & ~accepted;
        if (held == 0) return {accepted};
        return {accepted, held & lanes_of(~lanes.is_clear_ & ~lanes.has_row_), held & lanes_of(lanes.is_clear_)};
    }

private:
    using Mask = decltype(Register{} < Register{});
    static constexpr std::size_t width = sizeof(Register) / sizeof(double);

    [[gnu::always_inline]] RoutineLanes(const Lane& first, const StepLayout& step, const LaneControlLayout& control)
        : arrays_(first.kernel.arrays),
          controls_(&first.control[control.run]),
          step_(step),
          control_(control),
          run_(reinterpret_cast<const RoutineRun<Register>&>(own(control.run))) {}

    [[gnu::always_inline]] static Mask bit_of_each() {
        Mask bits{};
#pragma GCC unroll 8
        for (std::size_t i = 0; i < width; ++i) bits[i] = 1U << i;
        return bits;
    }
    [[gnu::always_inline]] static LaneSet lanes_of(Mask mask) {
        const Mask bits = mask & bit_of_each();
        std::int64_t lanes = 0;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < width; ++i) lanes |= bits[i];
        return static_cast<LaneSet>(lanes);
    }

    template <Array Which>
    [[nodiscard, gnu::always_inline]] Register& at(Field<Which> field) const {
        return reinterpret_cast<Register*>(arrays_[static_cast<std::size_t>(Which)])[field.offset];
    }
    [[nodiscard, gnu::always_inline]] Register& own(StateField field) const {
        return reinterpret_cast<Register*>(controls_)[field.offset];
    }
    [[gnu::always_inline]] static void set(Mask where, Register& place, Register value) {
        place = where ? value : place;
    }

    [[gnu::always_inline]] Mask accept(const TaylorStepLayout& step) {
        const Register growth = at(step.allowed_units);
        run_.step = growth * at(step.unit);
        run_.step = growth > 0 ? run_.step : 0;  // This also keeps the product from fusing with a later sum.
        const Register h = run_.step;
        // Near the limit, a bound on the step makes the stepper even out the last two.
        const Mask goes_on = go_on((growth <= taylor::max_trusted_growth) & (growth < at(step.most_units)),
                                   run_.max_step < infinity ? run_.max_step : 0);
        set(goes_on, at(step.unit), h);
        set(goes_on, at(step.most_units), lesser(magnitude(run_.time.until(run_.limit)), run_.max_step) / magnitude(h));
        return goes_on;
    }

    [[gnu::always_inline]] Mask accept(const RosenbrockLayout& step) {
        const Register h = run_.step;
        const Mask goes_on = go_on(at(step.error) <= 1, lesser(at(step.proposal), run_.max_step));
        set(goes_on, at(step.step), run_.step);
        set(goes_on, at(step.last_step), h);
        set(goes_on, at(step.last_error), at(step.error));
        set(goes_on, at(step.max_factor), Register{} + rodas::control.max_growth);
        return goes_on;
    }

    /// Moves on the lanes in which the run's step has passed, and is routine. It gives those.
    [[gnu::always_inline]] Mask go_on(Mask has_passed, Register next) {
        // The product of a vector's lengths must stay within the range of doubles.
        const Register most_stretch = Register{} + 1e100;
        Mask goes_on = eligible_ & has_passed & run_.is_routine(next) & (at(step_.excess) <= 0);
        for (std::size_t k = 0; k < control_.vectors; ++k)
            goes_on &= straying(own(control_.stretches[k]), 1 / most_stretch, most_stretch) <= 0;
        for (std::size_t i = 0; i < step_.n; ++i)
            goes_on &= straying(at(step_.next[i]), own(control_.least_sizes[i]), own(control_.most_sizes[i])) <= 0;
        eligible_ = goes_on;
        if (step_.screened > 0) is_clear_ = at(step_.is_clear) != 0;
        has_row_ = run_.direction * (own(control_.next_row) - run_.time.plus(run_.step).high) <= 0;
        goes_on &= is_clear_ & ~has_row_;

        for (std::size_t i = 0; i < step_.n; ++i) set(goes_on, at(step_.x[i]), at(step_.next[i]));
        const Register length = run_.step;
        run_.go_on(next);
        auto& kept = reinterpret_cast<RoutineRun<Register>&>(own(control_.run));
        // A step that is held for its rows keeps its own length.
        set(eligible_, kept.step, goes_on ? run_.step : length);
        set(goes_on, kept.time.high, run_.time.high);
        set(goes_on, kept.time.low, run_.time.low);
        set(goes_on, kept.steps_taken, run_.steps_taken);
        set(goes_on, at(step_.t), run_.time.high);
        if (control_.vectors > 0) renew_vectors(goes_on);
        if (control_.tied > 0) {
            tie_tangents(&at(step_.atol), &at(step_.x), at(step_.rtol), step_.n / (control_.tied + 1),
                         &own(control_.ties), control_.tied);
        }
        return goes_on;
    }

    /// A method of one step can go on from any Lyapunov vectors at no cost.
    [[gnu::always_inline]] void renew_vectors(Mask where) const {
        const std::size_t count = control_.vectors;
        const std::size_t size = step_.n / (count + 1);
        Register* const x = &at(step_.x);
        Register* const atol = &at(step_.atol);
        Register* const renewed = &own(control_.point);
        using unit_vectors::vectors_in;
        const auto note = [&](std::size_t k, const Register&, const Register& length)
                              __attribute__((always_inline)) { own(control_.stretches[k]) *= where ? length : 1; };
        for (std::size_t i = size; i < step_.n; ++i) renewed[i] = at(step_.next[i]);
        unit_vectors::orthonormalise<Register>(size, count, unit_vectors::wiped_share, vectors_in(renewed, size), note);
        for (std::size_t i = size; i < step_.n; ++i) set(where, x[i], renewed[i]);

        const auto allowed = [&](std::size_t i)
                                 __attribute__((always_inline)) { return atol[i] + at(step_.rtol) * magnitude(x[i]); };
        unit_vectors::tie_atol(size, count, own(control_.level), allowed, vectors_in(atol, size));
    }

    std::array<double*, 4> arrays_;
    double* controls_;
    const StepLayout& step_;
    const LaneControlLayout& control_;
    RoutineRun<Register> run_;
    Mask eligible_{};  // The lanes that nothing but a switch or a row has ruled out so far.
    Mask is_clear_ = ~Mask{};
    Mask has_row_{};
};

template <class StepLayout>
RoutineSteps accept_in_widest(const Lane& first, LaneSet among, const StepLayout& step,
                              const LaneControlLayout& control) {
    return dispatch_widest<RoutineLanes<AlignedQuad, StepLayout>::accept_all,
                           RoutineLanes<Octet, StepLayout>::accept_all>(&first, among, &step, &control);
}

}  // namespace

RoutineSteps accept_routine_steps(const Lane& first, LaneSet among, const TaylorStepLayout& step,
                                  const LaneControlLayout& control) {
    return accept_in_widest(first, among, step, control);
}

RoutineSteps accept_routine_steps(const Lane& first, LaneSet among, const RosenbrockLayout& step,
                                  const LaneControlLayout& control) {
    return accept_in_widest(first, among, step, control);
}

}  // namespace odec::runtime
