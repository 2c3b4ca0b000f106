#include "runtime/events/features.hpp"

namespace odec::runtime {
namespace {

// Of the margin at the ends of the piece, which may be less inside it.
constexpr double harmless_margin_fraction = 0.5;
// This is a fraction of the change over the piece. Near a crossing there is no margin, but so small a feature only
// moves it a little.
constexpr double harmless_change_fraction = 1e-3;

}  // namespace

Features::Features(Problem& problem, const Switches& switches)
    : problem_(problem), switches_(switches), low_(in_quads(problem.size)), high_(low_) {}

bool Features::are_possible() {
    if (regimes_.size() <= problem_.regime()) regimes_.resize(problem_.regime() + 1);
    regime_ = &regimes_[problem_.regime()];
    if (!std::exchange(regime_->is_known, true)) {
        if (Kernel* kernel = problem_.find_kernel({.kind = KernelKind::SwitchArguments})) {
            regime_->kernel = &kernel->compiled();
            Kernel* of_loops =
                regime_->kernel->has_looped_phase ? &problem_.kernel(KernelKind::SwitchLoopExcess) : nullptr;
            regime_->sampler.emplace(problem_.size, kernel, of_loops, regime_->kernel->phases,
                                     regime_->kernel->distances);
        }
    }
    return regime_->kernel != nullptr;
}

bool Features::is_resolved(const Segment& segment, double from, double to) {
    ArgumentSampler& sampler = *regime_->sampler;
    for (int j = 0; j < resolution::samples; ++j)
        segment.evaluate(from + resolution::place(j) * (to - from), sampler.point(j));
    return sampler.is_resolved(segment.start.high + from * segment.step, (to - from) * segment.step, sampler.point(0),
                               sampler.point(resolution::samples - 1));
}

bool Features::is_harmless(const Segment& segment, double from, double to, const Vector& last) {
    segment.enclose(from, to, low_.data(), high_.data());
    const double begins = segment.start.high + from * segment.step;
    const double ends = segment.start.high + to * segment.step;
    const Box box{std::min(begins, ends),
                  std::max(begins, ends),
                  low_.data(),
                  high_.data(),
                  problem_.modes.data(),
                  regime_->sampler->verdicts().data(),
                  0,
                  problem_.setup.past};
    effects_.resize(last.size());
    regime_->kernel->bound_effects(problem_.setup.parameters.data(), box, effects_.data(), problem_.setup.scratch);
    for (std::size_t i = 0; i < last.size(); ++i) {
        const double first = switches_.g[i];
        const double margin = std::min(switches_.scanned[i].margin(first), switches_.scanned[i].margin(last[i]));
        if (effects_[i] >
            std::max(harmless_margin_fraction * margin, harmless_change_fraction * std::abs(last[i] - first)))
            return false;
    }
    return true;
}

}  // namespace odec::runtime
