// Each linear solver against the product that it must undo.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "runtime/linear/klu.hpp"
#include "runtime/support/interrupt.hpp"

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
    REQUIRE(solver.solve(x.data(), {weights.data(), 1e-13}));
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

std::unique_ptr<LinearSolver> klu(const Pattern& pattern) { return SparseAnalysis(pattern).make_solver(); }

/// Diffusion on a square, with each cell's rate of decay.
struct Diffusion {
    Diffusion(int side, double decay) {
        for (int cell = 0; cell < side * side; ++cell) {
            for (const int other : {cell - side, cell - 1, cell, cell + 1, cell + side}) {
                const bool is_near = other / side == cell / side || other % side == cell % side;
                if (other < 0 || other >= side * side || !is_near) continue;
                pattern.columns.push_back(other);
                entries.push_back(other == cell ? -4 - decay : 1);
            }
            pattern.row_starts.push_back(static_cast<int>(entries.size()));
        }
    }

    /// The largest error in a smooth solution, or infinity if the solver says that it failed.
    double error(LinearSolver& solver, double scale, double allowed, bool is_persistent = false) const {
        const std::vector<double> weights(pattern.size(), 1);
        const auto exact = [](std::size_t i) { return 2 + std::sin(0.003 * static_cast<double>(i)); };
        std::vector<double> x(pattern.size());
        for (std::size_t i = 0; i < x.size(); ++i) x[i] = exact(i);
        for_entries(pattern, [&](int row, int column, int at) { x[row] -= scale * entries[at] * exact(column); });
        if (!solver.solve(x.data(), {weights.data(), allowed, is_persistent})) return INFINITY;
        double worst = 0;
        for (std::size_t i = 0; i < x.size(); ++i) worst = std::max(worst, std::abs(x[i] - exact(i)));
        return worst;
    }

    bool factor(LinearSolver& solver, double scale) const {
        return solver.factor(entries.data(), scale, std::vector<double>(pattern.size(), 1).data());
    }

    Pattern pattern;
    std::vector<double> entries;
};

/// A preconditioner that only scales, and so hides the error in the smooth modes.
struct Shrinking final : LinearSolver {
    explicit Shrinking(std::size_t count) : size(count) {}
    bool factor(const double*, double scale, const double*) override {
        share = 1 / (1 + 4 * scale);
        return true;
    }
    bool solve(double* x, const Accuracy&) override {
        for (std::size_t i = 0; i < size; ++i) x[i] *= share;
        return true;
    }

    std::size_t size;
    double share = 1;
};

TEST_CASE("dense, banded and sparse LU solve seeded random systems, with and without a need to pivot") {
    std::mt19937 random(1);
    for (const int size : {1, 2, 7, 40, 150}) {
        for (const int half_width : {0, 1, 2, 3, 5, 11}) {
            const Pattern pattern = pattern_of(
                size, [&](int row, int column) { return std::abs(row - column) <= half_width && random() % 8 != 0; });
            for (const double scale : {0.01, 3.0}) {
                INFO(size, " ", half_width, " ", scale);
                CHECK(residual(pattern, *make_dense_solver(pattern), scale, random) < 1e-12);
                CHECK(residual(pattern, *klu(pattern), scale, random) < 1e-12);
                CHECK(residual(pattern, *make_band_solver(pattern, narrowest_band(pattern)), scale, random) < 1e-11);
            }
        }
    }
}

