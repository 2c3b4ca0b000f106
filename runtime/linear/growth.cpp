#include "runtime/linear/growth.hpp"

#include <array>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>
#include <numeric>

#include "runtime/linear/ordering.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

constexpr std::size_t max_size = max_abscissa_size;
// As a fraction of the fastest rate. A conserved total has the eigenvalue 0, which must not pass for growth.
constexpr double least_growth = 1e-11;

/// A small matrix in columns, which has no need of the heap.
class Square {
public:
    explicit Square(std::size_t size)
        : n(size) {}  // NOLINT(cppcoreguidelines-pro-type-member-init): it is written first.
    double& operator()(std::size_t row, std::size_t column) { return entries_[column * n + row]; }
    double* data() { return entries_.data(); }

    const std::size_t n;

private:
    std::array<double, (max_size + 1) * (max_size + 1)> entries_;
};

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

/// Routh's test of the characteristic polynomial. It is twenty times as quick as finding the eigenvalues.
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

/// Those of J, from the leading rows of the matrix that Arnoldi's method has made of (I − γ J)⁻¹.
Eigenvalues ritz_values(Square& hessenberg, std::size_t size, double gamma) {
    Square leading(size);
    for (std::size_t j = 0; j < size; ++j) std::copy_n(&hessenberg(0, j), size, &leading(0, j));
    Eigenvalues values = eigenvalues_of(leading.data(), size);
    // Further out they are lost among the stiff modes, and the constraints.
    constexpr double least_resolved = 1e-4;
    std::erase_if(values, [](auto value) { return std::abs(value) < least_resolved; });
    for (std::complex<double>& value : values) value = (1.0 - 1.0 / value) / gamma;
    return values;
}

}  // namespace

DiagonalBlocks::DiagonalBlocks(const Pattern& pattern) : block_of(pattern.size()), place_in_block(pattern.size()) {
    std::vector<std::pair<int, int>> links;
    links.reserve(pattern.columns.size());
    for_entries(pattern, [&](int row, int column, int) { links.emplace_back(row, column); });
    const boost::compressed_sparse_row_graph<> graph(boost::edges_are_sorted, links.begin(), links.end(),
                                                     pattern.size(), links.size());
    const auto numbers = boost::make_iterator_property_map(block_of.begin(), get(boost::vertex_index, graph));
    rows.row_starts.resize(static_cast<std::size_t>(boost::strong_components(graph, numbers)) + 1);
    for (std::size_t i = 0; i < pattern.size(); ++i) place_in_block[i] = rows.row_starts[block_of[i] + 1]++;
    largest = static_cast<std::size_t>(std::ranges::max(rows.row_starts));
    std::partial_sum(rows.row_starts.begin(), rows.row_starts.end(), rows.row_starts.begin());
    rows.columns.resize(pattern.size());
    for (std::size_t i = 0; i < pattern.size(); ++i)
        rows.columns[rows.row_starts[block_of[i]] + place_in_block[i]] = static_cast<int>(i);
}

Eigenvalues growing_eigenvalues(const double* matrix, std::size_t size, double least) {
    double fastest = least;
    for (std::size_t i = 0; i < size; ++i) fastest = std::max(fastest, std::abs(matrix[i * size + i]));
    least = std::max(least, least_growth * fastest);
    Square shifted(size);
    const double scale = 1 / fastest;
    for (std::size_t at = 0; at < size * size; ++at) shifted.data()[at] = scale * matrix[at];
    for (std::size_t i = 0; i < size; ++i) shifted(i, i) -= scale * least;
    if (is_stable(shifted)) return {};
    Eigenvalues values = eigenvalues_of(matrix, size);
    std::erase_if(values,
                  [&](auto value) { return !(value.real() > std::max(least, least_growth * std::abs(value))); });
    return values;
}

Eigenvalues growing_eigenvalues(const std::function<bool(double*)>& invert, std::size_t size, double gamma,
                                double least) {
    constexpr std::size_t first_steps = 10;
    constexpr std::size_t more_steps = 4;
    constexpr double breakdown = 1e-10;
    // A growing Ritz value is believed once more steps move it by less than this fraction of its real part.
    constexpr double settled = 0.1;
    Square hessenberg(max_size + 1);
    std::fill_n(hessenberg.data(), hessenberg.n * hessenberg.n, 0.0);
    std::vector<Vector> basis;
    Vector next(size);
    for (std::size_t i = 0; i < size; ++i) next[i] = std::sin(static_cast<double>((i + 1) * (i + 2)));
    if (!invert(next.data())) return {};
    double length = std::sqrt(dot(next.data(), next.data(), size));
    Eigenvalues before;
    for (std::size_t steps = 1; steps <= max_size && std::isnormal(length); ++steps) {
        for (double& element : next) element /= length;
        basis.push_back(next);
        if (!invert(next.data())) return {};
        for (int pass = 0; pass < 2; ++pass) {
            for (std::size_t i = 0; i < steps; ++i) {
                const double part = dot(basis[i].data(), next.data(), size);
                hessenberg(i, steps - 1) += part;
                add_scaled(next.data(), -part, basis[i].data(), size);
            }
        }
        length = hessenberg(steps, steps - 1) = std::sqrt(dot(next.data(), next.data(), size));
        const bool is_exact = length < breakdown * largest(&hessenberg(0, steps - 1), steps);
        if (!is_exact && (steps < first_steps || (steps - first_steps) % more_steps != 0)) continue;
        Eigenvalues values = ritz_values(hessenberg, steps, gamma);
        std::erase_if(values, [&](auto value) {
            return !(value.real() > std::max(least, 1e-6 * (std::abs(value) + 1 / gamma)));
        });
        if (is_exact || values.empty()) return values;
        Eigenvalues believed;
        std::ranges::copy_if(values, std::back_inserter(believed), [&](auto value) {
            return std::ranges::any_of(before,
                                       [&](auto old) { return std::abs(value - old) < settled * value.real(); });
        });
        if (!believed.empty()) return believed;
        before = std::move(values);
    }
    return {};
}

}  // namespace odec::runtime
