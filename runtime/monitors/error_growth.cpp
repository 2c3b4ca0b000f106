#include "runtime/monitors/error_growth.hpp"

#include "runtime/linear/abscissa.hpp"

namespace odec::runtime {
namespace {

// It is measured in tolerances of the state that is spoilt.
constexpr double max_leverage = 1000;
// Each round takes one link off a chain that only passes an error on.
constexpr int pruning_rounds = 32;
// This bounds the ratio of a rate's changes from half a size to all of it, and from a quarter to half. A line gives 2,
// and a higher power more. A root or a saturated law gives less.
constexpr double least_smooth_ratio = 1.9;

/// Calls `found` for each state that fails a test. A group is tested as one, and halved only if it fails, so a large
/// model that has no such state costs one test. When many have been spent, a group that fails is taken whole.
template <class Fails, class Found>
void find_by_halving(std::span<const std::size_t> group, const Fails& fails, const Found& found, int tests_left = 256) {
    if (group.empty() || !fails(group)) return;
    if (group.size() == 1 || tests_left <= 1) {
        std::ranges::for_each(group, found);
        return;
    }
    find_by_halving(group.first(group.size() / 2), fails, found, tests_left / 2);
    find_by_halving(group.subspan(group.size() / 2), fails, found, tests_left / 2);
}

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
        if (tolerance_.is_default()) find_leverage_together(span);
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
        if (tolerance_.is_default() && has_leverage({&i, 1}, lifetime)) spoils_others_[k] = 1;
    }
    spectral_abscissas(matrix_.data(), m, growth_.data());
}

double ErrorGrowth::own_decay(std::size_t k) const {
    if (states_.size() > max_abscissa_size) return 0;
    return growth_[k] < matrix_[k * states_.size() + k] / 2 ? -growth_[k] : 0;
}

void ErrorGrowth::find_leverage_together(double span) {
    std::copy_n(x_, problem_.size, point_.begin());
    const auto place = [&](std::size_t i) { return std::ranges::lower_bound(states_, i) - states_.begin(); };
    const auto spoils = [&](std::span<const std::size_t> group) {
        const auto rates = std::span(growth_).subspan(place(group[0]), group.size());
        const double slowest = std::abs(std::ranges::min(rates, {}, [](double rate) { return std::abs(rate); }));
        for (const std::size_t i : group) point_[i] = x_[i] + nudge(i);
        evaluate(rates_);
        for (const std::size_t i : group) point_[i] = x_[i];
        return has_leverage(group, std::min(std::abs(span), 1 / slowest));
    };
    find_by_halving(states_, spoils, [&](std::size_t i) { spoils_others_[place(i)] = 1; });
}

/// Lists the states that the error would spoil if they gathered it. The rates are those with these states nudged.
void ErrorGrowth::find_victims(std::span<const std::size_t> nudged, double lifetime) {
    for (const std::size_t i : nudged) rates_[i] = base_[i];
    double least_ratio = 1;
    for (const std::size_t i : nudged)
        least_ratio = std::min(least_ratio, tolerance_.absolute()[i] / std::abs(nudge(i)));
    victims_.clear();
    for (std::size_t j = 0; j < problem_.watched; ++j) {
        const double change = least_ratio * std::abs(rates_[j] - base_[j]);
        const double allowed = std::max(tolerance_.allowed(j, x_[j]), least_demands.empty() ? 0 : least_demands[j]);
        if (change * lifetime > max_leverage * allowed) victims_.emplace_back(change / allowed, j);
    }
}

/// The other state gathers the error until either relaxes.
bool ErrorGrowth::has_leverage(std::span<const std::size_t> nudged, double lifetime) {
    constexpr std::size_t most_tried = 6;
    find_victims(nudged, lifetime);
    std::ranges::sort(victims_, std::greater());
    victims_.resize(std::min(victims_.size(), most_tried));
    return std::ranges::any_of(victims_, [&](const auto& victim) {
        const auto [change, j] = victim;
        point_[j] = x_[j] + nudge(j);
        evaluate(rates_);
        point_[j] = x_[j];
        return change > max_leverage * std::abs((rates_[j] - base_[j]) / nudge(j));
    });
}

bool ErrorGrowth::is_in_an_edge(std::size_t i) {
    const EdgesLayout layout(problem_.size, problem_.info.edges);
    edges_.resize(layout.size(Array::Result));
    std::ranges::fill(shape_, 0.0);
    shape_[i] = tolerance_.absolute()[i];
    problem_.kernel(KernelKind::Edges)(&t_, x_, shape_.data(), edges_.data());
    for (std::size_t k = 0; k < layout.edges; ++k) {
        if (edges_[layout.errors[k].offset] > 0 &&
            std::abs(edges_[layout.arguments[k].offset]) < problem_.edge_widths()[k])
            return true;
    }
    return false;
}

