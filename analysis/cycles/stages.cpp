#include "analysis/cycles/stages.hpp"

#include <cstring>

#include "runtime/formulas/dispatch.hpp"

namespace odec::cycles {
namespace {

constexpr double pivot_threshold = 0.1;
constexpr Index pack_size = 4;
using Pack = double __attribute__((vector_size(pack_size * sizeof(double))));

constexpr Index whole_packs(Index count) { return (count + pack_size - 1) / pack_size * pack_size; }

/// Takes `factors[i]` times so many packs of the source from each of the rows i. The packs stay in registers.
template <int Packs>
[[gnu::always_inline]] inline void subtract_packs(double* rows, Index count, Index width, const double* factors,
                                                  const double* source) {
    std::array<Pack, Packs> terms;  // NOLINT(*-member-init): it is written before it is read.
#pragma GCC unroll 4
    for (int at = 0; at < Packs; ++at) std::memcpy(&terms[at], source + at * pack_size, sizeof(Pack));
    for (Index i = 0; i < count; ++i, rows += width) {
        const double factor = factors[i];
#pragma GCC unroll 4
        for (int at = 0; at < Packs; ++at) {
            Pack sum;
            std::memcpy(&sum, rows + at * pack_size, sizeof sum);
            sum -= factor * terms[at];
            std::memcpy(rows + at * pack_size, &sum, sizeof sum);
        }
    }
}

/// The same for the columns from one multiple of the pack's size to the end.
[[gnu::always_inline]] inline void subtract(double* rows, Index count, Index width, const double* factors,
                                            const double* source, Index at) {
    for (; at + 4 * pack_size <= width; at += 4 * pack_size)
        subtract_packs<4>(rows + at, count, width, factors, source + at);
    switch ((width - at) / pack_size) {
        case 3: return subtract_packs<3>(rows + at, count, width, factors, source + at);
        case 2: return subtract_packs<2>(rows + at, count, width, factors, source + at);
        case 1: return subtract_packs<1>(rows + at, count, width, factors, source + at);
        default: return;
    }
}

/// Gaussian elimination with threshold pivoting, which also solves for the columns from `first_input` on. At these
/// sizes it takes a small part of the time of Eigen's LU.
[[gnu::always_inline]] inline bool eliminate(double* rows, double* factors, Index* pivots, Index size,
                                             Index first_input, Index width) {
    for (Index k = 0; k < size; ++k) {
        double* const row = rows + k * width;
        double* const column = factors + k * first_input;
        Index best = k;
        double largest = 0;
        for (Index i = k; i < size; ++i) {
            column[i] = rows[i * width + k];
            largest = std::max(largest, std::abs(column[i]));
        }
        // The diagonal nearly always serves, and a threshold spares the search and the swap.
        while (std::abs(column[best]) < pivot_threshold * largest) ++best;
        if (!std::isnormal(largest)) return false;
        pivots[k] = best;
        const Index begin = k / pack_size * pack_size;
        if (best != k) {
            std::swap_ranges(row + begin, row + width, rows + best * width + begin);
            std::swap(column[k], column[best]);
        }
        const double inverse = column[k] = 1 / column[k];
        for (Index i = k + 1; i < size; ++i) column[i] *= inverse;
        subtract(row + width, size - k - 1, width, column + k + 1, row, (k + 1) / pack_size * pack_size);
    }
    for (Index k = size; k-- > 0;) {
        double* const row = rows + k * width;
        double* const column = factors + k * first_input;
        for (Index at = first_input; at < width; ++at) row[at] *= column[k];
        for (Index i = 0; i < k; ++i) column[i] = rows[i * width + k];
        subtract(rows, k, width, column, row, first_input);
    }
    return true;
}

[[gnu::always_inline]] inline void substitute(const double* factors, const Index* pivots, double* __restrict right,
                                              Index size, Index stride) {
    for (Index k = 0; k < size; ++k) {
        std::swap(right[k], right[pivots[k]]);
        const double known = right[k];
        for (Index i = k + 1; i < size; ++i) right[i] -= known * factors[k * stride + i];
    }
    for (Index k = size; k-- > 0;) {
        const double known = right[k] *= factors[k * stride + k];
        for (Index i = 0; i < k; ++i) right[i] -= known * factors[k * stride + i];
    }
}

}  // namespace

void Stages::fill(Field& field, const Vector& scales, const double* states, double duration) {
    const Radau& rule = radau();
    const Index d = dimension_;
    const runtime::Pattern& pattern = field.pattern();
    const Vector& masses = field.formulas().masses;
    const StageKernel& kernel = field.at_stages(states, true);
    divergence_ = 0;
    for (int k = 1; k < node_count; ++k) {
        const Index first = (k - 1) * d;
        const auto entry = [&](int at) { return kernel.result(k - 1, d + at); };
        for (Index i = 0; i < d; ++i) {
            double* const row = &rows_[(first + i) * width_];
            const double factor = duration / scales[i];
            double size = masses[i] * degree;
            for (int at = pattern.row_starts[i]; at < pattern.row_starts[i + 1]; ++at)
                size += pattern.columns[at] < d ? std::abs(factor * entry(at) * scales[pattern.columns[at]]) : 0;
            const double scale = row_scales_[first + i] = 1 / size;
            for (int l = 1; l < node_count; ++l) row[(l - 1) * d + i] = scale * masses[i] * rule.slopes[k][l];
            row[first_input_ + i] = -scale * masses[i] * rule.slopes[k][0];
            row[first_input_ + d] = scale * factor * kernel.result(k - 1, i);
            for (int at = pattern.row_starts[i]; at < pattern.row_starts[i + 1]; ++at) {
                const Index column = pattern.columns[at];
                if (column == i) divergence_ += duration * rule.quadrature[k] * entry(at);
                if (column == d) {
                    row[first_input_ + d + 1] = scale * factor * entry(at);
                } else {
                    row[first + column] -= scale * factor * entry(at) * scales[column];
                }
            }
        }
    }
}

bool Stages::factor(Field& field, const Vector& scales, const double* states, double duration) {
    dimension_ = scales.size();
    size_ = degree * dimension_;
    first_input_ = whole_packs(size_);
    width_ = first_input_ + whole_packs(dimension_ + 2);
    rows_.assign(size_ * width_, 0);
    factors_.resize(size_ * first_input_);
    row_scales_.resize(size_);
    pivots_.resize(size_);
    fill(field, scales, states, duration);
    return runtime::dispatch<eliminate>(rows_.data(), factors_.data(), pivots_.data(), size_, first_input_, width_);
}

void Stages::solve(double* right) const {
    for (Index i = 0; i < size_; ++i) right[i] *= row_scales_[i];
    runtime::dispatch<substitute>(factors_.data(), pivots_.data(), right, size_, first_input_);
}

void Stages::respond(const double* inputs, double* changes) const {
    for (Index i = 0; i < size_; ++i) {
        const double* const responses = &rows_[i * width_ + first_input_];
        for (Index k = 0; k < dimension_ + 2; ++k) changes[i] += responses[k] * inputs[k];
    }
}

void Stages::gather(const double* weights, double* inputs) const {
    for (Index i = 0; i < size_; ++i) {
        const double* const responses = &rows_[i * width_ + first_input_];
        for (Index k = 0; k < dimension_ + 2; ++k) inputs[k] += responses[k] * weights[i];
    }
}

}  // namespace odec::cycles
