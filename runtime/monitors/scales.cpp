#include "runtime/monitors/scales.hpp"

#include <algorithm>
#include <array>

#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {
namespace {

// The rounds take turns at these fractions of the span.
constexpr std::array sampled_fractions{0.0, 0.382, 0.854};
// The first terms may soon die away. Those further down a chain last at least as long as their sources.
constexpr double first_fraction = 0.01;
constexpr double later_fraction = 0.5;

/// Passes the scales one equation further in each round, by the terms of the rates.
class Spreader {
public:
    /// No scale rises above `cap`.
    Spreader(Problem& problem, const double* x, double span, double cap, Vector& scales)
        : problem_(problem),
          x_(x),
          span_(span),
          scales_(scales),
          point_(scales.size()),
          feeds_(point_),
          terms_(point_),
          cap_(cap) {
        for (std::size_t i = 0; i < scales.size(); ++i) place(i, std::max(scales[i], std::abs(x[i])));
    }

    /// The terms at time t are taken to act for this fraction of the span. It says whether any scale has risen.
    bool spread(double t, double fraction) {
        // A state's own terms grow with its scale, but by less than this.
        constexpr double telling_rise = 30;
        // A state that relaxes quickly soon forgets its errors.
        constexpr double slack_if_quick = 1000;
        evaluate(t);
        risen_.clear();
        for (std::size_t i = 0; i < scales_.size(); ++i) {
            if (!(finite_or_zero(terms_[i]) > telling_rise * feeds_[i])) continue;
            feeds_[i] = terms_[i];
            const double reach = std::min(cap_, fraction * std::abs(span_) * feeds_[i]);
            if (reach > scales_[i]) risen_.push_back({i, reach, reach});
        }
        if (risen_.empty()) return false;
        find_balances(t);
        for (const auto& [i, reach, balance] : risen_) {
            scales_[i] = std::max(scales_[i], std::min(reach, slack_if_quick * balance));
            if (x_[i] == 0 || i >= problem_.info.first_unknown()) place(i, std::max(std::abs(point_[i]), balance));
        }
        return true;
    }

private:
    struct Rise {
        std::size_t state;
        double reach;
        double balance;
    };

    void place(std::size_t i, double size) { point_[i] = std::copysign(size, x_[i]); }
    void evaluate(double t) { problem_.system.rate_magnitudes(problem_.setup, t, point_.data(), terms_.data()); }

    /// A state that relaxes quickly gets no further than to where its own terms balance those that feed it.
    void find_balances(double t) {
        // Each evaluation tells the two kinds of term apart for one group of states.
        constexpr std::size_t max_groups = 4;
        const std::size_t groups = std::min(risen_.size(), max_groups);
        for (std::size_t group = 0; group < groups; ++group) {
            before_ = point_;
            for (std::size_t k = group; k < risen_.size(); k += groups) place(risen_[k].state, risen_[k].reach);
            evaluate(t);
            point_ = before_;
            for (std::size_t k = group; k < risen_.size(); k += groups) {
                auto& [i, reach, balance] = risen_[k];
                const double own = terms_[i] - feeds_[i];
                if (own > feeds_[i]) balance = reach * feeds_[i] / own;
            }
        }
    }

    Problem& problem_;
    const double* x_;
    double span_;
    Vector& scales_;
    Vector point_, before_;
    Vector feeds_;  // The size of each state's terms when its scale was last set.
    Vector terms_;
    double cap_;
    List<Rise> risen_;
};

/// An unknown that is 0 may be a difference of large terms, and pass their rounding on.
void add_terms_of_unknowns(Problem& problem, double t, const double* x, Vector& scales) {
    Unknowns& unknowns = problem.unknowns();
    unknowns.evaluate(t, x);
    unknowns.factor();
    Vector sizes(problem.info.unknowns);
    for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = unknowns.term_size(k);
    unknowns.find_leeways(sizes.data());
    const std::span of_unknowns = std::span(scales).last(sizes.size());
    for (std::size_t k = 0; k < sizes.size(); ++k) of_unknowns[k] = std::max(of_unknowns[k], sizes[k]);
}

}  // namespace

/// A state that starts at or near zero says little of its scale, but the terms of its rate do.
Vector estimate_scales(Problem& problem, double t, const double* x, double span) {
    constexpr double telling_size = 1e-3;
    const std::size_t max_rounds = problem.info.rate_cost < 50'000 ? 32 : 8;
    // A rate that is 0 so far may yet be of any size. Too low a guess costs some steps, and too high a one a second
    // run.
    constexpr double fraction_if_idle = 1e-12;
    const std::size_t n = problem.watched;
    Vector scales(n);
    std::transform(x, x + n, scales.begin(), [](double value) { return std::abs(value); });
    if (std::ranges::all_of(scales, [](double scale) { return scale >= telling_size; })) return scales;

    if (problem.info.unknowns > 0) add_terms_of_unknowns(problem, t, x, scales);
    Spreader spreader(problem, x, span, largest(x, n) > 0 ? largest(x, n) : 1, scales);
    bool is_spreading = true;
    for (std::size_t round = 0; round < max_rounds; ++round) {
        const double when = t + sampled_fractions[round % sampled_fractions.size()] * span;
        is_spreading = spreader.spread(when, round == 0 ? first_fraction : later_fraction);
        if (round + 1 >= sampled_fractions.size() && !is_spreading) break;
    }
    // Those that are left of a very long chain take the widest scale.
    const double widest = largest(scales.data(), n) > 0 ? std::min(largest(scales.data(), n), 1.0) : 1;
    for (std::size_t i = 0; i < n; ++i) {
        if (scales[i] == 0) scales[i] = is_spreading ? widest : fraction_if_idle * widest;
        if (x[i] == 0) scales[i] = std::max(scales[i], least_fraction_of_widest * widest);
    }
    return scales;
}

Vector scales_of_terms(Problem& problem, double t, const double* x, double span) {
    Vector scales(problem.watched);
    Spreader spreader(problem, x, span, infinity, scales);
    for (const double fraction : sampled_fractions) spreader.spread(t + fraction * span, first_fraction);
    return scales;
}

}  // namespace odec::runtime
