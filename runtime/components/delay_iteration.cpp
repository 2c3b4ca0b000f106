#include "runtime/components/delay_iteration.hpp"

namespace odec::runtime {
namespace {

// The guess and the result may differ by this fraction of the tolerance.
constexpr double max_disagreement = 0.3;
constexpr int max_rounds = 6;
// A round that gains less is not worth another.
constexpr double least_contraction = 0.5;

}  // namespace

DelayIteration::DelayIteration(Problem& problem, RecordedPast& past)
    : problem_(problem), past_(past), change_(problem.size) {
    points_.fill(AlignedVector(in_quads(problem.size)));
    rates_ = points_;
}

Verdict DelayIteration::judge(Step& step) {
    const Segment& segment = step.segment();
    if (step.refusals == 0) rounds_ = 0;
    const auto time = [&](std::size_t k) { return segment.start.plus(places[k] * segment.step).high; };
    // The step stands if the guess was within the tolerance, or if its error changes the rates by too little to matter.
    Largest miss;
    for (std::size_t k = 0; k < places.size(); ++k) {
        segment.evaluate(places[k], points_[k].data());
        for (std::size_t c = 0; c < problem_.info.channels.size(); ++c) {
            const auto [is_parameter, i] = problem_.info.channels[c].source;
            if (!is_parameter)
                miss.add((past_.latest(c, 0, time(k)) - points_[k][i]) / step.tolerance.allowed(i, points_[k][i]));
        }
    }
    double error = miss.value();
    if (error > max_disagreement) {
        for (std::size_t k = 0; k < places.size(); ++k) problem_.rates(time(k), points_[k].data(), rates_[k].data());
        past_.guess(segment);
        Largest effect;
        for (std::size_t k = 0; k < places.size(); ++k) {
            problem_.rates(time(k), points_[k].data(), change_.data());
            add_scaled(change_.data(), -1, rates_[k].data(), problem_.size);
            effect.add(segment.step * step.tolerance.norm(change_.data(), points_[k].data(), points_[k].data()));
        }
        error = std::min(error, effect.value());
    }
    if (error <= max_disagreement) return {};
    ++rounds_;
    const bool converges = rounds_ < max_rounds && (rounds_ == 1 || error < least_contraction * last_error_);
    last_error_ = error;
    if (!converges) rounds_ = 0;
    return Verdict::retry("delay-iteration", converges ? segment.step : segment.step / 2);
}

}  // namespace odec::runtime
