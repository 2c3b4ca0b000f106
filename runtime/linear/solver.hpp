// Solvers for the matrices of Newton's method. A pattern must outlive its solver.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "runtime/linear/ordering.hpp"

namespace odec::runtime {

/// What an iteration must reach. A factorisation pays no heed to it.
struct Accuracy {
    const double* weights = nullptr;
    double error = 0;            ///< The largest weighted error allowed.
    bool is_persistent = false;  ///< The step cannot be shortened, so any cost is better than failing.
};

/// Predicted times, in about nanoseconds. They follow from counts alone.
struct LinearCost {
    double factor = 0;
    double solve = 0;
};

class LinearSolver {
public:
    virtual ~LinearSolver() = default;
    /// Factors I − scale·A; false if it is singular. An entry of A that is not finite counts as 0: Newton's method
    /// needs only an approximate matrix, and f may be fine where its derivative is not. The entries must stay until the
    /// last solve().
    /// Pivots are compared in the norm that `weights` give, lest a tiny unknown take on the rounding of a large one.
    virtual bool factor(const double* entries, double scale, const double* weights) = 0;
    /// False if an iteration did not converge.
    virtual bool solve(double* x, const Accuracy& accuracy) = 0;
    /// For many right sides at once, with a row of `width` numbers, in whole quads, for each unknown. False, with the
    /// rows as they were, if they have to be solved one by one.
    virtual bool solve_rows(double* /*rows*/, std::size_t /*width*/) { return false; }
    /// Only a pivoting solver knows it, and any other gives 0.
    [[nodiscard]] virtual int sign_of_determinant() const { return 0; }
    /// Forgets what earlier matrices taught it, so that a run does not depend on the one before.
    virtual void reset() {}

    LinearCost cost;  ///< Set by make_linear_solver(), with all the right sides in `solve`.
};

using SolverMaker = std::function<std::unique_ptr<LinearSolver>(const Pattern&)>;

enum class Iterating { Allowed, Never };

/// The dense LU never allocates. It takes the place of a quicker solver that might, unless the matrix is large.
enum class Allocating { Allowed, Avoided };

/// The solver with the least predicted cost. Unknowns past the first `states` are algebraic: see
/// make_augmented_solver().
std::unique_ptr<LinearSolver> make_linear_solver(const Pattern& pattern, std::size_t states,
                                                 Iterating iterating = Iterating::Allowed, std::size_t right_sides = 1);
/// The same, but it avoids allocating.
std::unique_ptr<LinearSolver> make_prepared_solver(const Pattern& pattern, std::size_t states);
/// For a matrix whose diagonal gives poor pivots. Null if it is too large.
/// A diagonal `mass` takes the place of I. It must outlive the solver, and is read at each factor().
std::unique_ptr<LinearSolver> make_pivoting_solver(const Pattern& pattern, const double* mass = nullptr,
                                                   Allocating allocating = Allocating::Allowed);
/// The same for a mass that is 0 in the last `constraints` rows of the `states`, which are not scaled. Any rows past
/// those are as in make_augmented_solver().
std::unique_ptr<LinearSolver> make_mass_solver(const Pattern& pattern, std::size_t constraints, std::size_t states,
                                               Allocating allocating);
inline constexpr const char* too_many_constraints =
    "the constraints are too many to be solved together; past about 2,500 they must be sparse";
/// Turns to a pivoting solver for each matrix that `quick` fails to factor.
std::unique_ptr<LinearSolver> with_pivoting_fallback(const Pattern& pattern, std::unique_ptr<LinearSolver> quick);

std::unique_ptr<LinearSolver> make_dense_solver(const Pattern& pattern, const double* mass = nullptr);
std::unique_ptr<LinearSolver> make_band_solver(const Pattern& pattern, Band band);
/// Only a preconditioner: its solve() is one cycle.
std::unique_ptr<LinearSolver> make_multigrid(const Pattern& pattern);

/// Eliminates the unknowns of `border` last, and leaves the others to a solver for without(pattern, border).
std::unique_ptr<LinearSolver> make_bordered_solver(const Pattern& pattern, std::vector<int> border,
                                                   const SolverMaker& make_core);

/// GMRES, which gives way to a direct solver while it proves dearer than `direct_cost`. `make_direct` may be empty.
std::unique_ptr<LinearSolver> make_iterative_solver(const Pattern& pattern,
                                                    std::unique_ptr<LinearSolver> preconditioner,
                                                    SolverMaker make_direct, LinearCost direct_cost);
/// Of one iteration of that solver.
double iteration_cost(const Pattern& pattern);

/// For a matrix with algebraic unknowns after the states. The row of each gives it as a sum over the unknowns before
/// it, and is not scaled. Right sides and weights are for the states alone.
std::unique_ptr<LinearSolver> make_augmented_solver(const Pattern& pattern, std::size_t states,
                                                    std::unique_ptr<LinearSolver> whole);

}  // namespace odec::runtime
