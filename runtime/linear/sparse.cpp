#include "runtime/linear/sparse.hpp"

#include "runtime/linear/pivots.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

struct Rows {
    int size;
    const int* starts;
    const int* diagonal;
    const int* columns;
    const double* values;
};

Rows rows_of(const SparseMatrix& matrix, const double* values) {
    return {static_cast<int>(matrix.size()), matrix.row_starts.data(), matrix.diagonal.data(), matrix.columns.data(),
            values};
}

// Most rows are a few entries long, and unrolled or vector loops would spend their time on starting.
#if defined(__clang__)
#define SHORT_LOOP _Pragma("clang loop unroll(disable) vectorize(disable)")
#else
#define SHORT_LOOP
#endif

template <bool IsResidual>
[[gnu::always_inline]] inline void multiply_rows(Rows a, const double* right, const double* x, double* __restrict out) {
    for (std::ptrdiff_t row = 0, at = 0; row < a.size; ++row) {
        double sum = 0;
        SHORT_LOOP
        for (const std::ptrdiff_t end = a.starts[row + 1]; at < end; ++at) sum += a.values[at] * x[a.columns[at]];
        out[row] = IsResidual ? right[row] - sum : sum;
    }
}

/// The newest unknown enters each sum last.
[[gnu::always_inline]] inline void substitute(Rows a, double* x) {
    for (std::ptrdiff_t row = 0; row < a.size; ++row) {
        double sum = x[row];
        SHORT_LOOP
        for (std::ptrdiff_t at = a.starts[row]; at < a.diagonal[row]; ++at) sum -= a.values[at] * x[a.columns[at]];
        x[row] = sum;
    }
    for (std::ptrdiff_t row = a.size; row-- > 0;) {
        const std::ptrdiff_t pivot = a.diagonal[row];
        double sum = x[row] * a.values[pivot];
        SHORT_LOOP
        for (std::ptrdiff_t at = a.starts[row + 1] - 1; at > pivot; --at) sum -= a.values[at] * x[a.columns[at]];
        x[row] = sum;
    }
}

/// Each row is spread over `row`. Fill outside the pattern lands there too, and is never read.
[[gnu::always_inline]] inline bool eliminate_in_pattern(Rows a, double* values, double* __restrict row) {
    constexpr int products_between_polls = 1 << 20;
    bool is_sound = true;
    std::int64_t products = 0;
    for (int i = 0; i < a.size; ++i) {
        SHORT_LOOP
        for (int at = a.starts[i]; at < a.starts[i + 1]; ++at) row[a.columns[at]] = values[at];
        const double size = 1 + std::abs(row[i]);
        for (int at = a.starts[i]; at < a.diagonal[i]; ++at) {
            const int k = a.columns[at];
            const double entry = row[k];
            values[at] = entry * values[a.diagonal[k]];
            SHORT_LOOP
            for (int above = a.diagonal[k] + 1; above < a.starts[k + 1]; ++above)
                row[a.columns[above]] -= entry * values[above];
            products += a.starts[k + 1] - a.diagonal[k];
        }
        const double inverse = values[a.diagonal[i]] = 1 / row[i];
        is_sound = is_sound && is_sound_pivot(inverse, size);
        SHORT_LOOP
        for (int at = a.diagonal[i] + 1; at < a.starts[i + 1]; ++at) values[at] = row[a.columns[at]] * inverse;
        if (products > products_between_polls) {
            poll_interrupt();
            products = 0;
        }
    }
    return is_sound;
}

}  // namespace

SparseMatrix::SparseMatrix(const Pattern& pattern) {
    columns.reserve(pattern.columns.size() + pattern.size());
    for (int row = 0; row < static_cast<int>(pattern.size()); ++row) {
        const auto first = pattern.columns.begin() + pattern.row_starts[row];
        const auto last = pattern.columns.begin() + pattern.row_starts[row + 1];
        const auto [before, after] = std::equal_range(first, last, row);
        columns.insert(columns.end(), first, before);
        diagonal.push_back(static_cast<int>(columns.size()));
        columns.push_back(row);
        columns.insert(columns.end(), after, last);
        row_starts.push_back(static_cast<int>(columns.size()));
    }
    values.resize(columns.size());
}

int SparseMatrix::find(int row, int column) const {
    const auto last = columns.begin() + row_starts[row + 1];
    const auto place = std::lower_bound(columns.begin() + row_starts[row], last, column);
    return place != last && *place == column ? static_cast<int>(place - columns.begin()) : -1;
}

std::vector<int> SparseMatrix::places_of(const Pattern& pattern) const {
    std::vector<int> places(pattern.columns.size());
    for_entries(pattern, [&](int row, int column, int at) { places[at] = find(row, column); });
    return places;
}

void SparseMatrix::assemble(const std::vector<int>& places, const double* entries, double scale) {
    if (places.size() < values.size()) std::ranges::fill(values, 0.0);
    for (std::size_t at = 0; at < places.size(); ++at) values[places[at]] = -scale * finite_or_zero(entries[at]);
    for (const int place : diagonal) values[place] += 1;
}

void SparseMatrix::multiply(const double* x, double* out) const {
    dispatch<multiply_rows<false>>(rows_of(*this, values.data()), x, x, out);
}

void SparseMatrix::residual(const double* right, const double* x, double* out) const {
    dispatch<multiply_rows<true>>(rows_of(*this, values.data()), right, x, out);
}

bool IncompleteLu::factor(const SparseMatrix& matrix, double* values) {
    matrix_ = &matrix;
    values_ = values;
    row_.resize(matrix.size());
    return dispatch<eliminate_in_pattern>(rows_of(matrix, values), values, row_.data());
}

void IncompleteLu::solve(double* x) const { dispatch<substitute>(rows_of(*matrix_, values_), x); }

}  // namespace odec::runtime
