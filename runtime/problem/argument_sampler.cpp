#include "runtime/problem/argument_sampler.hpp"

namespace odec::runtime {
namespace {

/// Of four arguments, whose samples lie `stride` apart. It is NaN where a sample is not finite.
template <bool IsDistance>
[[gnu::always_inline]] inline Quad excess(const double* values, std::size_t stride) {
    Quad low = quad_at(values);
    Quad high = low;
    Quad sum = low;
    for (std::size_t j = 1; j < resolution::samples; ++j) {
        const Quad value = quad_at(values + j * stride);
        low = value < low ? value : low;
        high = value > high ? value : high;
        sum += value;
    }
    const Quad change = high - low + 0 * sum;
    return IsDistance ? change - resolution::max_distance_change * (low > -high ? low : -high)
                      : change - resolution::max_phase_change;
}

[[gnu::always_inline]] inline bool is_plainly_resolved(const ArgumentsLayout* layout, const double* values) {
    const std::size_t stride = layout->size(Array::Result);
    auto holds = Quad{} <= 0;
    for (std::size_t k = 0; k < layout->distances.offset; k += 4) holds &= excess<false>(values + k, stride) <= 0;
    for (std::size_t k = layout->distances.offset; k < stride; k += 4) holds &= excess<true>(values + k, stride) <= 0;
    return (holds[0] & holds[1] & holds[2] & holds[3]) != 0;
}

/// An argument that is undefined or infinite throughout belongs to a branch not taken, or to an operation at its limit.
bool is_resolved_argument(const double* values, std::size_t stride, bool is_distance) {
    double low = infinity;
    double high = -infinity;
    int finite = 0;
    for (std::size_t j = 0; j < resolution::samples; ++j) {
        const double value = values[j * stride];
        if (!std::isfinite(value)) continue;
        low = std::min(low, value);
        high = std::max(high, value);
        ++finite;
    }
    if (finite < resolution::samples) return finite == 0;
    return high - low <=
           (is_distance ? resolution::max_distance_change * std::max(low, -high) : resolution::max_phase_change);
}

}  // namespace

ArgumentSampler::ArgumentSampler(Problem& problem)
    : ArgumentSampler(problem.size,
                      problem.info.is_always_resolved() ? nullptr : &problem.kernel(KernelKind::Arguments),
                      problem.info.looped_terms > 0 ? problem.find_kernel({.kind = KernelKind::LoopExcess}) : nullptr,
                      problem.info.phases, problem.info.distances) {}

ArgumentSampler::ArgumentSampler(std::size_t states, Kernel* kernel, Kernel* of_loops, std::size_t phases,
                                 std::size_t distances)
    : layout_(states, phases, distances), kernel_(kernel), of_loops_(of_loops) {
    if (kernel == nullptr) return;
    points_.resize(resolution::samples * in_quads(states));
    values_.resize(resolution::samples * layout_.size(Array::Result));
    verdicts_.resize(phases + distances);
}

/// If a term of a loop is not resolved, the phase that stands for them all gets a sample that is not either.
void ArgumentSampler::sample_loops(double t, double h, const double* before, const double* after) {
    if (before != point(0)) std::copy_n(before, layout_.n, point(0));
    if (after != point(resolution::samples - 1)) std::copy_n(after, layout_.n, point(resolution::samples - 1));
    const LoopExcessLayout layout(layout_.n);
    std::array<double, 2> clock{};
    clock[layout.t.offset] = t;
    clock[layout.step.offset] = h;
    double excess = 0;
    (*of_loops_)(clock.data(), points_.data(), nullptr, &excess);
    if (excess > 0) values_[layout_.phases[layout_.phases.size - 1].offset] = infinity;
}

bool ArgumentSampler::is_resolved(double t, double h, const double* before, const double* after) {
    if (kernel_ == nullptr) return true;
#pragma GCC unroll 4
    for (int j = 0; j < resolution::samples; ++j) {
        const double* x = j == 0 ? before : j + 1 == resolution::samples ? after : point(j);
        (*kernel_)(t + resolution::place(j) * h, x,
                   &values_[static_cast<std::size_t>(j) * layout_.size(Array::Result)]);
    }
    if (of_loops_ != nullptr) sample_loops(t, h, before, after);
    if (dispatch<is_plainly_resolved>(&layout_, values_.data())) return true;
    const std::size_t phases = layout_.phases.size;
    for (std::size_t k = 0; k < verdicts_.size(); ++k) {
        const ResultField value = k < phases ? layout_.phases[k] : layout_.distances[k - phases];
        verdicts_[k] = is_resolved_argument(value.in(values_.data()), layout_.size(Array::Result), k >= phases) ? 1 : 0;
    }
    return std::ranges::count(verdicts_, 0) == 0;
}

}  // namespace odec::runtime
