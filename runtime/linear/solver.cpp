// The choice of a solver, by its predicted cost.
#include "runtime/linear/solver.hpp"

#include <algorithm>
#include <new>

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

// About as many for BDF, over several steps, as for one step of a Rosenbrock method.
constexpr double solves_per_factor = 10;
constexpr double usual_iterations = 5;
// Eigen and KLU cannot be interrupted, so they are given no more than about two seconds' work.
constexpr double longest_uninterrupted = 2e9;
// Factors that are larger, at 12 bytes an entry, are made only where there is no other way.
constexpr double max_factor_entries = 4e7;
constexpr double max_slight_fill = 2;
// Entries are counted in an int.
constexpr double max_countable_entries = 2e9;

struct Choice {
    SolverMaker make;
    LinearCost cost{infinity, infinity};

    [[nodiscard]] double total() const { return cost.factor + solves_per_factor * cost.solve; }
};

double size_of(const Pattern& pattern) { return static_cast<double>(pattern.size()); }
double entries_of(const Pattern& pattern) { return static_cast<double>(pattern.columns.size()); }

Choice cheaper(Choice a, Choice b) { return std::move(b.total() < a.total() ? b : a); }

Choice dense_choice(const Pattern& pattern) {
    const double n = size_of(pattern);
    const LinearCost cost{n * n * (0.08 * n + 4) + 150, n * (0.4 * n + 10) + 50};
    return cost.factor <= longest_uninterrupted
               ? Choice{[](const Pattern& same) { return make_dense_solver(same); }, cost}
               : Choice{};
}

Choice band_choice(const Pattern& pattern, double most_entries) {
    Band band = narrowest_band(pattern);
    const double n = size_of(pattern);
    const auto w = static_cast<double>(band.half_width);
    if (n * (2 * w + 1) > std::max(most_entries, 4 * entries_of(pattern))) return {};
    return {[band = std::move(band)](const Pattern& same) { return make_band_solver(same, band); },
            {n * (w * (0.25 * w + 4) + 5), n * (w <= 4 ? 3 + 0.5 * w : 12 + 0.5 * w)}};
}

LinearCost sparse_cost(const Pattern& pattern, Fill fill) {
    return {0.7 * fill.products + 3 * fill.entries + 15 * size_of(pattern) + 100,
            0.7 * fill.entries + 4 * size_of(pattern) + 30};
}

Choice sparse_choice(const Pattern& pattern, double most_entries) {
    std::vector<int> order = fill_reducing_order(pattern);
    const std::optional<Fill> fill = count_fill(pattern, order, std::max(most_entries, 4 * entries_of(pattern)));
    if (!fill) return {};
    const LinearCost cost = sparse_cost(pattern, *fill);
    // KLU saves what an unsymmetric or reducible matrix does not fill, but spends longer on each unknown.
    const bool suits_klu = fill->entries > max_slight_fill * (entries_of(pattern) + size_of(pattern)) &&
                           cost.factor <= longest_uninterrupted;
    return {[order = std::move(order), suits_klu](const Pattern& same) {
                auto klu = suits_klu ? make_klu_solver(same) : nullptr;
                return klu ? std::move(klu) : make_sparse_solver(same, order);
            },
            cost};
}

Choice direct_choice(const Pattern& pattern, double most_entries) {
    Choice best = cheaper(band_choice(pattern, most_entries), dense_choice(pattern));
    const Choice without_fill{{}, sparse_cost(pattern, {std::max(entries_of(pattern), size_of(pattern)), 0})};
    if (best.total() <= without_fill.total()) return best;
    return cheaper(std::move(best), sparse_choice(pattern, most_entries));
}

/// ILU(0) takes a product for each entry of the rows above that a row touches.
LinearCost iterative_cost(const Pattern& pattern) {
    double products = 0;
    for_entries(pattern, [&](int row, int column, int) {
        if (column < row) products += (pattern.row_starts[column + 1] - pattern.row_starts[column]) / 2.0;
    });
    return {products + 2 * usual_iterations * iteration_cost(pattern), usual_iterations * iteration_cost(pattern)};
}

/// The project's own sparse LU, which takes four right sides for the price of one.
Choice choice_for_rows(const Pattern& pattern, std::size_t right_sides) {
    std::vector<int> order = fill_reducing_order(pattern);
    const std::optional<Fill> fill = count_fill(pattern, order, max_factor_entries);
    if (!fill) return {};
    LinearCost cost = sparse_cost(pattern, *fill);
    cost.solve *= 1 + static_cast<double>(in_quads(right_sides)) / 8;
    return {[order = std::move(order)](const Pattern& same) { return make_sparse_solver(same, order); }, cost};
}

Choice cheapest(const Pattern& pattern, Iterating iterating) {
    const std::vector<int> border = find_border(pattern);
    const Pattern core_if_bordered = border.empty() ? Pattern{} : without(pattern, border);
    const Pattern& core = border.empty() ? pattern : core_if_bordered;
    const auto with_border = [&](const SolverMaker& make) -> SolverMaker {
        if (!make || border.empty()) return make;
        return [border, make](const Pattern& same) { return make_bordered_solver(same, border, make); };
    };
    const bool may_iterate = iterating == Iterating::Allowed;
    const Choice direct = direct_choice(core, may_iterate ? max_factor_entries : max_countable_entries);
    if (const LinearCost cost = may_iterate ? iterative_cost(core) : LinearCost{};
        may_iterate && Choice{{}, cost}.total() < direct.total()) {
        return {[precondition = with_border(make_multigrid), fallback = with_border(direct.make),
                 direct_cost = direct.cost](const Pattern& same) {
                    return make_iterative_solver(same, precondition(same), fallback, direct_cost);
                },
                cost};
    }
    return {with_border(direct.make), direct.cost};
}

}  // namespace

std::unique_ptr<LinearSolver> make_linear_solver(const Pattern& pattern, std::size_t states, Iterating iterating,
                                                 std::size_t right_sides) {
    Choice choice = cheapest(pattern, iterating);
    choice.cost.solve *= static_cast<double>(right_sides);
    if (right_sides > 1) choice = cheaper(std::move(choice), choice_for_rows(pattern, right_sides));
    if (!choice.make) throw std::bad_alloc();
    std::unique_ptr<LinearSolver> solver = choice.make(pattern);
    if (states < pattern.size()) solver = make_augmented_solver(pattern, states, std::move(solver));
    solver->cost = choice.cost;
    return solver;
}

std::unique_ptr<LinearSolver> make_pivoting_solver(const Pattern& pattern, const double* mass) {
    const Choice sparse = sparse_choice(pattern, max_factor_entries);
    const Choice dense = dense_choice(pattern);
    if (sparse.total() < dense.total() && sparse.cost.factor <= longest_uninterrupted) {
        if (auto klu = make_klu_solver(pattern, mass)) return klu;
    }
    return dense.make ? make_dense_solver(pattern, mass) : nullptr;
}

}  // namespace odec::runtime
