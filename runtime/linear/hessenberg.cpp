#include "runtime/linear/hessenberg.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "runtime/formulas/dispatch.hpp"

namespace odec::runtime {
namespace {

/// By Gauss's eliminations, which take half the work of reflections. What is left below the subdiagonal means nothing.
void reduce_to_hessenberg(Square& a) {
    for (std::size_t k = 1; k + 1 < a.n; ++k) {
        std::size_t pivot = k;
        for (std::size_t i = k + 1; i < a.n; ++i) pivot = std::abs(a(i, k - 1)) > std::abs(a(pivot, k - 1)) ? i : pivot;
        if (a(pivot, k - 1) == 0) continue;
        if (pivot != k) {
            for (std::size_t j = k - 1; j < a.n; ++j) std::swap(a(pivot, j), a(k, j));
            std::swap_ranges(&a(0, k), &a(0, k) + a.n, &a(0, pivot));
        }
        for (std::size_t i = k + 1; i < a.n; ++i) {
            if (a(i, k - 1) == 0) continue;
            const double factor = a(i, k - 1) / a(k, k - 1);
            for (std::size_t j = k; j < a.n; ++j) a(i, j) -= factor * a(k, j);
            for (std::size_t j = 0; j < a.n; ++j) a(j, k) += factor * a(j, i);
        }
    }
}

/// The 2 × 2 matrix whose eigenvalues are the shifts, or that has split off.
struct Corner {
    double first, last;  ///< On the diagonal.
    double coupling;     ///< The product of the other two.

