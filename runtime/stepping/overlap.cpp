#include "runtime/stepping/overlap.hpp"

namespace odec::runtime {
namespace {

// In tolerances.
constexpr double max_disagreement = 0.3;
constexpr int max_rounds = 6;
// A round that gains less is not worth another.
constexpr double least_contraction = 0.5;

}  // namespace

Overlap::Overlap(Problem& problem, const Tolerance& tolerance)
    : problem_(problem), tolerance_(tolerance), change_(problem.size) {
    points_.fill(AlignedVector(in_quads(problem.size)));
    rates_ = points_;
}

bool Overlap::stands(const Segment& segment) {
    RecordedPast& past = problem_.delays->past();
    const auto time = [&](std::size_t k) { return segment.start.plus(places[k] * segment.step).high; };
    // The step stands if the guess was within the tolerance, or if its error changes the rates by too little to matter.
    Largest miss;
    for (std::size_t k = 0; k < places.size(); ++k) {
        segment.evaluate(places[k], points_[k].data());
        for (std::size_t c = 0; c < problem_.info.channels.size(); ++c) {
            const auto [is_parameter, i] = problem_.info.channels[c].source;
            if (!is_parameter)
                miss.add((past.latest(c, 0, time(k)) - points_[k][i]) / tolerance_.allowed(i, points_[k][i]));
        }
    }
    double error = miss.value();
    if (error > max_disagreement) {
        for (std::size_t k = 0; k < places.size(); ++k) problem_.rates(time(k), points_[k].data(), rates_[k].data());
        past.guess(segment);
        Largest effect;
        for (std::size_t k = 0; k < places.size(); ++k) {
            problem_.rates(time(k), points_[k].data(), change_.data());
            add_scaled(change_.data(), -1, rates_[k].data(), problem_.size);
            effect.add(segment.step * tolerance_.norm(change_.data(), points_[k].data(), points_[k].data()));
        }
        error = std::min(error, effect.value());
    }
    if (error <= max_disagreement) return true;
    ++rounds_;
    const bool converges = rounds_ < max_rounds && (rounds_ == 1 || error < least_contraction * last_error_);
    last_error_ = error;
    next_step_ = converges ? segment.step : segment.step / 2;
    if (!converges) rounds_ = 0;
    return false;
}

}  // namespace odec::runtime
