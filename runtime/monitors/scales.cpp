#include "runtime/monitors/scales.hpp"

#include <algorithm>
#include <array>

#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {
namespace {

// The rates are sampled at these fractions of the span, and each is taken to act for a short part of it.
constexpr std::array sampled_fractions{0.0, 0.382, 0.854};
constexpr double fraction_of_span = 1e-3;

/// A state that relaxes quickly gets no further than to where its own terms balance those that feed it.
void cap_by_relaxation(Problem& problem, double t, const double* x, double span, Vector& scales) {
    // Each evaluation tells the two kinds of term apart for one group of states.
    constexpr std::size_t max_groups = 4;
    constexpr double margin = 10;
    const std::size_t n = problem.watched;
    Vector point(n);
    for (std::size_t i = 0; i < n; ++i) point[i] = std::copysign(scales[i], x[i]);
    Vector whole(n);
    problem.system.rate_magnitudes(problem.setup, t, point.data(), whole.data());
    std::vector<std::size_t> quick;
    for (std::size_t i = 0; i < n; ++i) {
        if (scales[i] > std::abs(x[i]) && std::abs(span) * whole[i] > margin * scales[i]) quick.push_back(i);
    }
    if (quick.empty()) return;

    const std::size_t groups = std::min(quick.size(), max_groups);
    Vector feeds(n);
    Vector balances(n);
    for (const double fraction : sampled_fractions) {
        if (fraction > 0)
            problem.system.rate_magnitudes(problem.setup, t + fraction * span, point.data(), whole.data());
        for (std::size_t group = 0; group < groups; ++group) {
            for (std::size_t k = group; k < quick.size(); k += groups) point[quick[k]] = 0;
            problem.system.rate_magnitudes(problem.setup, t + fraction * span, point.data(), feeds.data());
            for (std::size_t k = group; k < quick.size(); k += groups) {
                const std::size_t i = quick[k];
                const double ratio = whole[i] > feeds[i] ? feeds[i] / (whole[i] - feeds[i]) : 1;
                balances[i] = std::max(balances[i], ratio * scales[i]);
                point[i] = std::copysign(scales[i], x[i]);
            }
        }
    }
    for (const std::size_t i : quick) {
        if (balances[i] > 0) scales[i] = std::clamp(margin * balances[i], std::abs(x[i]), scales[i]);
    }
}

}  // namespace

/// A state that starts at or near zero says little of its scale, but the terms of its rate do. Each round passes the
/// scales one equation further, at another time.
Vector estimate_scales(Problem& problem, double t, const double* x, double span) {
    constexpr double telling_size = 1e-3;
    constexpr int max_rounds = 6;
    // A rate that is 0 so far may yet be of any size. Too low a guess costs some steps, and too high a one the answer.
    constexpr double fraction_if_idle = 1e-12;
    // The far tail of a pulse says nothing of its peak.
    constexpr double least_fraction = 1e-50;
    const std::size_t n = problem.watched;
    Vector scales(n);
    std::transform(x, x + n, scales.begin(), [](double value) { return std::abs(value); });
    if (std::ranges::all_of(scales, [](double scale) { return scale >= telling_size; })) return scales;

    const double cap = largest(x, n) > 0 ? largest(x, n) : 1;
    Vector point(x, x + n);
    Vector magnitudes(n);
    if (const std::size_t first = problem.info.first_unknown(); problem.info.unknowns > 0) {
        // An unknown that is 0 may be a difference of large terms, and pass their rounding on.
        Unknowns& unknowns = problem.unknowns();
        unknowns.evaluate(t, x);
        unknowns.factor();
        for (std::size_t k = 0; k < problem.info.unknowns; ++k) magnitudes[k] = unknowns.term_size(k);
        unknowns.find_leeways(magnitudes.data());
        for (std::size_t i = first; i < n; ++i)
            point[i] = scales[i] = std::max(scales[i], std::min(magnitudes[i - first], cap));
    }
    for (const double fraction : sampled_fractions) {
        problem.system.rate_magnitudes(problem.setup, t + fraction * span, point.data(), magnitudes.data());
        for (std::size_t i = 0; i < n; ++i) {
            const double reach = fraction_of_span * std::abs(span) * finite_or_zero(magnitudes[i]);
            scales[i] = std::max(scales[i], std::min(cap, reach));
            if (x[i] == 0) point[i] = scales[i];
        }
    }
    const double widest = largest(scales.data(), n) > 0 ? std::min(largest(scales.data(), n), 1.0) : 1;
    // States further down a chain take the widest scale, as do all that are left if the chain is very long.
    bool is_spreading = true;
    for (int round = 0; round < max_rounds && is_spreading && std::ranges::count(scales, 0.0) > 0; ++round) {
        problem.system.rate_magnitudes(problem.setup, t, point.data(), magnitudes.data());
        is_spreading = false;
        for (std::size_t i = 0; i < n; ++i) {
            if (scales[i] > 0 || finite_or_zero(magnitudes[i]) == 0) continue;
            point[i] = scales[i] = widest;
            is_spreading = true;
        }
    }
    cap_by_relaxation(problem, t, x, span, scales);
    for (std::size_t i = 0; i < n; ++i) {
        if (scales[i] == 0) scales[i] = is_spreading ? widest : fraction_if_idle * widest;
        if (x[i] == 0) scales[i] = std::max(scales[i], least_fraction * widest);
    }
    return scales;
}

}  // namespace odec::runtime