    void add_eigenvalues(double scale, Eigenvalues& values) const {
        const double half = (first - last) / 2;
        const double discriminant = half * half + coupling;
        const double root = std::sqrt(std::abs(discriminant));
        if (discriminant < 0) {
            values.emplace_back(scale * (last + half), scale * root);
            return;
        }
        // This way the smaller keeps its digits.
        const double farther = half + std::copysign(root, half);
        values.emplace_back(scale * (last + farther));
        values.emplace_back(scale * (farther != 0 ? last - coupling / farther : last));
    }
};

/// Francis's double step on the rows and columns from `low` to `high` (Golub and Van Loan, Algorithm 7.5.1).
[[gnu::always_inline]] inline void chase_bulge(Square* matrix, std::size_t low, std::size_t high, Corner shifts) {
    Square& h = *matrix;
    // This is the first column of the product of the two shifted matrices.
    const double to_first = shifts.first - h(low, low);
    const double to_last = shifts.last - h(low, low);
    double x = (to_first * to_last - shifts.coupling) / h(low + 1, low) + h(low, low + 1);
    double y = h(low + 1, low + 1) - h(low, low) - to_first - to_last;
    double z = h(low + 2, low + 1);
    for (std::size_t k = low; k < high; ++k) {
        const bool has_three = k + 1 < high;
        if (k > low) {
            x = h(k, k - 1);
            y = std::exchange(h(k + 1, k - 1), 0.0);
            z = has_three ? std::exchange(h(k + 2, k - 1), 0.0) : 0;
        }
        const double size = std::abs(x) + std::abs(y) + std::abs(z);
        if (!std::isnormal(size)) continue;
        x /= size;
        y /= size;
        z /= size;
        const double length = std::copysign(std::sqrt(x * x + y * y + z * z), x);
        if (k > low) h(k, k - 1) = -length * size;
        // The reflection is I − u vᵀ.
        const std::array u{(x + length) / length, y / length, z / length};
        const std::array v{1.0, y / (x + length), z / (x + length)};
        const auto reflect = [&](double& a, double& b, double& c) __attribute__((always_inline)) {
            const double part = a + v[1] * b + v[2] * c;
            a -= part * u[0];
            b -= part * u[1];
            c -= part * u[2];
        };
        double unused = 0;
        if (has_three) {
            for (std::size_t j = k; j <= high; ++j) reflect(h(k, j), h(k + 1, j), h(k + 2, j));
            for (std::size_t i = low; i <= std::min(k + 3, high); ++i) reflect(h(i, k), h(i, k + 1), h(i, k + 2));
        } else {
            for (std::size_t j = k; j <= high; ++j) reflect(h(k, j), h(k + 1, j), unused);
            for (std::size_t i = low; i <= high; ++i) reflect(h(i, k), h(i, k + 1), unused);
        }
    }
}

/// The first row of the block that ends at `high` and does not split. No entry of the matrix is much above 1.
std::size_t start_of_block(Square& h, std::size_t high) {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    std::size_t low = high;
    while (low > 0 && std::abs(h(low, low - 1)) >
                          epsilon * std::max(std::abs(h(low - 1, low - 1)) + std::abs(h(low, low)), epsilon))
        --low;
    if (low > 0) h(low, low - 1) = 0;
    return low;
}

}  // namespace

bool is_stable(Square& a) {
    reduce_to_hessenberg(a);
    // Column k has the polynomial of the leading k rows, from its highest power down.
    Square p(a.n + 1);
    p(0, 0) = 1;
    for (std::size_t k = 1; k <= a.n; ++k) {
        std::copy_n(&p(0, k - 1), k, &p(0, k));
        p(k, k) = 0;
        double product = 1;
        for (std::size_t i = k; i-- > 0 && product != 0;) {
            const double factor = product * a(i, k - 1);
            for (std::size_t j = 0; j <= i; ++j) p(k - i + j, k) -= factor * p(j, i);
            if (i > 0) product *= a(i, i - 1);
        }
    }
    double* const c = &p(0, a.n);
    for (std::size_t k = 1; k <= a.n; ++k) {
        if (!(c[k] > 0)) return false;
        const double ratio = c[k - 1] / c[k];
        for (std::size_t j = k + 1; j < a.n; j += 2) c[j] -= ratio * c[j + 1];
    }
    return true;
}

bool add_eigenvalues(Square& a, Eigenvalues& values) {
    constexpr std::size_t most_steps_for_each = 40;
    constexpr int steps_between_odd_shifts = 10;
    const std::size_t known = values.size();
    double scale = std::numeric_limits<double>::min();
    for (std::size_t at = 0; at < a.n * a.n; ++at) {
        if (!std::isfinite(a.data()[at])) return false;
        scale = std::max(scale, std::abs(a.data()[at]));
    }
    for (std::size_t at = 0; at < a.n * a.n; ++at) a.data()[at] /= scale;
    reduce_to_hessenberg(a);
    for (std::size_t j = 0; j + 2 < a.n; ++j) std::fill(&a(j + 2, j), &a(0, j) + a.n, 0.0);

    int steps_on_block = 0;
    for (std::size_t end = a.n, steps = 0; end > 0;) {
        const std::size_t high = end - 1;
        const std::size_t low = start_of_block(a, high);
        const auto corner = [&] {
            return Corner{a(high - 1, high - 1), a(high, high), a(high, high - 1) * a(high - 1, high)};
        };
        if (low + 1 >= high) {
            low == high ? void(values.emplace_back(scale * a(high, high))) : corner().add_eigenvalues(scale, values);
            end = low;
            steps_on_block = 0;
        } else if (++steps > most_steps_for_each * a.n) {
            values.resize(known);
            return false;
        } else if (++steps_on_block % steps_between_odd_shifts != 0) {
            dispatch<chase_bulge>(&a, low, high, corner());
        } else {
            // The usual shifts leave some matrices as they are, such as that of a ring. Wilkinson's odd ones do not.
            const double size = std::abs(a(high, high - 1)) + std::abs(a(high - 1, high - 2));
            const double centre = a(high, high) + 0.75 * size;
            dispatch<chase_bulge>(&a, low, high, Corner{centre, centre, -0.4375 * size * size});
        }
    }
    return true;
}

}  // namespace odec::runtime