void ErrorGrowth::list_misrouting(const std::function<double(std::size_t)>& time_spent, List<std::size_t>& found) {
    // The first is in units of atol, and the second is a fraction of it.
    constexpr double width = 4;
    constexpr double far_within = 1e-4;
    // This error is no mere possibility, and stands in the rows that have been written. So a remedy comes sooner than a
    // warning would.
    const double caution = tolerance_.is_default() ? 30 : 1;
    std::copy_n(x_, problem_.size, point_.begin());
    // The states of a large model are mostly alike, so those nearest the usual width of an edge stand for the rest.
    List<std::size_t> within;
    const auto depth = [&](std::size_t i) { return std::abs(x_[i]) / (width * tolerance_.absolute()[i]); };
    std::ranges::copy_if(states_, std::back_inserter(within), [&](std::size_t i) { return x_[i] != 0; });
    std::ranges::sort(within, {}, [&](std::size_t i) { return std::max(depth(i), 1 / depth(i)); });
    within.resize(std::min(within.size(), max_abscissa_size));
    std::erase_if(within, [&](std::size_t i) { return !is_in_an_edge(i); });
    if (within.empty()) return;
    const std::span widths = problem_.edge_widths();
    const Vector saved(widths.begin(), widths.end());
    std::ranges::fill(widths, 0.0);
    problem_.bind_parameters();
    for (const std::size_t i : within) {
        const auto evaluate_at = [&](double size, Vector& out) {
            point_[i] = std::copysign(size * tolerance_.absolute()[i], x_[i]);
            evaluate(out);
            point_[i] = x_[i];
        };
        evaluate(base_);
        evaluate_at(0, growth_);
        evaluate_at(far_within * width, shape_);
        evaluate_at(width, rates_);
        const double ratio = finite_or_zero((rates_[i] - growth_[i]) / (shape_[i] - growth_[i]));
        for (std::size_t j = 0; j < problem_.watched; ++j) {
            const double shift = (rates_[j] - growth_[j]) - ratio * (shape_[j] - growth_[j]);
            const bool is_rounding =
                std::abs(shift) <= 100 * epsilon * (1 + std::abs(ratio)) * (std::abs(growth_[j]) + std::abs(rates_[j]));
            rates_[j] = base_[j] + (is_rounding ? 0 : std::min(depth(i), 1.0) * shift);
        }
        // A victim that relaxes quickly only passes the flow on.
        find_victims({&i, 1}, caution * time_spent(i));
        if (!victims_.empty()) found.push_back(i);
    }
    std::ranges::copy(saved, widths.begin());
    problem_.bind_parameters();
}

bool ErrorGrowth::is_fed(std::size_t k) {
    constexpr double least_fraction = 1e-3;
    constexpr int longest_chain = 8;
    const auto gains = [&](std::size_t i) { return std::abs(rates_[i]) > least_fraction * std::abs(base_[i]); };
    for (const std::size_t i : states_) point_[i] = 0;
    bool has_spread = true;
    for (int link = 0; link < longest_chain && std::exchange(has_spread, false); ++link) {
        evaluate(rates_);
        if (gains(states_[k])) return true;
        for (const std::size_t i : states_) {
            if (point_[i] != 0 || x_[i] == 0 || !gains(i)) continue;
            point_[i] = x_[i];
            has_spread = true;
        }
    }
    return false;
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

/// How much each reading changes if those states are about doubled, with all the states at `level` times their atol.
void ErrorGrowth::find_response(std::span<const std::size_t> doubled, double level, Vector& response) {
    // The amounts are uneven, so that they do not cancel in a difference of states.
    for (const std::size_t j : states_) point_[j] = (1.5 + std::cos(j) / 2) * level * tolerance_.absolute()[j];
    read(readings_);
    for (const std::size_t i : doubled) point_[i] *= 2 + std::sin(i) / 2;
    read(response);
    for (std::size_t r = 0; r < response.size(); ++r) response[r] = std::abs(response[r] - readings_[r]);
}

void ErrorGrowth::list_read_closely(std::span<const std::size_t> suspects, double depth, List<std::size_t>& found) {
    if (readings_.empty()) return;
    find_by_halving(
        suspects, [&](auto group) { return is_read_closely(group, depth); },
        [&](std::size_t i) { found.push_back(i); });
}

bool ErrorGrowth::is_read_closely(std::span<const std::size_t> some, double depth) {
    // A line responds `depth` times less at the lower level, and a square root some thousand times.
    constexpr double least_fraction = 0.01;
    constexpr double least_response = 1e-6;
    find_response(some, depth, high_response_);
    find_response(some, 1, low_response_);
    for (std::size_t r = 0; r < readings_.size(); ++r) {
        if (low_response_[r] > std::max(least_fraction * high_response_[r], least_response * std::abs(readings_[r])))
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

void ErrorGrowth::drop_smooth(double t, const double* x, List<std::size_t>& states) {
    t_ = t;
    std::copy_n(x, problem_.size, point_.begin());
    const auto evaluate_at = [&](double fraction, Vector& out) {
        // The sizes are uneven, so that they do not cancel in a difference of states.
        for (const std::size_t i : states)
            point_[i] = std::copysign(fraction * (3 + std::cos(i)) / 4 * tolerance_.absolute()[i], x[i]);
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

/// This serves many states. If each of a set grows when just that set is nudged, the set is unstable (Collatz and
/// Wielandt). The nudge is even, or has the shape of the states themselves, which tends to that of the leading mode.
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
