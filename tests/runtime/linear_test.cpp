// Each LU solver against the product that it must undo.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "runtime/linear/solver.hpp"

namespace {

using namespace odec::runtime;

template <class Links>
Pattern pattern_of(int size, Links links) {
    Pattern pattern;
    for (int row = 0; row < size; ++row) {
        for (int column = 0; column < size; ++column) {
            if (links(row, column)) pattern.columns.push_back(column);
        }
        pattern.row_starts.push_back(static_cast<int>(pattern.columns.size()));
    }
    return pattern;
}

/// The largest residual of (I − scale·A) x = b, as a share of the terms that make it up.
double residual(const Pattern& pattern, LinearSolver& solver, double scale, std::mt19937& random) {
    const auto draw = [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); };
    std::vector<double> entries(pattern.columns.size());
    std::vector<double> right(pattern.size());
    std::ranges::generate(entries, draw);
    std::ranges::generate(right, draw);
    const std::vector<double> weights(pattern.size(), 1);
    REQUIRE(solver.factor(entries.data(), scale, weights.data()));
    std::vector<double> x = right;
    solver.solve(x.data());
    double worst = 0;
    double size = 0;
    for (std::size_t row = 0; row < pattern.size(); ++row) {
        double sum = x[row] - right[row];
        for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at)
            sum -= scale * entries[at] * x[pattern.columns[at]];
        worst += std::abs(sum);
        size += (1 + scale) * std::abs(x[row]);
    }
    return worst / size;
}

TEST_CASE("dense, banded and sparse LU solve seeded random systems, with and without a need to pivot") {
    std::mt19937 random(1);
    for (const int size : {1, 2, 7, 40, 150}) {
        for (const int half_width : {0, 1, 2, 3, 5, 11}) {
            const Pattern pattern = pattern_of(
                size, [&](int row, int column) { return std::abs(row - column) <= half_width && random() % 8 != 0; });
            for (const double scale : {0.01, 3.0}) {
                INFO(size, " ", half_width, " ", scale);
                CHECK(residual(pattern, *make_dense_solver(pattern), scale, random) < 1e-12);
                CHECK(residual(pattern, *make_sparse_solver(pattern), scale, random) < 1e-12);
                CHECK(residual(pattern, *make_band_solver(pattern, narrowest_band(pattern)), scale, random) < 1e-11);
            }
        }
    }
}

TEST_CASE("a band is found however the unknowns are numbered") {
    std::vector<int> place(200);
    std::iota(place.begin(), place.end(), 0);
    std::ranges::shuffle(place, std::mt19937(2));
    const auto distance = [&](int row, int column) { return std::abs(place[row] - place[column]); };
    CHECK(narrowest_band(pattern_of(200, [&](int i, int j) { return distance(i, j) <= 1; })).half_width == 1);
    const Pattern ring = pattern_of(200, [&](int i, int j) { return distance(i, j) <= 1 || distance(i, j) == 199; });
    CHECK(narrowest_band(ring).half_width == 2);
}

TEST_CASE("a tiny unknown keeps its digits beside a large one") {
    // x = 1e-40, and -1000 x + y = 1/3. Unweighted, the second row would be the pivot for x.
    const Pattern pattern = pattern_of(2, [](int row, int column) { return row > column; });
    const std::vector<double> entries{1000};
    const std::vector<double> weights{1e40, 1};
    for (const auto& solver : {make_dense_solver(pattern), make_sparse_solver(pattern)}) {
        REQUIRE(solver->factor(entries.data(), 1, weights.data()));
        std::vector<double> x{1e-40, 1.0 / 3};
        solver->solve(x.data());
        CHECK(x[0] * 1e40 == doctest::Approx(1).epsilon(1e-14));
        CHECK(x[1] == doctest::Approx(1.0 / 3).epsilon(1e-14));
    }
}

TEST_CASE("a singular matrix is refused") {
    const Pattern pattern = pattern_of(3, [](int row, int column) { return row == column; });
    const std::vector<double> entries{1, 2, 3};
    const std::vector<double> weights(3, 1);
    CHECK_FALSE(make_dense_solver(pattern)->factor(entries.data(), 0.5, weights.data()));
    CHECK_FALSE(make_sparse_solver(pattern)->factor(entries.data(), 0.5, weights.data()));
    CHECK_FALSE(make_band_solver(pattern, narrowest_band(pattern))->factor(entries.data(), 0.5, weights.data()));
}

}  // namespace
