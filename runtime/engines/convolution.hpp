// The inner sums of the products in a Taylor series that is built one order at a time: see TaylorOrderLayout.
#pragma once

#include <array>

#include "runtime/formulas/taylor.hpp"
#include "runtime/numerics/quads.hpp"

namespace odec::runtime::taylor {

inline constexpr auto inverses = [] {
    std::array<double, max_order + 1> table{};
    for (std::size_t k = 1; k < table.size(); ++k) table[k] = 1.0 / static_cast<double>(k);
    return table;
}();

/// Σ left[j] right[k − j] for 0 < j < k, for Count registers of products. The loads bound its speed, so an even order
/// also sums all that is known of the next one, `ahead`. Terms with the newest row come last, so that the others need
/// not wait for it.
template <std::size_t Width, std::size_t Count>
[[gnu::always_inline]] inline void sum_products(const double* rows, std::size_t stride, std::size_t products,
                                                std::size_t k, double* out, double* ahead) {
    using Register [[gnu::vector_size(8 * Width), gnu::aligned(8)]] = double;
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
                next[b] += left(j)[b] * later[b];
                later[b] = right(k - j)[b];
                sums[b] += left(j)[b] * later[b];
            });
        }
    }
    each([&](std::size_t b) __attribute__((always_inline)) {
        if (k > 2) sums[b] += left(1)[b] * right(k - 1)[b];
        sums_out[b] = sums[b] + left(k - 1)[b] * right(1)[b];
    });
    if (k % 2 != 0) return;
    each([&](std::size_t b) __attribute__((always_inline)) {
        if (k > 2) next[b] = next[b] + left(2)[b] * right(k - 1)[b] + left(k - 1)[b] * right(2)[b];
        sums_ahead[b] = next[b];
    });
}

/// For k from 2 on, in order. `products` must be a multiple of the width.
template <std::size_t Width>
[[gnu::always_inline]] inline void convolve(const double* rows, std::size_t stride, std::size_t products, std::size_t k,
                                            double* out, double* ahead) {
    constexpr std::size_t registers = 4;
    std::size_t first = 0;
    for (; first + registers * Width <= products; first += registers * Width)
        sum_products<Width, registers>(rows + first, stride, products, k, out + first, ahead + first);
    if (first == products) return;
    with_constant<1, registers - 1>(
        static_cast<int>((products - first) / Width), [&](auto count) __attribute__((always_inline)) {
            sum_products<Width, decltype(count)::value>(rows + first, stride, products, k, out + first, ahead + first);
        });
}

}  // namespace odec::runtime::taylor
