#include "runtime/problem/tangent_field.hpp"

#include "runtime/numerics/limits.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {
namespace {

/// `from` has `rows` rows of `columns` numbers.
[[gnu::always_inline]] inline void transpose(const double* from, std::size_t from_stride, double* __restrict to,
                                             std::size_t to_stride, std::size_t rows, std::size_t columns) {
    const auto tile = [&](std::size_t row, std::size_t column) __attribute__((always_inline)) {
        const double* in = from + row * from_stride + column;
        const Quad a = quad_at(in);
        const Quad b = quad_at(in + from_stride);
        const Quad c = quad_at(in + 2 * from_stride);
        const Quad d = quad_at(in + 3 * from_stride);
        double* out = to + column * to_stride + row;
        for (std::size_t k = 0; k < 4; ++k) quad_at(out + k * to_stride) = Quad{a[k], b[k], c[k], d[k]};
    };
    if (rows < 4 || columns < 4) {
        for (std::size_t row = 0; row < rows; ++row) {
            for (std::size_t column = 0; column < columns; ++column)
                to[column * to_stride + row] = from[row * from_stride + column];
        }
        return;
    }
    // The last tile of each side overlaps the one before.
    for (std::size_t row = 0; row < rows; row += 4) {
        for (std::size_t column = 0; column < columns; column += 4)
            tile(std::min(row, rows - 4), std::min(column, columns - 4));
    }
}

struct Product {
    const int *starts, *terms, *columns;
    const double* entries;
    std::size_t states, size, width;
};

/// An entry may be infinite where the tangent that it multiplies is 0, as for √x at rest. That gives 0.
template <bool IsFinite, std::size_t Quads>
[[gnu::always_inline]] inline void sum_rows(const Product& a, std::size_t row, const double* rows, double* out) {
    Quad sums[Quads]{};
    for (int at = a.starts[row]; at < a.terms[row]; ++at) {
        const double* other = rows + static_cast<std::size_t>(a.columns[at]) * a.width;
        for (std::size_t k = 0; k < Quads; ++k) {
            const Quad value = quad_at(other + 4 * k);
            sums[k] += IsFinite ? a.entries[at] * value : value == 0 ? Quad{} : a.entries[at] * value;
        }
    }
    for (std::size_t k = 0; k < Quads; ++k) quad_at(out + 4 * k) = sums[k];
}

template <bool IsFinite>
[[gnu::always_inline]] inline void multiply(Product a, double* rows, double* rates) {
    const auto fill = [&](std::size_t row, double* out) __attribute__((always_inline)) {
        std::size_t k = 0;
        for (; k + 16 <= a.width; k += 16) sum_rows<IsFinite, 4>(a, row, rows + k, out + k);
        for (; k < a.width; k += 4) sum_rows<IsFinite, 1>(a, row, rows + k, out + k);
        for (int at = a.terms[row]; at < a.starts[row + 1]; ++at)
            out[static_cast<std::size_t>(a.columns[at]) - a.size] += a.entries[at];
    };
    for (std::size_t row = a.states; row < a.size; ++row) fill(row, rows + row * a.width);
    for (std::size_t row = 0; row < a.states; ++row) fill(row, rates + row * a.width);
}

}  // namespace

TangentField::TangentField(Problem& problem)
    : problem_(problem),
      kernel_(problem.kernel(KernelKind::TangentField)),
      pattern_(kernel_.compiled().patterns[0]),
      states_(problem.own),
      directions_(problem.info.directions),
      width_(in_quads(directions_)),
      entries_(pattern_.columns.size()) {
    const auto columns = pattern_.columns.begin();
    for (std::size_t row = 0; row < pattern_.size(); ++row) {
        const auto first = std::lower_bound(columns + pattern_.row_starts[row], columns + pattern_.row_starts[row + 1],
                                            static_cast<int>(pattern_.size()));
        terms_.push_back(static_cast<int>(first - columns));
    }
}

void TangentField::to_rows(const double* tangents, double* rows) const {
    dispatch<transpose>(tangents, states_, rows, width_, directions_, states_);
}

void TangentField::from_rows(const double* rows, double* tangents) const {
    dispatch<transpose>(rows, width_, tangents, states_, states_, directions_);
}

void TangentField::evaluate(double t, const double* x) {
    kernel_(t, x, entries_.data());
    is_finite_ = all_finite(entries_.data(), entries_.size());
    if (!is_finite_) mend_entries(t, x);
}

void TangentField::mend_entries(double t, const double* x) {
    Vector nudged(problem_.size);
    problem_.own_rates(t, x, nudged.data());
    if (!all_finite(nudged.data(), states_)) return;
    Kernel& saturated = problem_.kernel(KernelKind::SaturatedTangentField);
    if (saturated.compiled().patterns[0].columns != pattern_.columns) return;
    take_limits(entries_, [&](Nudge nudge) {
        Vector entries(entries_.size());
        std::transform(x, x + states_, nudged.begin(), nudge);
        saturated(nudge(t), nudged.data(), entries.data());
        return entries;
    });
}

void TangentField::apply(double* rows, double* rates) const {
    const Product product{pattern_.row_starts.data(),
                          terms_.data(),
                          pattern_.columns.data(),
                          entries_.data(),
                          states_,
                          pattern_.size(),
                          width_};
    is_finite_ ? dispatch<multiply<true>>(product, rows, rates) : dispatch<multiply<false>>(product, rows, rates);
}

void TangentField::rates(double t, const double* x, double* out) {
    if (rows_.empty()) rows_ = rates_ = make_rows();
    evaluate(t, x);
    to_rows(x + states_, rows_.data());
    apply(rows_.data(), rates_.data());
    from_rows(rates_.data(), out + states_);
}

}  // namespace odec::runtime
