// Whether a few samples of a switching function show every crossing in a piece of a step. The scanner and generated
// steps go by the same rule.
#pragma once

#include <array>
#include <type_traits>

#include "runtime/formulas/real.hpp"

namespace odec::runtime {

/// The closed range of a switching function in which its mode holds.
template <class Real>
struct BasicRange {
    Real low = -infinity;
    Real high = infinity;

    /// Negative outside.
    [[nodiscard]] Real margin(Real g) const { return lesser(g - low, high - g); }
    /// An undefined g is never outside.
    [[nodiscard]] auto excludes(Real g) const { return g < low || g > high; }
    /// Nor is it ever inside.
    [[nodiscard]] auto includes(Real g) const { return low <= g && g <= high; }
};
using Range = BasicRange<double>;

/// A parabola is laid through the start, the middle and the end of the piece. Two more samples give its misfit.
struct ScanResolution {
    /// Uneven, so that no periodic function looks constant.
    static constexpr std::array places{0.1837, 0.5, 0.7913, 1.0};
    /// With this many times its change as margin, a function that was as slow in the last piece needs no inner samples.
    static constexpr double clear_margin = 16;
    /// With this many times its variation as margin, its shape does not matter.
    static constexpr double safe_margin = 30;
    /// This is a fraction of the variation. A worse fit means that the samples may have missed a swing.
    static constexpr double max_misfit = 0.1;
    /// How far the function may be from the parabola, in misfits, since the samples need not lie where that is worst.
    static constexpr double value_doubt = 4;
    /// This is the same bound for the slope at an end. A cubic that is 0 at 0, 1/2 and 1 has an end slope of 11 such
    /// misfits.
    static constexpr double slope_doubt = 24;
    /// What to keep of a piece that is not resolved.
    static constexpr double cut = 0.5;

    /// `Real` may be a vector.
    template <class Real>
    [[nodiscard, gnu::always_inline]] static auto needs_inner_samples(Real margin, Real change) {
        return margin < clear_margin * change;
    }

    /// What a piece that had no inner samples leaves as the change to be expected of the next.
    template <class Real>
    [[nodiscard, gnu::always_inline]] static Real recent_change(Real earlier, Real change) {
        return greater(earlier * 0.5, change);
    }

    /// 1 if the piece is resolved; otherwise the fraction of it to try instead. The samples are those at `places`.
    /// A variation within `noise` is rounding, which no cut would resolve.
    template <class Real>
    [[nodiscard]] static Real trusted_fraction(std::type_identity_t<BasicRange<Real>> range,
                                               std::type_identity_t<Real> first, const std::array<Real, 4>& samples,
                                               double noise = 0) {
        Real variation = 0;
        Real margin = range.margin(first);
        for (const Real g : samples) {
            variation = greater(variation, magnitude(g - first));
            margin = lesser(margin, range.margin(g));
        }
        const Real curve = 2 * (samples[3] - first) - 4 * (samples[1] - first);
        const Real slope = samples[3] - first - curve;
        const auto parabola = [&](Real s) { return first + s * (slope + s * curve); };
        const Real misfit =
            greater(magnitude(samples[0] - parabola(places[0])), magnitude(samples[2] - parabola(places[2])));
        const auto is_near = [&](Real s) { return magnitude(range.margin(parabola(s))) < value_doubt * misfit; };
        const auto may_graze_at = [&](double s) {
            return magnitude(slope + 2 * s * curve) < slope_doubt * misfit && is_near(s);
        };
        const Real turn = -slope / (2 * curve);
        const auto turns = turn > 0.0 && turn < 1.0;
        const auto is_rough =
            misfit > max_misfit * variation || may_graze_at(0) || may_graze_at(1) || (turns && is_near(turn));
        // A dip between the samples is found by ending the piece in it.
        const Real whole = choose(turns && margin >= 0 && range.margin(parabola(turn)) < 0, turn, Real(1));
        return choose(margin < safe_margin * variation && variation > noise, choose(is_rough, Real(cut), whole),
                      Real(1));
    }

    /// Where the quartic through the samples meets `level`, by Newton's method from sample k. It may be anywhere or
    /// NaN.
    [[nodiscard]] static double guess_root(double first, const std::array<double, 4>& samples, double level,
                                           std::size_t k) {
        constexpr int iterations = 5;
        constexpr std::array nodes{0.0, places[0], places[1], places[2], places[3]};
        std::array terms{first - level, samples[0] - level, samples[1] - level, samples[2] - level, samples[3] - level};
        for (std::size_t order = 1; order < terms.size(); ++order) {
            for (std::size_t j = terms.size() - 1; j >= order; --j)
                terms[j] = (terms[j] - terms[j - 1]) / (nodes[j] - nodes[j - order]);
        }
        double s = places[k];
        for (int iteration = 0; iteration < iterations; ++iteration) {
            double value = 0;
            double slope = 0;
            for (std::size_t j = terms.size(); j-- > 0;) {
                slope = slope * (s - nodes[j]) + value;
                value = value * (s - nodes[j]) + terms[j];
            }
            s -= value / slope;
        }
        return s;
    }
};

}  // namespace odec::runtime
