// The choice of a solver, by its predicted cost.
#include "runtime/linear/solver.hpp"

#include <algorithm>
#include <new>

#include "runtime/linear/klu.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

// About as many for BDF, over several steps, as for one step of a Rosenbrock method.
constexpr double solves_per_factor = 10;
constexpr double usual_iterations = 5;
// The dense LU cannot be interrupted, so it is given no more than about two seconds' work.
constexpr double longest_uninterrupted = 2e9;
// Factors that are larger, at 12 bytes an entry, are made only where there is no other way.
constexpr double max_factor_entries = 4e7;
// Up to this many unknowns, the dense LU is quick enough for a host that must not allocate.
constexpr std::size_t most_dense_unknowns = 100;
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

Choice dense_choice(const Pattern& pattern, const double* mass = nullptr) {
    const double n = size_of(pattern);
    const LinearCost cost{n * n * (0.08 * n + 4) + 150, n * (0.4 * n + 10) + 50};
    return cost.factor <= longest_uninterrupted
               ? Choice{[mass](const Pattern& same) { return make_dense_solver(same, mass); }, cost}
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

LinearCost sparse_cost(const Pattern& pattern, double entries, double products) {
    return {0.7 * products + 4 * entries + 20 * size_of(pattern) + 100, 0.7 * entries + 5 * size_of(pattern) + 30};
}

Choice sparse_choice(const Pattern& pattern, double most_entries, const double* mass = nullptr) {
    const SparseAnalysis analysis(pattern);
    if (analysis.entries() > std::max(most_entries, 4 * entries_of(pattern))) return {};
    return {[analysis, mass](const Pattern&) { return analysis.make_solver(mass); },
            sparse_cost(pattern, analysis.entries(), analysis.products())};
}

Choice direct_choice(const Pattern& pattern, double most_entries) {
    Choice best = cheaper(band_choice(pattern, most_entries), dense_choice(pattern));
    const Choice without_fill{{}, sparse_cost(pattern, std::max(entries_of(pattern), size_of(pattern)), 0)};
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

/// The sparse LU takes four right sides for the price of one.
Choice choice_for_rows(const Pattern& pattern, std::size_t right_sides) {
    Choice choice = sparse_choice(pattern, max_factor_entries);
    choice.cost.solve *= 1 + static_cast<double>(in_quads(right_sides)) / 8;
    return choice;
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

std::unique_ptr<LinearSolver> make_chosen(const Choice& choice, const Pattern& pattern, std::size_t states) {
    if (!choice.make) throw std::bad_alloc();
    std::unique_ptr<LinearSolver> solver = choice.make(pattern);
    if (states < pattern.size()) solver = make_augmented_solver(pattern, states, std::move(solver));
    solver->cost = choice.cost;
    return solver;
}

}  // namespace

std::unique_ptr<LinearSolver> make_prepared_solver(const Pattern& pattern, std::size_t states) {
    return pattern.size() <= most_dense_unknowns ? make_chosen(dense_choice(pattern), pattern, states)
                                                 : make_linear_solver(pattern, states);
}

std::unique_ptr<LinearSolver> make_linear_solver(const Pattern& pattern, std::size_t states, Iterating iterating,
                                                 std::size_t right_sides) {
    Choice choice = cheapest(pattern, iterating);
    choice.cost.solve *= static_cast<double>(right_sides);
    if (right_sides > 1) choice = cheaper(std::move(choice), choice_for_rows(pattern, right_sides));
    return make_chosen(choice, pattern, states);
}

std::unique_ptr<LinearSolver> make_pivoting_solver(const Pattern& pattern, const double* mass, Allocating allocating) {
    if (allocating == Allocating::Avoided && pattern.size() <= most_dense_unknowns)
        return make_dense_solver(pattern, mass);
    const Choice choice = cheaper(dense_choice(pattern, mass), sparse_choice(pattern, max_factor_entries, mass));
    return choice.make ? choice.make(pattern) : nullptr;
}

}  // namespace odec::runtime