TEST_CASE("many right sides at once have the solutions that each has alone") {
    std::mt19937 random(4);
    std::uniform_real_distribution<double> any(-1, 1);
    // The sparser patterns fall into many blocks, and the large scale moves pivots off the diagonal.
    for (const unsigned rarity : {3U, 20U, 60U}) {
        for (const std::size_t width : {4U, 12U, 44U}) {
            const Pattern pattern = pattern_of(50, [&](int, int) { return random() % rarity == 0; });
            std::vector<double> entries(pattern.columns.size());
            std::vector<double> weights(50);
            std::vector<double> rows(50 * width);
            for (double& entry : entries) entry = any(random);
            for (double& weight : weights) weight = std::pow(1e3, any(random));
            for (double& right : rows) right = any(random);
            const std::vector<double> rights = rows;
            const auto sparse = klu(pattern);
            const auto dense = make_dense_solver(pattern);
            REQUIRE(sparse->factor(entries.data(), 5, weights.data()));
            REQUIRE(dense->factor(entries.data(), 5, weights.data()));
            REQUIRE(sparse->solve_rows(rows.data(), width));
            for (std::size_t k = 0; k < width; ++k) {
                std::vector<double> x(50);
                for (std::size_t i = 0; i < 50; ++i) x[i] = rights[i * width + k];
                dense->solve(x.data(), {});
                for (std::size_t i = 0; i < 50; ++i) CHECK(rows[i * width + k] == doctest::Approx(x[i]).epsilon(1e-6));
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
    for (const auto& solver : {make_dense_solver(pattern), klu(pattern)}) {
        REQUIRE(solver->factor(entries.data(), 1, weights.data()));
        std::vector<double> x{1e-40, 1.0 / 3};
        solver->solve(x.data(), {});
        CHECK(x[0] * 1e40 == doctest::Approx(1).epsilon(1e-14));
        CHECK(x[1] == doctest::Approx(1.0 / 3).epsilon(1e-14));
    }
}

TEST_CASE("a singular matrix is refused") {
    const Pattern pattern = pattern_of(3, [](int row, int column) { return row == column; });
    const std::vector<double> entries{1, 2, 3};
    const std::vector<double> weights(3, 1);
    CHECK_FALSE(make_dense_solver(pattern)->factor(entries.data(), 0.5, weights.data()));
    const auto reused = klu(pattern);
    CHECK(reused->factor(entries.data(), 0.1, weights.data()));
    CHECK_FALSE(reused->factor(entries.data(), 0.5, weights.data()));
    CHECK_FALSE(make_band_solver(pattern, narrowest_band(pattern))->factor(entries.data(), 0.5, weights.data()));
}

TEST_CASE("pivots on the diagonal, or from the last matrix, are given up when they turn poor") {
    const Pattern pattern = pattern_of(2, [](int, int) { return true; });
    const std::vector<double> weights(2, 1);
    // The matrix is [1e-13, -1; -1, 1e-13].
    const std::vector<double> entries{1 - 1e-13, 1, 1, 1 - 1e-13};
    for (const auto& solver : {klu(pattern), make_band_solver(pattern, narrowest_band(pattern))}) {
        REQUIRE(solver->factor(entries.data(), 0.01, weights.data()));
        REQUIRE(solver->factor(entries.data(), 1, weights.data()));
        std::vector<double> x{1.0 / 3, 1.0 / 7};
        solver->solve(x.data(), {});
        CHECK(x[0] == doctest::Approx(-1.0 / 7).epsilon(1e-11));
        CHECK(x[1] == doctest::Approx(-1.0 / 3).epsilon(1e-11));
    }
}

TEST_CASE("hubs are eliminated last, and cause no fill") {
    const auto is_hub = [](int i) { return i == 0 || i == 77; };
    const Pattern arrow = pattern_of(120, [&](int i, int j) { return std::abs(i - j) <= 1 || is_hub(i) || is_hub(j); });
    CHECK(SparseAnalysis(arrow).entries() >= arrow.columns.size());
    CHECK(SparseAnalysis(arrow).entries() <= arrow.columns.size() + 10);
    CHECK(find_border(arrow) == std::vector{0, 77});
    std::mt19937 random(3);
    CHECK(residual(arrow, *make_linear_solver(arrow, arrow.size()), 0.2, random) < 1e-13);
}

TEST_CASE("GMRES meets its bound on the error, however good or poor the preconditioner") {
    const Diffusion grid(30, 0);
    for (const bool is_good : {true, false}) {
        const auto solver = make_iterative_solver(
            grid.pattern, is_good ? make_multigrid(grid.pattern) : std::make_unique<Shrinking>(900), {}, {});
        for (const double scale : {0.1, 10.0, 1e6}) {
            INFO(is_good, " ", scale);
            REQUIRE(grid.factor(*solver, scale));
            // The first is audited, and the second trusts that.
            CHECK(grid.error(*solver, scale, 1e-4, true) < 1e-4);
            CHECK(grid.error(*solver, scale, 1e-4, true) < 3e-4);
        }
    }
}

TEST_CASE("an iteration that does not converge says so, or gives way to an LU") {
    const Diffusion indefinite(30, -2.7);
    const Pattern& pattern = indefinite.pattern;
    const auto alone = make_iterative_solver(pattern, std::make_unique<Shrinking>(900), {}, {});
    REQUIRE(indefinite.factor(*alone, 100));
    CHECK(indefinite.error(*alone, 100, 1e-8) == INFINITY);
    const auto helped = make_iterative_solver(pattern, std::make_unique<Shrinking>(900), klu, {1e12, 0});
    REQUIRE(indefinite.factor(*helped, 100));
    CHECK(indefinite.error(*helped, 100, 1e-8) == INFINITY);
    CHECK(indefinite.error(*helped, 100, 1e-8, true) < 1e-8);
}

TEST_CASE("a long factorisation or iteration can be interrupted") {
    struct Stop {};
    const Diffusion grid(70, 0);
    const Diffusion wide(260, 0);
    const auto direct = klu(wide.pattern);
    const auto iterative = make_iterative_solver(grid.pattern, make_multigrid(grid.pattern), {}, {});
    REQUIRE(grid.factor(*iterative, 100));
    {
        const odec::InterruptScope scope([] { throw Stop(); });
        CHECK_THROWS_AS(wide.factor(*direct, 100), Stop);
        CHECK_THROWS_AS(grid.error(*iterative, 100, 1e-8), Stop);
    }
    REQUIRE(wide.factor(*direct, 100));
    CHECK(wide.error(*direct, 100, 0) < 1e-10);
}

}  // namespace
