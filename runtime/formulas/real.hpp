// The arithmetic of a step is written once, for any type `Real`: a double, a Quad of four states or four runs, or the
// compiler's Traced, which records the operations and so turns the same text into generated code.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

// Functions that take or give a Quad are always inlined, so how it would be passed does not matter.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace odec::runtime {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Four doubles at any address.
using Quad [[gnu::vector_size(32), gnu::aligned(8)]] = double;
/// Eight, for the lanes of AVX-512.
using Octet [[gnu::vector_size(64)]] = double;

[[gnu::always_inline]] inline double magnitude(double value) { return std::abs(value); }
[[gnu::always_inline]] inline Quad magnitude(Quad v) {
    using Bits [[gnu::vector_size(32)]] = std::int64_t;
    return reinterpret_cast<Quad>(reinterpret_cast<Bits>(v) & std::numeric_limits<std::int64_t>::max());
}

[[gnu::always_inline]] inline Octet magnitude(Octet v) {
    using Bits [[gnu::vector_size(64)]] = std::int64_t;
    return reinterpret_cast<Octet>(reinterpret_cast<Bits>(v) & std::numeric_limits<std::int64_t>::max());
}

[[gnu::always_inline]] inline double square_root(double value) { return std::sqrt(value); }
template <class Register>
[[gnu::always_inline]] inline Register square_root(Register v) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < sizeof v / sizeof(double); ++i) v[i] = std::sqrt(v[i]);
    return v;
}

template <class Condition, class Real>
[[gnu::always_inline]] inline Real choose(Condition condition, Real if_true, Real if_false) {
    return condition ? if_true : if_false;
}

/// As std::min and std::max, also where a value is NaN.
template <class Real>
[[gnu::always_inline]] inline Real lesser(Real a, Real b) {
    return b < a ? b : a;
}
template <class Real>
[[gnu::always_inline]] inline Real greater(Real a, Real b) {
    return a < b ? b : a;
}

/// A few numbers that go through the same operations, in one register if they are doubles.
template <class Real, std::size_t Count>
struct PackOf;
template <>
struct PackOf<double, 2> {
    using Type [[gnu::vector_size(16)]] = double;
};
template <>
struct PackOf<double, 4> {
    using Type = Quad;
};
template <class Real, std::size_t Count>
using Pack = typename PackOf<Real, Count>::Type;

}  // namespace odec::runtime
