// Banded LU, which Eigen lacks. It does not pivot, so narrow bands stay in registers; where that would lose digits,
// a solver that does takes over.
#include <array>

#include "runtime/linear/pivots.hpp"
#include "runtime/linear/solver.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

/// Row k holds L's entries, the inverse of the pivot, and U's entries divided by it. `width` rows of padding follow.
struct BandRows {
    double* entries;
    std::size_t size;
    std::size_t width;
};

/// Width is the half width, or 0 if it is known only at run time.
template <std::size_t Width>
[[gnu::always_inline]] inline void eliminate(const BandRows& rows) {
    const std::size_t w = Width != 0 ? Width : rows.width;
    for (std::size_t k = 0; k < rows.size; ++k) {
        if constexpr (Width == 0) poll_interrupt();
        double* __restrict pivot = rows.entries + k * (2 * w + 1) + w;
        const double inverse = 1 / pivot[0];
        for (std::size_t i = 1; i <= w; ++i) {
            double* __restrict below = rows.entries + k * (2 * w + 1) + w + i * 2 * w;
            const double multiplier = below[0] *= inverse;
            for (std::size_t j = 1; j <= w; ++j) below[j] -= multiplier * pivot[j];
        }
        pivot[0] = inverse;
        for (std::size_t j = 1; j <= w; ++j) pivot[j] *= inverse;
    }
}

/// The newest unknown enters each sum last, so that one multiply-add separates it from the next.
template <std::size_t Width>
[[gnu::always_inline]] inline void substitute_narrow(const BandRows& rows, const int* order, double* x, double* y) {
    std::array<double, Width> recent{};
    const auto push = [&recent](double value) {
        for (std::size_t j = 0; j + 1 < Width; ++j) recent[j] = recent[j + 1];
        return recent[Width - 1] = value;
    };
    const double* row = rows.entries;
    for (std::size_t k = 0; k < rows.size; ++k, row += 2 * Width + 1) {
        double sum = x[order[k]];
        for (std::size_t j = 0; j < Width; ++j) sum -= row[j] * recent[j];
        y[k] = push(sum) * row[Width];
    }
    recent = {};
    for (std::size_t k = rows.size; k-- > 0;) {
        row -= 2 * Width + 1;
        double sum = y[k];
        for (std::size_t j = 0; j < Width; ++j) sum -= row[2 * Width - j] * recent[j];
        x[order[k]] = push(sum);
    }
}

[[gnu::always_inline]] inline double short_dot(const double* a, const double* b, std::size_t n) {
    std::array<double, 4> sums{};
    std::size_t j = 0;
    for (; j + sums.size() <= n; j += sums.size()) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += a[j + lane] * b[j + lane];
    }
    double sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (; j < n; ++j) sum += a[j] * b[j];
    return sum;
}

/// `y` has `width` zeros on either side.
[[gnu::always_inline]] inline void substitute_wide(const BandRows& rows, const int* order, double* x, double* y) {
    const std::size_t w = rows.width;
    const double* row = rows.entries;
    for (std::size_t k = 0; k < rows.size; ++k, row += 2 * w + 1) y[k] = x[order[k]] - short_dot(row, y + k - w, w);
    for (std::size_t k = rows.size; k-- > 0;) {
        row -= 2 * w + 1;
        x[order[k]] = y[k] = y[k] * row[w] - short_dot(row + w + 1, y + k + 1, w);
    }
}

[[gnu::always_inline]] inline void factor_rows(const BandRows& rows) {
    switch (rows.width) {
        case 1: return eliminate<1>(rows);
        case 2: return eliminate<2>(rows);
        case 3: return eliminate<3>(rows);
        case 4: return eliminate<4>(rows);
        default: return eliminate<0>(rows);
    }
}

[[gnu::always_inline]] inline void substitute_rows(const BandRows& rows, const int* order, double* x, double* y) {
    switch (rows.width) {
        case 1: return substitute_narrow<1>(rows, order, x, y);
        case 2: return substitute_narrow<2>(rows, order, x, y);
        case 3: return substitute_narrow<3>(rows, order, x, y);
        case 4: return substitute_narrow<4>(rows, order, x, y);
        default: return substitute_wide(rows, order, x, y);
    }
}

class BandSolver final : public LinearSolver {
public:
    BandSolver(const Pattern& pattern, Band band)
        : order_(std::move(band.order)),
          width_(std::max<std::size_t>(band.half_width, 1)),
          entries_((order_.size() + width_) * stride()),
          diagonal_(order_.size()),
          work_(order_.size() + 2 * width_) {
        std::vector<std::size_t> place(order_.size());
        for (std::size_t k = 0; k < order_.size(); ++k) place[order_[k]] = k;
        places_.reserve(pattern.columns.size());
        for (std::size_t row = 0; row < pattern.size(); ++row) {
            for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at) {
                places_.push_back(place[row] * 2 * width_ + width_ + place[pattern.columns[at]]);
            }
        }
    }

    bool factor(const double* entries, double scale, const double* /*weights*/) override {
        std::ranges::fill(entries_, 0.0);
        for (std::size_t at = 0; at < places_.size(); ++at)
            entries_[places_[at]] = -scale * finite_or_zero(entries[at]);
        for (std::size_t k = 0; k < order_.size(); ++k)
            diagonal_[k] = 1 + std::abs(entries_[k * stride() + width_] += 1);
        dispatch<factor_rows>(rows());
        bool is_sound = true;
        for (std::size_t k = 0; k < order_.size(); ++k)
            is_sound &= is_sound_pivot(entries_[k * stride() + width_], diagonal_[k]);
        return is_sound;
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        dispatch<substitute_rows>(rows(), order_.data(), x, &work_[width_]);
        return true;
    }

private:
    [[nodiscard]] std::size_t stride() const { return 2 * width_ + 1; }
    BandRows rows() { return {entries_.data(), order_.size(), width_}; }

    std::vector<int> order_;
    std::size_t width_;
    std::vector<std::size_t> places_;
    Vector entries_, diagonal_, work_;
};

class DiagonalSolver final : public LinearSolver {
public:
    explicit DiagonalSolver(const Pattern& pattern) : pattern_(pattern), inverses_(pattern.size(), 1) {}

    bool factor(const double* entries, double scale, const double* /*weights*/) override {
        for (std::size_t at = 0; at < pattern_.columns.size(); ++at)
            inverses_[pattern_.columns[at]] = 1 / (1 - scale * finite_or_zero(entries[at]));
        return all_finite(inverses_.data(), inverses_.size());
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        multiply_each(x, inverses_.data(), inverses_.size());
        return true;
    }

private:
    const Pattern& pattern_;
    Vector inverses_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_band_solver(const Pattern& pattern, Band band) {
    if (band.half_width == 0) return std::make_unique<DiagonalSolver>(pattern);
    return with_pivoting_fallback(pattern, std::make_unique<BandSolver>(pattern, std::move(band)));
}

}  // namespace odec::runtime
