#include "runtime/problem/error_growth.hpp"

#include "runtime/linear/abscissa.hpp"

namespace odec::runtime {
namespace {

// In tolerances of the state that is spoilt.
constexpr double max_leverage = 1000;
// A slope that changes by this share when the state trebles is that of a function singular near zero.
constexpr double least_bend = 0.2;
constexpr int pruning_rounds = 6;

}  // namespace

ErrorGrowth::ErrorGrowth(Problem& problem, const Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      point_(problem.size),
      base_(point_),
      rates_(point_),
      far_rates_(point_),
      matrix_(std::min(problem.size, max_abscissa_size) * std::min(problem.size, max_abscissa_size)),
      growth_(point_),
      shape_(point_),
      modes_(problem.modes),
      spoils_others_(problem.size) {}

/// Away from zero, so that it stays in the domain of f.
double ErrorGrowth::nudge(std::size_t i) const {
    const double size = std::max(tolerance_.absolute()[i], 1e-5 * std::abs(x_[i]));
    return x_[i] < 0 ? -size : size;
}

void ErrorGrowth::evaluate(Vector& out) { problem_.rates(t_, point_.data(), out.data()); }

/// A state that an error has pinned at zero would grow if it were free.
void ErrorGrowth::release_pins() {
    for (std::size_t k = 0; k < modes_.size(); ++k) {
        const Switch& about = problem_.info.switches[k];
        if (about.kind == Switch::Kind::Pin && std::ranges::binary_search(states_, about.state)) problem_.modes[k] = 0;
    }
}

void ErrorGrowth::estimate(double t, const double* x, std::span<const std::size_t> states, double span) {
    t_ = t;
    x_ = x;
    states_ = states;
    std::ranges::copy(problem_.modes, modes_.begin());
    release_pins();
    std::copy_n(x, problem_.size, point_.begin());
    evaluate(base_);
    std::fill_n(spoils_others_.begin(), states.size(), 0);
    if (states.size() <= max_abscissa_size) {
        estimate_one_by_one(span);
    } else {
        std::fill_n(growth_.begin(), states.size(), -infinity);
        for (const bool follows_states : {false, true}) estimate_together(std::copysign(1.0, span), follows_states);
    }
    std::ranges::copy(modes_, problem_.modes.begin());
}

void ErrorGrowth::estimate_one_by_one(double span) {
    const std::size_t m = states_.size();
    for (std::size_t k = 0; k < m; ++k) {
        const std::size_t i = states_[k];
        point_[i] = x_[i] + nudge(i);
        evaluate(rates_);
        const double scale = std::copysign(1.0, span) / nudge(i);
        for (std::size_t row = 0; row < m; ++row)
            matrix_[k * m + row] = finite_or_zero((rates_[states_[row]] - base_[states_[row]]) * scale);
        const double lifetime = std::min(std::abs(span), 1 / std::abs(matrix_[k * m + k]));
        if (problem_.info.gaps > 0 && has_leverage(i, lifetime)) spoils_others_[k] = 1;
        point_[i] = x_[i];
    }
    spectral_abscissas(matrix_.data(), m, growth_.data());
}

/// A linear effect does not count: it was far larger before the state fell, and has set the other's scale.
bool ErrorGrowth::has_leverage(std::size_t i, double lifetime) {
    const double far = 2 * (x_[i] + nudge(i));
    bool has_far_rates = false;
    for (std::size_t j = 0; j < problem_.size; ++j) {
        const double slope = (rates_[j] - base_[j]) / nudge(i);
        if (!(std::abs(slope) * tolerance_.absolute()[i] * lifetime > max_leverage * tolerance_.allowed(j, x_[j])))
            continue;
        if (!std::exchange(has_far_rates, true)) {
            point_[i] = x_[i] + far;
            evaluate(far_rates_);
        }
        if (std::abs((far_rates_[j] - base_[j]) / far - slope) > least_bend * std::abs(slope)) return true;
    }
    return false;
}

std::optional<double> ErrorGrowth::smooth_size(double t, const double* x, std::size_t i) {
    // A line gives 2, and a higher power more. A root or a saturated law gives less.
    constexpr double least_ratio = 1.9;
    constexpr int max_tries = 8;
    constexpr double shrinking = 0.01;
    t_ = t;
    std::copy_n(x, problem_.size, point_.begin());
    const auto rate_at = [&](double size) {
        point_[i] = std::copysign(size, x[i]);
        evaluate(rates_);
        return rates_[i];
    };
    double size = tolerance_.absolute()[i];
    for (int tries = 0; tries < max_tries; ++tries, size *= shrinking) {
        const double middle = rate_at(size / 2);
        const double ratio = (rate_at(size) - middle) / (middle - rate_at(size / 4));
        if (ratio > least_ratio) return size;
        if (std::isnan(ratio)) break;
    }
    return std::nullopt;
}

/// For many states. If each of a set grows when just that set is nudged, the set is unstable (Collatz and Wielandt).
/// The nudge is even, or has the shape of the states themselves, which tends to that of the leading mode.
void ErrorGrowth::estimate_together(double direction, bool follows_states) {
    double deepest = 0;
    for (const std::size_t i : states_) deepest = std::max(deepest, std::abs(x_[i] / nudge(i)));
    for (const std::size_t i : states_) shape_[i] = follows_states ? finite_or_zero(x_[i] / deepest) : nudge(i);
    for (int round = 1; round <= pruning_rounds; ++round) {
        for (const std::size_t i : states_) point_[i] = x_[i] + shape_[i];
        evaluate(rates_);
        const auto rate_of = [&](std::size_t i) { return direction * (rates_[i] - base_[i]) / shape_[i]; };
        bool is_settled = true;
        bool is_empty = true;
        for (std::size_t k = 0; k < states_.size(); ++k) {
            const std::size_t i = states_[k];
            if (shape_[i] == 0) continue;
            if (rate_of(i) > 0) {
                is_empty = false;
                continue;
            }
            growth_[k] = std::max(growth_[k], finite_or_zero(rate_of(i)));
            shape_[i] = 0;
            is_settled = false;
        }
        if (!is_empty && !is_settled && round < pruning_rounds) continue;
        for (std::size_t k = 0; k < states_.size(); ++k) {
            if (shape_[states_[k]] != 0) growth_[k] = std::max(growth_[k], finite_or_zero(rate_of(states_[k])));
        }
        return;
    }
}

}  // namespace odec::runtime
