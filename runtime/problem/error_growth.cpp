#include "runtime/problem/error_growth.hpp"

#include "runtime/linear/abscissa.hpp"

namespace odec::runtime {
namespace {

// In tolerances of the state that is spoilt.
constexpr double max_leverage = 1000;
constexpr int pruning_rounds = 6;
// Of a rate's changes from half a size to all of it, and from a quarter to half. A line gives 2, and a higher power
// more. A root or a saturated law gives less.
constexpr double least_smooth_ratio = 1.9;

std::size_t count_outputs(const ModelInfo& info) { return info.columns.size() - 1 - info.states + info.eliminated; }

std::size_t count_readings(const ModelInfo& info) {
    std::size_t count = count_outputs(info);
    for (const EventInfo& event : info.events) count += event.targets.size();
    return count;
}

}  // namespace

ErrorGrowth::ErrorGrowth(Problem& problem, const Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      point_(problem.size),
      base_(point_),
      rates_(point_),
      matrix_(std::min(problem.size, max_abscissa_size) * std::min(problem.size, max_abscissa_size)),
      growth_(point_),
      shape_(point_),
      modes_(problem.modes),
      switches_(modes_),
      nudged_switches_(modes_),
      readings_(count_readings(problem.info)),
      low_response_(readings_),
      high_response_(readings_),
      spoils_others_(problem.size) {}

/// Away from zero, so that it stays in the domain of f.
double ErrorGrowth::nudge(std::size_t i) const {
    const double size = std::max(tolerance_.absolute()[i], 1e-5 * std::abs(x_[i]));
    return x_[i] < 0 ? -size : size;
}

void ErrorGrowth::evaluate(Vector& out) { problem_.watched_rates(t_, point_.data(), out.data()); }

/// A state that an error has pinned at zero would grow if it were free.
void ErrorGrowth::release_pins() {
    for (std::size_t k = 0; k < problem_.info.switches.size(); ++k) {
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
        point_[i] = x_[i];
        if (tolerance_.is_default() && has_leverage(i, lifetime)) spoils_others_[k] = 1;
    }
    spectral_abscissas(matrix_.data(), m, growth_.data());
}

/// From the rates with state i nudged. The other state gathers the error for no longer than either takes to relax.
bool ErrorGrowth::has_leverage(std::size_t i, double lifetime) {
    std::size_t other = i;
    double most = 0;
    for (std::size_t j = 0; j < problem_.watched; ++j) {
        const double change = j != i ? std::abs(rates_[j] - base_[j]) : 0;
        if (!(change > most * tolerance_.allowed(j, x_[j]))) continue;
        most = change / tolerance_.allowed(j, x_[j]);
        other = j;
    }
    most *= tolerance_.absolute()[i] / std::abs(nudge(i));
    if (!(most * lifetime > max_leverage)) return false;
    point_[other] = x_[other] + nudge(other);
    evaluate(rates_);
    point_[other] = x_[other];
    return most > max_leverage * std::abs((rates_[other] - base_[other]) / nudge(other));
}

bool ErrorGrowth::is_fed(std::size_t k) {
    constexpr double least_share = 1e-3;
    for (const std::size_t i : states_) point_[i] = 0;
    evaluate(rates_);
    return std::abs(rates_[states_[k]]) > least_share * std::abs(base_[states_[k]]);
}

void ErrorGrowth::read(Vector& readings) {
    std::size_t count = count_outputs(problem_.info);
    if (count > 0) problem_.kernel(KernelKind::Outputs)(t_, point_.data(), readings.data());
    for (std::size_t event = 0; event < problem_.info.events.size(); ++event) {
        const std::size_t targets = problem_.info.events[event].targets.size();
        if (targets > 0) problem_.system.jump(event, problem_.setup, t_, point_.data(), &readings[count]);
        count += targets;
    }
}

/// How much each reading changes if state i is doubled, with all the states at `level` times their atol.
void ErrorGrowth::find_response(std::size_t i, double level, Vector& response) {
    // Uneven shares, so that they do not cancel in a difference of states.
    for (const std::size_t j : states_) point_[j] = (1.5 + std::cos(j) / 2) * level * tolerance_.absolute()[j];
    read(readings_);
    point_[i] *= 2;
    read(response);
    for (std::size_t r = 0; r < response.size(); ++r) response[r] = std::abs(response[r] - readings_[r]);
}

bool ErrorGrowth::is_read_closely(std::size_t k, double depth) {
    // A line responds `depth` times less at the lower level, and a square root some thousand times.
    constexpr double least_share = 0.01;
    constexpr double least_response = 1e-6;
    if (readings_.empty() || states_.size() > max_abscissa_size) return false;
    find_response(states_[k], depth, high_response_);
    find_response(states_[k], 1, low_response_);
    for (std::size_t r = 0; r < readings_.size(); ++r) {
        if (low_response_[r] > std::max(least_share * high_response_[r], least_response * std::abs(readings_[r])))
            return true;
    }
    std::size_t r = count_outputs(problem_.info);
    for (const EventInfo& event : problem_.info.events) {
        for (const auto [is_parameter, target] : event.targets) {
            if (!is_parameter && low_response_[r] > max_leverage * tolerance_.allowed(target, readings_[r]))
                return true;
            ++r;
        }
    }
    return false;
}

double ErrorGrowth::switching_size(double t, const double* x, std::size_t i) {
    double least = infinity;
    if (problem_.info.switches.empty()) return least;
    Kernel& functions = problem_.kernel(KernelKind::Switches);
    std::copy_n(x, problem_.size, point_.begin());
    point_[i] = 0;
    functions(t, point_.data(), switches_.data());
    point_[i] = tolerance_.absolute()[i];
    functions(t, point_.data(), nudged_switches_.data());
    for (std::size_t k = 0; k < problem_.info.switches.size(); ++k) {
        const double size = std::abs(switches_[k] / (nudged_switches_[k] - switches_[k])) * point_[i];
        if (size > 0 && problem_.info.switches[k].kind != Switch::Kind::Pin) least = std::min(least, size);
    }
    return least;
}

void ErrorGrowth::drop_smooth(double t, const double* x, std::vector<std::size_t>& states) {
    t_ = t;
    std::copy_n(x, problem_.size, point_.begin());
    const auto evaluate_at = [&](double share, Vector& out) {
        // Uneven sizes, so that they do not cancel in a difference of states.
        for (const std::size_t i : states)
            point_[i] = std::copysign(share * (3 + std::cos(i)) / 4 * tolerance_.absolute()[i], x[i]);
        evaluate(out);
    };
    evaluate_at(0, growth_);
    evaluate_at(0.25, shape_);
    evaluate_at(0.5, base_);
    evaluate_at(1, rates_);
    std::erase_if(states, [&](std::size_t i) {
        const double ratio = (rates_[i] - base_[i]) / (base_[i] - shape_[i]);
        return ratio > least_smooth_ratio || (std::isnan(ratio) && base_[i] == growth_[i]);
    });
}

std::optional<double> ErrorGrowth::smooth_size(double t, const double* x, std::size_t i) {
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
        if (ratio > least_smooth_ratio) return size;
        // A gate can be so saturated that rounding hides its slope.
        if (std::isnan(ratio) && !(std::abs(middle - rate_at(0)) > 0)) break;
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
