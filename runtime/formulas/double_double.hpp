// Double-double arithmetic, after Dekker, and Hida, Li and Bailey. It is written once for any pair: of doubles, of
// Quads, or of the compiler's expressions, which turns the same text into generated code.
//
// The error of a sum is a few units of 2⁻¹⁰⁶ of its larger term, so a difference is as good as its operands are.
#pragma once

#include <concepts>

#include "odec/double_double.hpp"
#include "runtime/formulas/real.hpp"

namespace odec {

inline constexpr double double_double_epsilon = 0x1p-105;

template <class Real>
struct Twofold {
    Real high{}, low{};
};

/// Four numbers, as they lie in a kernel's arrays.
struct QuadPair {
    runtime::Quad high{}, low{};
};

/// Where the high part of an array's element lies, in doubles. The low part follows a quad later.
constexpr std::size_t high_place(std::size_t index) { return index / 4 * 8 + index % 4; }
constexpr std::size_t low_place(std::size_t index) { return high_place(index) + 4; }

template <class P>
concept NumberPair =
    std::same_as<P, DoubleDouble> || std::same_as<P, QuadPair> || std::same_as<P, Twofold<decltype(P::low)>>;

/// a·b + c in one rounding.
[[gnu::always_inline]] inline double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }
[[gnu::always_inline]] inline runtime::Quad fused(runtime::Quad a, runtime::Quad b, runtime::Quad c) {
#if __has_builtin(__builtin_elementwise_fma)
    return __builtin_elementwise_fma(a, b, c);
#else
    return runtime::Quad{fused(a[0], b[0], c[0]), fused(a[1], b[1], c[1]), fused(a[2], b[2], c[2]),
                         fused(a[3], b[3], c[3])};
#endif
}

/// The loose forms leave a low part that may exceed the last place of the high one. This mends that.
template <NumberPair P>
[[gnu::always_inline]] inline P normalised(const P& a) {
    const auto sum = a.high + a.low;
    return {sum, a.low - (sum - a.high)};
}

template <NumberPair P>
[[gnu::always_inline]] inline P loose_sum(const P& a, const P& b) {
    const auto sum = a.high + b.high;
    const auto of_b = sum - a.high;
    // In this grouping a − b is exactly the negative of b − a, so identical subsystems stay identical.
    return {sum, (a.low + b.low) + ((a.high - (sum - of_b)) + (b.high - of_b))};
}

template <NumberPair P>
[[gnu::always_inline]] inline P loose_product(const P& a, const P& b) {
    const auto product = a.high * b.high;
    return {product, fused(a.high, b.low, fused(a.low, b.high, fused(a.high, b.high, -product)))};
}

template <NumberPair P>
[[gnu::always_inline]] inline P operator-(const P& a) {
    return {-a.high, -a.low};
}
template <NumberPair P, std::convertible_to<P> Other>
[[gnu::always_inline]] inline P operator+(const P& a, const Other& b) {
    return normalised(loose_sum<P>(a, b));
}
template <NumberPair P, std::convertible_to<P> Other>
[[gnu::always_inline]] inline P operator-(const P& a, const Other& b) {
    return a + -b;
}
template <NumberPair P, std::convertible_to<P> Other>
[[gnu::always_inline]] inline P operator*(const P& a, const Other& b) {
    return normalised(loose_product<P>(a, b));
}
template <NumberPair P, std::convertible_to<P> Other>
[[gnu::always_inline]] inline P operator/(const P& a, const Other& divisor) {
    const P& b = divisor;
    const auto quotient = a.high / b.high;
    const auto rest = fused(-quotient, b.high, a.high) + fused(-quotient, b.low, a.low);
    return normalised(P{quotient, rest / b.high});
}

[[gnu::always_inline]] inline QuadPair in_each_lane(DoubleDouble a) {
    return {runtime::Quad{} + a.high, runtime::Quad{} + a.low};
}
[[gnu::always_inline]] inline QuadPair operator*(double a, const QuadPair& b) { return b * in_each_lane(a); }

inline DoubleDouble& operator+=(DoubleDouble& a, DoubleDouble b) { return a = a + b; }
inline DoubleDouble& operator-=(DoubleDouble& a, DoubleDouble b) { return a = a - b; }
inline DoubleDouble& operator*=(DoubleDouble& a, DoubleDouble b) { return a = a * b; }
inline DoubleDouble& operator/=(DoubleDouble& a, DoubleDouble b) { return a = a / b; }
inline bool operator<(DoubleDouble a, DoubleDouble b) { return a.high < b.high || (a.high == b.high && a.low < b.low); }

}  // namespace odec
