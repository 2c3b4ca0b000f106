#include "analysis/cycles/cyclic_solver.hpp"

namespace odec::cycles {

void CyclicSolver::reset(Index count, Index size) {
    count_ = count;
    size_ = size;
    rows_.assign(count * size * (2 * size + 1), 0);
}

/// Each reflection is I − v vᵀ.
void CyclicSolver::triangulate(double* panel, double* reflectors) const {
    const Index height = 2 * size_;
    const Index width = 3 * size_ + 1;
    std::array<double, 3 * (max_states + 2) + 1> products;  // NOLINT(*-member-init): it is written before it is read.
    for (Index k = 0; k < size_; ++k) {
        double* const v = reflectors + k * height;
        double squares = 0;
        for (Index i = k; i < height; ++i) {
            v[i] = panel[i * width + k];
            squares += v[i] * v[i];
        }
        const double norm = std::copysign(std::sqrt(squares), v[k]);
        v[k] += norm;
        const double scale = 1 / std::sqrt(norm * v[k]);
        std::fill(&products[k], &products[width], 0.0);
        for (Index i = k; i < height; ++i) {
            const double weight = v[i] *= scale;
            for (Index at = k; weight != 0 && at < width; ++at) products[at] += weight * panel[i * width + at];
        }
        for (Index i = k; i < height; ++i) {
            const double weight = v[i];
            for (Index at = k; weight != 0 && at < width; ++at) panel[i * width + at] -= weight * products[at];
        }
    }
}

void CyclicSolver::factor(Vector border) {
    const Index b = size_;
    const Index width = 3 * b + 1;
    const Index p = count_ * b;
    border_ = std::move(border);
    panels_.assign(count_ * panel_size(), 0);
    reflectors_.resize(count_ * 2 * b * b);
    // The lower rows of each panel are carried to the next. Those of the first are the first block.
    for (Index i = 0; i < b; ++i) {
        double* const carried = &panels_[(b + i) * width];
        std::copy_n(row(0, i) + b, b, carried + b);
        std::copy_n(row(0, i), b, carried + 2 * b);
        carried[3 * b] = row(0, i)[2 * b];
    }
    for (Index j = 1; j < count_; ++j) {
        double* const panel = &panels_[j * panel_size()];
        const Index next = (j + 1) % count_ * b;
        for (Index i = 0; i < b; ++i) {
            const double* const carried = panel - panel_size() + (b + i) * width;
            std::copy_n(carried + b, b, panel + i * width);
            std::copy_n(carried + 2 * b, b + 1, panel + i * width + 2 * b);
            std::copy_n(row(j, i), 2 * b, panel + (b + i) * width);
            panel[(b + i) * width + 3 * b] = row(j, i)[2 * b];
        }
        triangulate(panel, &reflectors_[j * 2 * b * b]);
        for (Index i = 0; i < b; ++i) {
            const double* const upper = panel + i * width;
            const double multiple = border_[j * b + i] /= upper[i];
            for (Index at = i + 1; at < b; ++at) border_[j * b + at] -= multiple * upper[at];
            for (Index at = 0; at < b; ++at) {
                border_[next + at] -= multiple * upper[b + at];
                border_[at] -= multiple * upper[2 * b + at];
            }
            border_[p] -= multiple * upper[3 * b];
        }
    }
    Matrix last(b + 1, b + 1);
    for (Index i = 0; i < b; ++i) {
        const double* const carried = &panels_[(count_ - 1) * panel_size() + (b + i) * width];
        for (Index at = 0; at < b; ++at) last(i, at) = carried[b + at] + carried[2 * b + at];
        last(i, b) = carried[3 * b];
        last(b, i) = border_[i];
    }
    last(b, b) = border_[p];
    last_.compute(last);
}

void CyclicSolver::solve(Vector& right) const {
    const Index b = size_;
    const Index width = 3 * b + 1;
    const Index p = count_ * b;
    // The carried block moves along, and leaves the right side of z_j's triangle one block early.
    for (Index j = 1; j < count_; ++j) {
        double* const pair = &right[(j - 1) * b];
        for (Index k = 0; k < b; ++k) {
            const double* const v = &reflectors_[(j * b + k) * 2 * b];
            double product = 0;
            for (Index i = k; i < 2 * b; ++i) product += v[i] * pair[i];
            for (Index i = k; i < 2 * b; ++i) pair[i] -= product * v[i];
            right[p] -= border_[j * b + k] * pair[k];
        }
    }
    const Vector ends = last_.solve(right.tail(b + 1));
    for (Index j = count_ - 1; j > 0; --j) {
        const double* const next = j + 1 == count_ ? ends.data() : &right[(j + 1) * b];
        for (Index i = b; i-- > 0;) {
            const double* const upper = &panels_[j * panel_size() + i * width];
            double sum = right[(j - 1) * b + i] - upper[3 * b] * ends[b];
            for (Index at = 0; at < b; ++at) sum -= upper[b + at] * next[at] + upper[2 * b + at] * ends[at];
            for (Index at = i + 1; at < b; ++at) sum -= upper[at] * right[j * b + at];
            right[j * b + i] = sum / upper[i];
        }
    }
    right.head(b) = ends.head(b);
    right[p] = ends[b];
}

}  // namespace odec::cycles
