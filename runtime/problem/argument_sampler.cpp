#include "runtime/problem/argument_sampler.hpp"

namespace odec::runtime {
namespace {

/// Of four arguments, whose samples lie `stride` apart. It is NaN where a sample is not finite.
template <bool IsGap>
[[gnu::always_inline]] inline Quad excess(const double* values, std::size_t stride) {
    Quad low = quad_at(values);
    Quad high = low;
    Quad sum = low;
    for (std::size_t j = 1; j < tameness::samples; ++j) {
        const Quad value = quad_at(values + j * stride);
        low = value < low ? value : low;
        high = value > high ? value : high;
        sum += value;
    }
    const Quad change = high - low + 0 * sum;
    return IsGap ? change - tameness::max_gap_change * (low > -high ? low : -high)
                 : change - tameness::max_phase_change;
}

[[gnu::always_inline]] inline bool is_plainly_tame(const ArgumentsLayout* layout, const double* values) {
    const std::size_t stride = layout->size(Array::Result);
    auto holds = Quad{} <= 0;
    for (std::size_t k = 0; k < layout->gaps.offset; k += 4) holds &= excess<false>(values + k, stride) <= 0;
    for (std::size_t k = layout->gaps.offset; k < stride; k += 4) holds &= excess<true>(values + k, stride) <= 0;
    return (holds[0] & holds[1] & holds[2] & holds[3]) != 0;
}

/// An argument that is undefined or infinite throughout belongs to a branch not taken, or to an operation at its limit.
bool is_tame_argument(const double* values, std::size_t stride, bool is_gap) {
    double low = infinity;
    double high = -infinity;
    int finite = 0;
    for (std::size_t j = 0; j < tameness::samples; ++j) {
        const double value = values[j * stride];
        if (!std::isfinite(value)) continue;
        low = std::min(low, value);
        high = std::max(high, value);
        ++finite;
    }
    if (finite < tameness::samples) return finite == 0;
    return high - low <= (is_gap ? tameness::max_gap_change * std::max(low, -high) : tameness::max_phase_change);
}

}  // namespace

ArgumentSampler::ArgumentSampler(Problem& problem)
    : ArgumentSampler(problem.size, problem.info.is_always_tame() ? nullptr : &problem.kernel(KernelKind::Arguments),
                      problem.info.looped_terms > 0 ? problem.find_kernel({.kind = KernelKind::LoopWildness}) : nullptr,
                      problem.info.phases, problem.info.gaps) {}

ArgumentSampler::ArgumentSampler(std::size_t states, Kernel* kernel, Kernel* of_loops, std::size_t phases,
                                 std::size_t gaps)
    : layout_(states, phases, gaps), kernel_(kernel), of_loops_(of_loops) {
    if (kernel == nullptr) return;
    points_.resize(tameness::samples * in_quads(states));
    values_.resize(tameness::samples * layout_.size(Array::Result));
    verdicts_.resize(phases + gaps);
}

/// If a term of a loop is not tame, the phase that stands for them all gets a sample that is not either.
void ArgumentSampler::sample_loops(double t, double h, const double* before, const double* after) {
    if (before != point(0)) std::copy_n(before, layout_.n, point(0));
    if (after != point(tameness::samples - 1)) std::copy_n(after, layout_.n, point(tameness::samples - 1));
    const LoopWildnessLayout layout(layout_.n);
    std::array<double, 2> clock{};
    clock[layout.t.offset] = t;
    clock[layout.step.offset] = h;
    double wildness = 0;
    (*of_loops_)(clock.data(), points_.data(), nullptr, &wildness);
    if (wildness > 0) values_[layout_.phases[layout_.phases.size - 1].offset] = infinity;
}

bool ArgumentSampler::is_tame(double t, double h, const double* before, const double* after) {
    if (kernel_ == nullptr) return true;
    for (int j = 0; j < tameness::samples; ++j) {
        const double* x = j == 0 ? before : j + 1 == tameness::samples ? after : point(j);
        (*kernel_)(t + tameness::place(j) * h, x, &values_[static_cast<std::size_t>(j) * layout_.size(Array::Result)]);
    }
    if (of_loops_ != nullptr) sample_loops(t, h, before, after);
    if (dispatch<is_plainly_tame>(&layout_, values_.data())) return true;
    const std::size_t phases = layout_.phases.size;
    for (std::size_t k = 0; k < verdicts_.size(); ++k) {
        const ResultField value = k < phases ? layout_.phases[k] : layout_.gaps[k - phases];
        verdicts_[k] = is_tame_argument(value.in(values_.data()), layout_.size(Array::Result), k >= phases) ? 1 : 0;
    }
    return std::ranges::count(verdicts_, 0) == 0;
}

}  // namespace odec::runtime
