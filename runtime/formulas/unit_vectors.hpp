// The tangent vectors of Benettin's method, for one run or for the lanes of several. `entry(k, i)` is a reference to
// element i of vector k.
#pragma once

#include "runtime/formulas/real.hpp"

namespace odec::runtime::unit_vectors {

/// How far a vector may stretch or shrink before it is scaled back. More would cost the weak directions digits; less,
/// more restarts.
inline constexpr double largest_drift = 50;
/// Of a vector. So small a part outside the span of the others is rounding.
inline constexpr double wiped_share = 1e-13;

/// The `entry` of an array in which the vectors follow a model's own states.
template <class Real>
[[gnu::always_inline]] inline auto vectors_in(Real* states, std::size_t size) {
    return [=](std::size_t k, std::size_t i) -> Real& { return states[(k + 1) * size + i]; };
}

/// Modified Gram–Schmidt. `note(k, before, after)` is told each vector's squared length, and then the length of what
/// was left of it. A reset or sliding can wipe out a direction, whose vector then stays zero.
template <class Real, class Entry, class Note>
[[gnu::always_inline]] inline void orthonormalise(std::size_t size, std::size_t count, double least_share,
                                                  const Entry& entry, const Note& note) {
    const auto dot = [&](std::size_t a, std::size_t b) __attribute__((always_inline)) {
        Real sum{};
        for (std::size_t i = 0; i < size; ++i) sum += entry(a, i) * entry(b, i);
        return sum;
    };
    for (std::size_t k = 0; k < count; ++k) {
        const Real before = dot(k, k);
        for (std::size_t j = 0; j < k; ++j) {
            const Real along = dot(k, j);
            for (std::size_t i = 0; i < size; ++i) entry(k, i) -= along * entry(j, i);
        }
        const Real left = k == 0 ? before : dot(k, k);
        const Real length = choose(left < least_share * least_share * before, Real{}, square_root(left));
        const Real scale = choose(length == 0, Real{}, 1 / length);
        for (std::size_t i = 0; i < size; ++i) entry(k, i) *= scale;
        note(k, before, length);
    }
}

/// An error counts beside the whole vector, whose entries keep the proportions of the states, since their units may
/// differ widely. `allowed(i)` is the error of a state, and `atol` is like `entry`.
template <class Real, class Allowed, class Entry>
[[gnu::always_inline]] inline void tie_atol(std::size_t size, std::size_t count, Real level, const Allowed& allowed,
                                            const Entry& atol) {
    Real most{};
    for (std::size_t i = 0; i < size; ++i) most = greater(most, Real(allowed(i)));
    const Real tie = level / (largest_drift * most);
    for (std::size_t k = 0; k < count; ++k) {
        for (std::size_t i = 0; i < size; ++i) atol(k, i) = tie * allowed(i);
    }
}

}  // namespace odec::runtime::unit_vectors
