#include "runtime/driver/wide_rows.hpp"

#include "runtime/numerics/differences.hpp"

namespace odec::runtime {
namespace {

template <class Register, Array Which>
[[gnu::always_inline]] inline Register& in_all(const LaneView& first, Field<Which> field) {
    return reinterpret_cast<Register&>(first[field]);
}

}  // namespace

WideRows::WideRows(const Lane& first, const TaylorStepLayout& step, const LaneControlLayout& control)
    : first_(first), step_(step), control_(control), coefficients_(step.series.size * first.kernel.width) {}

template <class Register>
[[gnu::always_inline]] inline void WideRows::describe_in(WideRows* self) {
    const TaylorStepLayout& step = self->step_;
    const Register reach = in_all<Register>(self->first_.kernel, step.allowed_units);
    const Register* term = &in_all<Register>(self->first_.kernel, step.series);
    auto* coefficient = reinterpret_cast<Register*>(self->coefficients_.data());
    Register power = reach;
    for (std::size_t k = 0, n = step.n; k < step.order; ++k, power *= reach) {
        for (std::size_t i = 0; i < n; ++i) *coefficient++ = power * *term++;
    }
}

template <class Register>
[[gnu::always_inline]] inline LaneSet WideRows::evaluate_in(WideRows* self, LaneSet among) {
    const auto& [kind, kernel, control] = self->first_;
    const TaylorStepLayout& step = self->step_;
    const auto& run = reinterpret_cast<const RoutineRun<Register>&>(control[self->control_.run]);
    const Register time = in_all<Register>(control, self->control_.next_row);
    const auto is_due = run.direction * (run.time.plus(run.step).high - time) > 0;
    for (std::size_t lane = 0; lane < sizeof(Register) / sizeof(double); ++lane)
        among &= ~(static_cast<LaneSet>(is_due[lane] == 0) << lane);
    if (among == 0) return among;

    const Register s = lesser(greater(run.time.until(time) / run.step, Register{}), Register{} + 1);
    const std::size_t n = step.n;
    const auto* const coefficients = reinterpret_cast<const Register*>(self->coefficients_.data());
    const Register* const x = &in_all<Register>(kernel, step.x);
    Register* __restrict const values = &in_all<Register>(control, self->control_.point);
    std::copy_n(coefficients + (step.order - 1) * n, n, values);
    for (std::size_t k = step.order; k-- > 0;) {
        const Register* const lower = k > 0 ? coefficients + (k - 1) * n : x;
        for (std::size_t i = 0; i < n; ++i) values[i] = values[i] * s + lower[i];
    }
    return among;
}

void WideRows::describe() { dispatch_widest<describe_in<AlignedQuad>, describe_in<Octet>>(this); }

LaneSet WideRows::evaluate(LaneSet among) {
    return dispatch_widest<evaluate_in<AlignedQuad>, evaluate_in<Octet>>(this, among);
}

}  // namespace odec::runtime
