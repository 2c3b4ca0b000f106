// The sums of a Taylor series that is built one order at a time, for registers of doubles or of double-doubles: the
// inner sums of its products (see TaylorOrderLayout), and its value. Strides and counts are in doubles.
#pragma once

#include <array>

#include "runtime/formulas/double_double.hpp"
#include "runtime/formulas/taylor.hpp"
#include "runtime/numerics/quads.hpp"

namespace odec::runtime::taylor {

inline constexpr auto inverses = [] {
    std::array<double, max_order + 1> table{};
    for (std::size_t k = 1; k < table.size(); ++k) table[k] = 1.0 / static_cast<double>(k);
    return table;
}();

template <std::size_t Width, class Real>
struct RegisterOf {
    using Type [[gnu::vector_size(8 * Width), gnu::aligned(8)]] = double;
};
template <>
struct RegisterOf<8, DoubleDouble> {
    using Type = QuadPair;
};

template <class Register>
[[gnu::always_inline]] inline Register plus_product(Register sum, Register a, Register b) {
    return sum + a * b;
}
/// Left loose, each term waits for two additions of the one before, and not for nine.
[[gnu::always_inline]] inline QuadPair plus_product(QuadPair sum, QuadPair a, QuadPair b) {
    return loose_sum(sum, loose_product(a, b));
}

/// Σ left[j] right[k − j] for 0 < j < k, for Count registers of products. The loads bound its speed, so an even order
/// also sums all that is known of the next one, `ahead`. Terms with the newest row come last, so that the others need
/// not wait for it.
template <std::size_t Width, std::size_t Count, class Real>
[[gnu::always_inline]] inline void sum_products(const double* rows, std::size_t stride, std::size_t products,
                                                std::size_t k, double* out, double* ahead) {
    using Register = typename RegisterOf<Width, Real>::Type;
    const auto each = [](const auto& work) __attribute__((always_inline)) {
#pragma GCC unroll 4
        for (std::size_t b = 0; b < Count; ++b) work(b);
    };
    const auto left = [&](std::size_t j) { return reinterpret_cast<const Register*>(rows + j * stride); };
    const auto right = [&](std::size_t j) { return reinterpret_cast<const Register*>(rows + j * stride + products); };
    auto* const sums_out = reinterpret_cast<Register*>(out);
    auto* const sums_ahead = reinterpret_cast<Register*>(ahead);
    Register sums[Count] = {};
    Register next[Count] = {};
    if (k % 2 != 0) {
        each([&](std::size_t b) __attribute__((always_inline)) { sums[b] = sums_ahead[b]; });
    } else {
        Register later[Count] = {};
#pragma GCC unroll 1
        for (std::size_t j = 2; j + 1 < k; ++j) {
            each([&](std::size_t b) __attribute__((always_inline)) {
                next[b] = plus_product(next[b], left(j)[b], later[b]);
                later[b] = right(k - j)[b];
                sums[b] = plus_product(sums[b], left(j)[b], later[b]);
            });
        }
    }
    each([&](std::size_t b) __attribute__((always_inline)) {
        if (k > 2) sums[b] = plus_product(sums[b], left(1)[b], right(k - 1)[b]);
        sums_out[b] = plus_product(sums[b], left(k - 1)[b], right(1)[b]);
    });
    if (k % 2 != 0) return;
    each([&](std::size_t b) __attribute__((always_inline)) {
        if (k > 2)
            next[b] = plus_product(plus_product(next[b], left(2)[b], right(k - 1)[b]), left(k - 1)[b], right(2)[b]);
        sums_ahead[b] = next[b];
    });
}

/// For k from 2 on, in order. `products` must be a multiple of the width.
template <std::size_t Width, class Real = double>
[[gnu::always_inline]] inline void convolve(const double* rows, std::size_t stride, std::size_t products, std::size_t k,
                                            double* out, double* ahead) {
    constexpr std::size_t registers = 4;
    std::size_t first = 0;
    for (; first + registers * Width <= products; first += registers * Width)
        sum_products<Width, registers, Real>(rows + first, stride, products, k, out + first, ahead + first);
    if (first == products) return;
    with_constant<1, registers - 1>(static_cast<int>((products - first) / Width),
                                    [&](auto count) __attribute__((always_inline)) {
                                        sum_products<Width, decltype(count)::value, Real>(
                                            rows + first, stride, products, k, out + first, ahead + first);
                                    });
}

[[gnu::always_inline]] inline double as_factor(double s) { return s; }
[[gnu::always_inline]] inline QuadPair as_factor(DoubleDouble s) { return in_each_lane(s); }

/// The coefficients 1 to `order`, each `stride` after the one before.
struct Series {
    const double* first;
    std::size_t stride;
    int order;
    std::size_t size;

    [[nodiscard]] const double* operator[](int k) const { return first + static_cast<std::size_t>(k - 1) * stride; }
};

/// x + Σ series[k] sᵏ, or its derivative by s. All three arrays may be overrun to a whole quad.
template <bool IsSlope, class Real = double>
[[gnu::always_inline]] inline void evaluate(const Series series, const double* x, Real at, double* out) {
    constexpr std::size_t width = 4 * sizeof(Real) / sizeof(double);
    using Register = typename RegisterOf<width, Real>::Type;
    const auto s = as_factor(at);
    for (std::size_t i = 0; i < series.size; i += width) {
        // Even and odd powers side by side, which halves the wait.
        Register sums[2] = {};
        const auto add = [&](Register& sum, int k) __attribute__((always_inline)) {
            const Register term = *reinterpret_cast<const Register*>(series[k] + i);
            sum = sum * (s * s) + (IsSlope ? static_cast<double>(k) * term : term);
        };
        if (series.order % 2 != 0) add(sums[1], series.order);
        for (int k = series.order / 2 * 2; k > 0; k -= 2) {
            add(sums[0], k);
            add(sums[1], k - 1);
        }
        const Register sum = sums[1] + s * sums[0];
        *reinterpret_cast<Register*>(out + i) = IsSlope ? sum : *reinterpret_cast<const Register*>(x + i) + s * sum;
    }
}

}  // namespace odec::runtime::taylor
