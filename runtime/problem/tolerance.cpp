#include "runtime/problem/tolerance.hpp"

#include <array>

namespace odec::runtime {
namespace {

// Stands in for an atol of 0, so that an error of 0 in a state of 0 passes.
constexpr double least_atol = 1e-290;
// Of the span: the times at which the rates are sampled for the scales, and how long each is taken to act.
constexpr std::array sampled_fractions{0.0, 0.382, 0.854};
constexpr double share_of_span = 1e-3;
// An optimiser needs fewer digits of the gradient than of the value.
constexpr double gradient_slack = 100;

[[gnu::always_inline]] inline double largest_ratio(const double* error, const double* before, const double* after,
                                                   const double* absolute, double relative, std::size_t n) {
    Largest result;
    for (std::size_t i = 0; i < n; ++i) {
        // The last term makes an infinite state fail too.
        const double size = std::max(std::abs(before[i]), std::abs(after[i]));
        result.add(error[i] / (absolute[i] + relative * size) + 0 * after[i]);
    }
    return result.value();
}

[[gnu::always_inline]] inline void invert_allowance(double* __restrict out, const double* x, const double* absolute,
                                                    double relative, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) out[i] = 1 / (absolute[i] + relative * std::abs(x[i]));
}

[[gnu::always_inline]] inline void tie(double* absolute, const double* x, double relative, std::size_t n,
                                       const double* ties, std::size_t directions) {
    for (std::size_t k = 0; k < directions; ++k) {
        double* __restrict tangents = absolute + (k + 1) * n;
        for (std::size_t i = 0; i < n; ++i) tangents[i] = ties[k] * (absolute[i] + relative * std::abs(x[i]));
    }
}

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
                const double share = whole[i] > feeds[i] ? feeds[i] / (whole[i] - feeds[i]) : 1;
                balances[i] = std::max(balances[i], share * scales[i]);
                point[i] = std::copysign(scales[i], x[i]);
            }
        }
    }
    for (const std::size_t i : quick) {
        if (balances[i] > 0) scales[i] = std::clamp(margin * balances[i], std::abs(x[i]), scales[i]);
    }
}

/// A state that starts at or near zero says little of its scale, but the terms of its rate do. Each round passes the
/// scales one equation further, at another time.
Vector estimate_scales(Problem& problem, double t, const double* x, double span) {
    constexpr double telling_size = 1e-3;
    constexpr int max_rounds = 6;
    // A rate that is 0 so far may yet be of any size. Too low a guess costs some steps, and too high a one the answer.
    constexpr double share_if_idle = 1e-12;
    // The far tail of a pulse says nothing of its peak.
    constexpr double least_share = 1e-50;
    const std::size_t n = problem.watched;
    Vector scales(n);
    std::transform(x, x + n, scales.begin(), [](double value) { return std::abs(value); });
    if (std::ranges::all_of(scales, [](double scale) { return scale >= telling_size; })) return scales;

    const double cap = largest(x, n) > 0 ? largest(x, n) : 1;
    Vector point(x, x + n);
    Vector magnitudes(n);
    for (const double fraction : sampled_fractions) {
        problem.system.rate_magnitudes(problem.setup, t + fraction * span, point.data(), magnitudes.data());
        for (std::size_t i = 0; i < n; ++i) {
            const double reach = share_of_span * std::abs(span) * finite_or_zero(magnitudes[i]);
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
        if (scales[i] == 0) scales[i] = is_spreading ? widest : share_if_idle * widest;
        if (x[i] == 0) scales[i] = std::max(scales[i], least_share * widest);
    }
    return scales;
}

}  // namespace

Tolerance::Tolerance(std::size_t size, double rtol, std::optional<double> atol, double unit_atol)
    : relative_(rtol),
      level_(rtol > 0 ? rtol : atol.value_or(unit_atol)),
      unit_atol_(atol.value_or(unit_atol)),
      is_scaled_(!atol),
      absolute_(size, std::max(unit_atol_, least_atol)),
      ceilings_(size) {}

void Tolerance::start(Problem& problem, double t, const double* x, double span) {
    std::ranges::fill(absolute_, is_scaled_ ? least_atol : std::max(unit_atol_, least_atol));
    ceilings_.assign(problem.watched, is_scaled_ ? unit_atol_ : 0);
    if (is_scaled_) raise(estimate_scales(problem, t, x, span).data());
    ties_.clear();
    for (const std::size_t parameter : problem.gradient_parameters) {
        // The bounds keep the products within the range of doubles.
        ties_.push_back(gradient_slack / std::clamp(std::abs(problem.setup.parameters[parameter]), 1e-100, 1e15));
    }
    if (has_tied_tangents()) tie_tangents(x);
}

void Tolerance::tie_tangents(const double* x) {
    dispatch<tie>(absolute_.data(), x, relative_, ceilings_.size(), ties_.data(), ties_.size());
}

void Tolerance::tighten(std::size_t i, double most) {
    absolute_[i] = std::clamp(most, least_atol, absolute_[i]);
    if (i < ceilings_.size()) ceilings_[i] = std::min(ceilings_[i], most);
}

bool Tolerance::loosen(std::size_t i, double least) {
    const double before = absolute_[i];
    absolute_[i] = std::max(before, std::min(least, unit_atol_));
    return absolute_[i] > before;
}

void Tolerance::raise(const double* x) {
    bool may_rise = false;
    for (std::size_t i = 0; i < ceilings_.size(); ++i) {
        absolute_[i] = std::max(absolute_[i], ceilings_[i] * std::min(1.0, std::abs(x[i])));
        may_rise |= absolute_[i] < ceilings_[i];
    }
    may_rise_ = may_rise;
}

double Tolerance::norm(const double* error, const double* before, const double* after) const {
    return dispatch<largest_ratio>(error, before, after, absolute_.data(), relative_, absolute_.size());
}

void Tolerance::weights(const double* x, double* out) const {
    dispatch<invert_allowance>(out, x, absolute_.data(), relative_, absolute_.size());
}

std::optional<std::size_t> Tolerance::find_unreachable(const double* x) const {
    if (relative_ >= epsilon) return std::nullopt;
    for (std::size_t i = 0; i < absolute_.size(); ++i) {
        if (allowed(i, x[i]) < epsilon / 2 * std::abs(x[i])) return i;
    }
    return std::nullopt;
}

}  // namespace odec::runtime
