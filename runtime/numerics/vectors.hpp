// Small helpers for loops over the states.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "runtime/contract/layouts.hpp"

#include "runtime/formulas/dispatch.hpp"
#include "runtime/formulas/real.hpp"
#include "runtime/numerics/pool.hpp"

namespace odec::runtime {

using Vector = List<double>;
/// For arrays that are read a whole register at a time, which is slow across the end of a cache line.
using AlignedVector = std::vector<double, PoolAllocator<double, 64>>;

[[gnu::always_inline]] inline Quad& quad_at(double* place) { return *reinterpret_cast<Quad*>(place); }
[[gnu::always_inline]] inline const Quad& quad_at(const double* place) { return *reinterpret_cast<const Quad*>(place); }
/// For an array that is not padded, and has room for only so many.
[[gnu::always_inline]] inline void store_first(double* place, Quad v, std::size_t room) {
    if (room >= 4) {
        quad_at(place) = v;
        return;
    }
    place[0] = v[0];
    if (room > 1) place[1] = v[1];
    if (room > 2) place[2] = v[2];
}

/// The largest magnitude, or NaN if there was one. Comparing bits does both, and vectorises.
class Largest {
public:
    void add(double value) { bits_ = std::max(bits_, std::bit_cast<std::int64_t>(std::abs(value))); }
    [[nodiscard]] double value() const { return std::bit_cast<double>(bits_); }

private:
    std::int64_t bits_ = 0;
};

inline double finite_or_zero(double value) { return std::abs(value) < infinity ? value : 0; }

double largest(const double* v, std::size_t n);
inline bool all_finite(const double* v, std::size_t n) { return largest(v, n) < infinity; }
double weighted_norm(const double* v, const double* weights, std::size_t n);
/// out += factor · v.
void add_scaled(double* out, double factor, const double* v, std::size_t n);
/// out += factor · (v − origin), which leaves a constant state exact.
void add_difference(double* out, double factor, const double* v, const double* origin, std::size_t n);

}  // namespace odec::runtime
