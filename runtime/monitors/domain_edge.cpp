#include "runtime/monitors/domain_edge.hpp"

#include <algorithm>
#include <numeric>
#include <ranges>

namespace odec::runtime {

DomainEdge::DomainEdge(Problem& problem, const Tolerance& tolerance, const SmallStates& small_states)
    : problem_(problem),
      tolerance_(tolerance),
      small_states_(small_states),
      point_(problem.size),
      rates_(point_),
      rates_ahead_(point_),
      probed_rates_(point_) {}

bool DomainEdge::is_defined(double t) {
    problem_.watched_rates(t, point_.data(), probed_rates_.data());
    return all_finite(probed_rates_.data(), problem_.watched);
}

void DomainEdge::restart(double t, const double* x) {
    if (problem_.info.edges > 0) widen(t, x, false);
}

bool DomainEdge::widen(double t, const double* x, bool is_undefined) {
    // The first is in errors of the argument, and the others in widths.
    constexpr double usual_width = 4;
    const double reach = is_undefined ? 1000 : 2;
    constexpr double slack = 2;
    const EdgesLayout layout(problem_.size, problem_.info.edges);
    if (layout.edges == 0) return false;
    edges_.resize(layout.size(Array::Result));
    for (std::size_t i = 0; i < problem_.size; ++i) point_[i] = tolerance_.allowed(i, x[i]);
    problem_.kernel(KernelKind::Edges)(&t, x, point_.data(), edges_.data());
    bool has_changed = false;
    for (std::size_t k = 0; k < layout.edges; ++k) {
        const std::size_t place = problem_.info.internals.edges + k;
        const double width = problem_.setup.parameters[place];
        const double wanted = usual_width * edges_[layout.errors[k].offset];
        const double argument = edges_[layout.arguments[k].offset];
        // An argument that is a difference, as 1 − y² is, has wide errors. They must not hide that it leaves its
        // domain.
        const bool is_near = argument < reach * wanted && (argument != 0 || is_undefined) &&
                             (!is_undefined || edges_[layout.are_differences[k].offset] == 0);
        // A narrower edge must not leave the argument outside it.
        const bool is_too_wide = width > slack * wanted && argument > -wanted;
        if (std::isnormal(wanted) && ((is_near && slack * width < wanted) || is_too_wide))
            has_changed = problem_.set_internal(place, wanted) || has_changed;
    }
    if (has_changed) problem_.bind_parameters();
    return has_changed;
}

bool DomainEdge::project_near_zero(double t, double* x, double time) {
    // These three are in units of atol.
    constexpr double noise = 3;
    constexpr double vanished = 1e-20;
    constexpr double lifted = 1e-10;
    const auto is_below = [&](std::size_t i, double size) {
        return small_states_.phase(i) != SmallStates::Phase::Large && x[i] != 0 &&
               std::abs(x[i]) < size * tolerance_.absolute()[i];
    };
    const auto states = std::views::iota(std::size_t{0}, problem_.watched);
    if (!small_states_.has_any_fallen() || std::ranges::none_of(states, [&](auto i) { return is_below(i, noise); }))
        return false;
    problem_.watched_rates(t, x, rates_.data());
    std::copy_n(x, problem_.size, point_.begin());
    for (const std::size_t i : states) point_[i] = is_below(i, noise) ? 0 : x[i];
    const bool exists_at_zero = is_defined(t);
    // A state that is fed stays as it is, and so do those that it feeds.
    for (bool has_spread = exists_at_zero; has_spread;) {
        has_spread = false;
        for (const std::size_t i : states) {
            if (point_[i] == x[i] || probed_rates_[i] == 0) continue;
            point_[i] = x[i];
            has_spread = true;
        }
        if (has_spread && !is_defined(t)) return false;
    }
    bool has_moved = false;
    for (const std::size_t i : states) {
        if (std::abs(rates_[i]) * time < std::abs(x[i])) continue;
        if (exists_at_zero ? point_[i] == x[i] : !is_below(i, vanished)) continue;
        x[i] = exists_at_zero ? 0 : std::copysign(lifted * tolerance_.absolute()[i], x[i]);
        has_moved = true;
    }
    return has_moved;
}

/// Moves state i of the point as near to `beyond` as f exists, and says whether its rate is 0 there.
bool DomainEdge::rests_on_edge(double t, std::size_t i, double beyond) {
    double inside = std::exchange(point_[i], beyond);
    if (is_defined(t)) return false;
    while (point_[i] = std::midpoint(inside, beyond), point_[i] != inside && point_[i] != beyond)
        (is_defined(t) ? inside : beyond) = point_[i];
    point_[i] = inside;
    return is_defined(t) && probed_rates_[i] == 0;
}

bool DomainEdge::project(double t, double* x, double direction) {
    // The errors of the steps hold a state up to so many tolerances off an edge.
    constexpr double reach_in_tolerances = 10;
    problem_.watched_rates(t, x, rates_.data());
    const auto ahead = [&](std::size_t i) {
        const double reach = std::copysign(reach_in_tolerances * tolerance_.allowed(i, x[i]), direction * rates_[i]);
        return rates_[i] != 0 && std::abs(x[i]) > 2 * std::abs(reach) ? x[i] + reach : x[i];
    };
    for (std::size_t i = 0; i < problem_.size; ++i) point_[i] = ahead(i);
    if (is_defined(t)) return false;
    std::copy_n(x, problem_.size, point_.begin());
    rates_ahead_.swap(probed_rates_);
    bool has_moved = false;
    for (std::size_t i = 0; i < problem_.watched; ++i) {
        if (!std::isfinite(rates_ahead_[i]) && ahead(i) != x[i] && rests_on_edge(t, i, ahead(i))) {
            x[i] = point_[i];
            has_moved = true;
        }
        point_[i] = x[i];
    }
    return has_moved;
}

}  // namespace odec::runtime
