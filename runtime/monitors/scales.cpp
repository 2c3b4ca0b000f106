#include "runtime/monitors/scales.hpp"

#include <algorithm>
#include <array>

#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {
namespace {

// The rates are sampled at these fractions of the span, and each is taken to act for a short part of it.
constexpr std::array sampled_fractions{0.0, 0.382, 0.854};
constexpr double fraction_of_span = 1e-3;

/// Passes the scales one equation further, by the terms of the rates at one time.
class Spreader {
public:
    Spreader(Problem& problem, const double* x, double span, Vector& scales)
        : problem_(problem),
          x_(x),
          span_(std::abs(span)),
          scales_(scales),
          point_(scales.size()),
          reaches_(point_),
          whole_(point_),
          feeds_(point_) {
        cap_ = largest(x, scales.size()) > 0 ? largest(x, scales.size()) : 1;
    }

    /// It says whether a state has got its first scale.
    bool spread(double t) {
        set_point(scales_);
        problem_.system.rate_magnitudes(problem_.setup, t, point_.data(), whole_.data());
        bool has_grown = false;
        for (std::size_t i = 0; i < scales_.size(); ++i) {
            reaches_[i] = std::max(scales_[i], std::min(cap_, fraction_of_span * span_ * finite_or_zero(whole_[i])));
            has_grown = has_grown || reaches_[i] > scales_[i];
        }
        if (!has_grown) return false;
        cap_by_relaxation(t);
        const bool has_spread = std::ranges::count(reaches_, 0.0) < std::ranges::count(scales_, 0.0);
        scales_ = reaches_;
        return has_spread;
    }

private:
    void set_point(const Vector& sizes) {
        for (std::size_t i = 0; i < sizes.size(); ++i)
            point_[i] = x_[i] != 0 && i < problem_.info.first_unknown() ? x_[i] : sizes[i];
    }

    /// A state that relaxes quickly gets no further than to where its own terms balance those that feed it. Otherwise
    /// two that exchange quickly would raise each other's scales without end.
    void cap_by_relaxation(double t) {
        // Each evaluation tells the two kinds of term apart for one group of states.
        constexpr std::size_t max_groups = 4;
        constexpr double margin = 10;
        quick_.clear();
        for (std::size_t i = 0; i < scales_.size(); ++i) {
            if (reaches_[i] > scales_[i]) quick_.push_back(i);
        }
        const std::size_t groups = std::min(quick_.size(), max_groups);
        for (std::size_t group = 0; group < groups; ++group) {
            set_point(scales_);
            for (std::size_t k = group; k < quick_.size(); k += groups)
                point_[quick_[k]] = std::copysign(reaches_[quick_[k]], x_[quick_[k]]);
            problem_.system.rate_magnitudes(problem_.setup, t, point_.data(), feeds_.data());
            for (std::size_t k = group; k < quick_.size(); k += groups) {
                const std::size_t i = quick_[k];
                const double own = feeds_[i] - whole_[i];
                if (own > margin * whole_[i])
                    reaches_[i] = std::max(scales_[i], reaches_[i] * margin * whole_[i] / own);
            }
        }
    }

    Problem& problem_;
    const double* x_;
    double span_, cap_;
    Vector& scales_;
    Vector point_, reaches_, whole_, feeds_;
    std::vector<std::size_t> quick_;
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
    constexpr int max_rounds = 6;
    // A rate that is 0 so far may yet be of any size. Too low a guess costs some steps, and too high a one the answer.
    constexpr double fraction_if_idle = 1e-12;
    // The far tail of a pulse says nothing of its peak.
    constexpr double least_fraction = 1e-50;
    const std::size_t n = problem.watched;
    Vector scales(n);
    std::transform(x, x + n, scales.begin(), [](double value) { return std::abs(value); });
    if (std::ranges::all_of(scales, [](double scale) { return scale >= telling_size; })) return scales;

    if (problem.info.unknowns > 0) add_terms_of_unknowns(problem, t, x, scales);
    Spreader spreader(problem, x, span, scales);
    for (const double fraction : sampled_fractions) spreader.spread(t + fraction * span);
    bool is_spreading = true;
    for (int round = 0; round < max_rounds && is_spreading && std::ranges::count(scales, 0.0) > 0; ++round)
        is_spreading = spreader.spread(t);
    // Those that are left of a very long chain take the widest scale.
    const double widest = largest(scales.data(), n) > 0 ? std::min(largest(scales.data(), n), 1.0) : 1;
    for (std::size_t i = 0; i < n; ++i) {
        if (scales[i] == 0) scales[i] = is_spreading ? widest : fraction_if_idle * widest;
        if (x[i] == 0) scales[i] = std::max(scales[i], least_fraction * widest);
    }
    return scales;
}

}  // namespace odec::runtime
