#include "runtime/problem/segment.hpp"

namespace odec::runtime {
namespace {

/// Four quads at a time, since each waits on its own chain of operations. Says how many states it has done.
[[gnu::always_inline]] inline std::size_t horner_in_blocks(const Segment* segment, double s, double* __restrict x) {
    constexpr std::size_t quads = 4;
    std::size_t i = 0;
    for (; i + 4 * quads <= segment->size(); i += 4 * quads) {
        Quad values[quads];
#pragma GCC unroll 4
        for (std::size_t k = 0; k < quads; ++k)
            values[k] = quad_at(segment->coefficient(segment->degree()) + i + 4 * k);
        for (int j = segment->degree() - 1; j >= 0; --j) {
            const double offset = s - segment->node(j);
#pragma GCC unroll 4
            for (std::size_t k = 0; k < quads; ++k)
                values[k] = values[k] * offset + quad_at(segment->coefficient(j) + i + 4 * k);
        }
#pragma GCC unroll 4
        for (std::size_t k = 0; k < quads; ++k) quad_at(x + i + 4 * k) = values[k];
    }
    return i;
}

template <bool WithSlope>
[[gnu::always_inline]] inline void horner(const Segment* segment, double s, double* x, double* slope) {
    const std::size_t n = segment->size();
    for (std::size_t i = WithSlope ? 0 : horner_in_blocks(segment, s, x); i < n; i += 4) {
        Quad value = quad_at(segment->coefficient(segment->degree()) + i);
        Quad change{};
        for (int j = segment->degree() - 1; j >= 0; --j) {
            const double offset = s - segment->node(j);
            if constexpr (WithSlope) change = change * offset + value;
            value = value * offset + quad_at(segment->coefficient(j) + i);
        }
        store_first(x + i, value, n - i);
        if constexpr (WithSlope) store_first(slope + i, change, n - i);
    }
}

/// The hull of the polynomial's coefficients in Bernstein's basis, which holds all its values on the piece.
[[gnu::always_inline]] inline void hull(const Segment* segment, double from, double to, double* low, double* high) {
    const int degree = segment->degree();
    for (std::size_t i = 0; i < segment->size(); i += 4) {
        Quad points[Segment::max_degree + 1];
        points[0] = quad_at(segment->coefficient(degree) + i);
        for (int j = degree - 1, m = 1; j >= 0; --j, ++m) {
            const Quad term = quad_at(segment->coefficient(j) + i);
            const double left = (from - segment->node(j)) / m;
            const double right = (to - segment->node(j)) / m;
            points[m] = term + m * right * points[m - 1];
            for (int k = m - 1; k > 0; --k) points[k] = term + (k * right * points[k - 1] + (m - k) * left * points[k]);
            points[0] = term + m * left * points[0];
        }
        Quad least = points[0];
        Quad most = points[0];
        for (int k = 1; k <= degree; ++k) {
            least = points[k] < least ? points[k] : least;
            most = points[k] > most ? points[k] : most;
        }
        quad_at(low + i) = least;
        quad_at(high + i) = most;
    }
}

}  // namespace

void Segment::evaluate(double fraction, double* x) const { dispatch<horner<false>>(this, fraction, x, nullptr); }

void Segment::evaluate(double fraction, double* x, double* slope) const {
    dispatch<horner<true>>(this, fraction, x, slope);
}

void Segment::enclose(double from, double to, double* low, double* high) const {
    dispatch<hull>(this, from, to, low, high);
}

void Segment::reshape(int degree) {
    degree_ = degree;
    std::fill_n(nodes_.begin(), degree + 1, 0.0);
    if (coefficients_.size() < (degree + 1) * stride_) coefficients_.resize((degree + 1) * stride_);
}

void Segment::fit(std::span<const Sample> samples) {
    std::array<const Sample*, max_degree + 1> owner{};
    int count = 0;
    for (const Sample& sample : samples) {
        for (const double* known : sample.derivatives) {
            if (known != nullptr) owner[count++] = &sample;
        }
    }
    reshape(count - 1);
    for (int j = 0; j < count; ++j) {
        nodes_[j] = owner[j]->fraction;
        std::copy_n(owner[j]->derivatives[0], size_, coefficient(j));
    }
    // Divided differences in place. Over a repeated node, the difference is a term of the Taylor series.
    double scale = 1;
    for (int level = 1; level < count; ++level) {
        scale *= step / level;
        for (int j = count - 1; j >= level; --j) {
            double* row = coefficient(j);
            if (owner[j] == owner[j - level]) {
                for (std::size_t i = 0; i < size_; ++i) row[i] = scale * owner[j]->derivatives[level][i];
                continue;
            }
            const double* lower = coefficient(j - 1);
            const double inverse = 1 / (nodes_[j] - nodes_[j - level]);
            for (std::size_t i = 0; i < size_; ++i) row[i] = (row[i] - lower[i]) * inverse;
        }
    }
}

void Segment::add_point(double fraction, const double* x, double* misfit) {
    evaluate(fraction, misfit);
    double basis = 1;
    for (int j = 0; j <= degree_; ++j) basis *= fraction - nodes_[j];
    nodes_[++degree_] = fraction;
    if (coefficients_.size() < (degree_ + 1) * stride_) coefficients_.resize((degree_ + 1) * stride_);
    for (std::size_t i = 0; i < size_; ++i) {
        misfit[i] = x[i] - misfit[i];
        coefficient(degree_)[i] = misfit[i] / basis;
    }
}

void Segment::drop_undefined_terms(int first) {
    if (all_finite(coefficient(first), (degree_ + 1 - first) * stride_)) return;
    for (std::size_t i = 0; i < size_; ++i) {
        Largest size;
        for (int j = first; j <= degree_; ++j) size.add(coefficient(j)[i]);
        for (int j = first; j <= degree_ && !(size.value() < infinity); ++j) coefficient(j)[i] = 0;
    }
}

}  // namespace odec::runtime
