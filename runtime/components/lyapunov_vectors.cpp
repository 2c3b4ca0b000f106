#include "runtime/components/lyapunov_vectors.hpp"

#include <random>

#include "runtime/formulas/unit_vectors.hpp"

namespace odec::runtime {

using unit_vectors::vectors_in;

LyapunovVectors::LyapunovVectors(Problem& problem, State& state)
    : problem_(problem), state_(state), lengths_(problem.info.directions) {
    state_.growth = lengths_;
    problem.vector_growth = state_.growth.data();
}

void LyapunovVectors::start(double t, const double*) {
    std::ranges::fill(state_.growth, 0);
    state_.since = average_from ? std::nullopt : std::optional(t);
    lane_ = nullptr;
}

void LyapunovVectors::propose_atol(const Tolerance& tolerance, double, const double* x, std::span<double> atol) {
    unit_vectors::tie_atol(
        problem_.own, lengths_.size(), tolerance.level(), [&](std::size_t i) { return tolerance.allowed(i, x[i]); },
        vectors_in(atol.data(), problem_.own));
}

/// The axes for a whole spectrum. Fewer vectors must lie in no special subspace, or they could miss the largest.
void LyapunovVectors::seed(double* x) {
    const std::size_t size = problem_.own;
    std::minstd_rand random;
    for (std::size_t k = 0; k < lengths_.size(); ++k) {
        for (std::size_t i = 0; i < size; ++i) {
            const double scattered = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
            vectors_in(x, size)(k, i) = lengths_.size() < size ? scattered : static_cast<double>(i == k);
        }
    }
    orthonormalise(x);
}

/// It says whether the vectors had drifted too far.
bool LyapunovVectors::orthonormalise(double* x) {
    using unit_vectors::largest_drift;
    bool has_drifted = false;
    const auto note = [&](std::size_t k, double squared, double length) {
        lengths_[k] = length;
        if (squared > 0) has_drifted |= squared > largest_drift * largest_drift || length < 1 / largest_drift;
    };
    const double least_share = problem_.info.is_map ? 0 : unit_vectors::wiped_share;
    unit_vectors::orthonormalise<double>(problem_.own, lengths_.size(), least_share, vectors_in(x, problem_.own), note);
    return has_drifted;
}

/// Looking after every step suits a stiff burst as well as a slow drift.
bool LyapunovVectors::review(double t, double* x) {
    const bool has_drifted = orthonormalise(x);
    if (const auto end = awaited(); end && (t - *end) * (*end - problem_.start_time) >= 0) {
        std::ranges::fill(state_.growth, 0);
        state_.since = t;
        // An orbit that only starts on a critical point, as 1/2 is for the logistic map, has lost nothing for good.
        if (problem_.info.is_map && std::ranges::count(lengths_, 0) > 0) seed(x);
        return true;
    }
    for (std::size_t k = 0; k < lengths_.size() && has_drifted; ++k) state_.growth[k] += std::log(lengths_[k]);
    return has_drifted;
}

void LyapunovVectors::enter_lane(const Lane& lane, const Tolerance& tolerance) {
    const LaneControlLayout layout(problem_.size, lengths_.size());
    lane.control[layout.level] = tolerance.level();
    for (std::size_t k = 0; k < layout.vectors; ++k) lane.control[layout.stretches[k]] = 1;
    lane_ = &lane;
}

void LyapunovVectors::leave_lane() {
    const Lane* lane = std::exchange(lane_, nullptr);
    if (lane == nullptr) return;
    const LaneControlLayout layout(problem_.size, lengths_.size());
    for (std::size_t k = 0; k < layout.vectors; ++k) state_.growth[k] += std::log(lane->control[layout.stretches[k]]);
}

Vector LyapunovVectors::exponents(double t, double* x) {
    if (!state_.since || t == *state_.since) return {};
    orthonormalise(x);
    Vector means = state_.growth;
    for (std::size_t k = 0; k < means.size(); ++k)
        means[k] = (means[k] + std::log(lengths_[k])) / std::abs(t - *state_.since);
    std::ranges::sort(means, std::greater());
    return means;
}

}  // namespace odec::runtime
