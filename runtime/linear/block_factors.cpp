// KLU itself takes four right sides at a time, with no vector instructions, and a fit has dozens.
#include "runtime/linear/klu.hpp"
#include "runtime/numerics/quads.hpp"

namespace odec::runtime {
namespace {

template <std::size_t Quads>
[[gnu::always_inline]] inline void substitute_quads(const BlockFactors& lu, const double* row_scales, double* rows,
                                                    double* work, std::size_t width) {
    constexpr std::size_t stride = 4 * Quads;
    Quad known[Quads];
    const auto take = [&](const double* row, double scale) __attribute__((always_inline)) {
        for (std::size_t q = 0; q < Quads; ++q) known[q] = scale * quad_at(row + 4 * q);
    };
    const auto put = [&](double* row) __attribute__((always_inline)) {
        for (std::size_t q = 0; q < Quads; ++q) quad_at(row + 4 * q) = known[q];
    };
    const auto eliminate = [&](const BlockFactors::Part& part, int first, int last) __attribute__((always_inline)) {
        const int* const places = part.rows.data();
        const double* const values = part.values.data();
        for (int at = first; at < last; ++at) {
            double* const other = work + places[at] * stride;
            const double entry = values[at];
            for (std::size_t q = 0; q < Quads; ++q) quad_at(other + 4 * q) -= entry * known[q];
        }
    };
    for (std::size_t k = 0; k < lu.row_order.size(); ++k) {
        take(rows + lu.row_order[k] * width, row_scales[lu.row_order[k]]);
        put(work + k * stride);
    }
    for (std::size_t block = lu.block_starts.size() - 1; block-- > 0;) {
        const int first = lu.block_starts[block];
        const int last = lu.block_starts[block + 1] - 1;
        for (int k = first; k < last; ++k) {
            take(work + k * stride, 1);
            eliminate(lu.lower, lu.lower.starts[k] + 1, lu.lower.starts[k + 1]);
        }
        for (int k = last; k >= first; --k) {
            const int pivot = lu.upper.starts[k + 1] - 1;
            take(work + k * stride, 1 / lu.upper.values[pivot]);
            put(rows + lu.column_order[k] * width);
            eliminate(lu.upper, lu.upper.starts[k], pivot);
            eliminate(lu.above_blocks, lu.above_blocks.starts[k], lu.above_blocks.starts[k + 1]);
        }
    }
}

[[gnu::always_inline]] inline void substitute_blocks(const BlockFactors* lu, const double* row_scales, double* rows,
                                                     double* work, std::size_t width) {
    constexpr int most_quads = 8;
    for (std::size_t k = 0; k < width; k += 4 * most_quads) {
        with_constant<1, most_quads>(static_cast<int>(std::min<std::size_t>((width - k) / 4, most_quads)),
                                     [&](auto quads) __attribute__((always_inline)) {
                                         substitute_quads<quads>(*lu, row_scales, rows + k, work, width);
                                     });
    }
}

}  // namespace

void BlockFactors::solve_rows(const double* row_scales, double* rows, double* work, std::size_t width) const {
    dispatch<substitute_blocks>(this, row_scales, rows, work, width);
}

}  // namespace odec::runtime
