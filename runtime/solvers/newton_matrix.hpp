// The matrix of Newton's method, (1 + iω) M − γ J, with the solver that suits it. M is I but for the constraints.
#pragma once

#include "runtime/linear/gmres.hpp"
#include "runtime/solvers/linearisation.hpp"

namespace odec::runtime {

/// A complex system is solved as a real one of twice the size, with each unknown's two parts side by side. Its vectors
/// and weights are of that size. The tangents of each direction share the matrix of the model's own states.
class NewtonMatrix final : private LinearOperator {
public:
    explicit NewtonMatrix(Linearisation& jacobian, bool is_complex = false);
    NewtonMatrix(const NewtonMatrix&) = delete;
    NewtonMatrix& operator=(const NewtonMatrix&) = delete;
    ~NewtonMatrix() override = default;

    void reset();
    /// Makes the solver now, and one that never allocates unless the matrix is large.
    void prepare();
    /// False if it is singular. The Jacobian must stay as it is until the last solve().
    bool factor(double gamma, const double* weights, double omega = 0);
    /// For all the states. False if an iteration did not converge.
    bool solve(double* x, const Accuracy& accuracy) {
        return solve_block(x, accuracy) && (jacobian_.directions() == 0 || solve_tangents(x, accuracy));
    }
    /// For the own states, or the tangents of one direction.
    bool solve_block(double* x, const Accuracy& accuracy) {
        return has_matrix_ ? solver_->solve(x, accuracy) : solve_by_products(x, accuracy);
    }
    /// For a real matrix, and the tangents as the rows of a TangentField. The weights are those of all the states.
    bool solve_rows(double* rows, std::size_t width, const Accuracy& accuracy);
    /// Whether new factors cost less than one more solution for all the tangents.
    [[nodiscard]] bool is_quick_to_factor() const {
        return has_matrix_ && solver_->cost.factor < 4 * solver_->cost.solve;
    }

private:
    bool solve_tangents(double* x, const Accuracy& accuracy);
    void prepare_products();
    void make_solver(const Pattern& pattern, Allocating allocating);
    bool solve_by_products(double* x, const Accuracy& accuracy);
    void double_pattern(const Pattern& pattern);
    void multiply(const double* x, double* out) override;
    void precondition(double* x) override;

    Linearisation& jacobian_;
    std::size_t n_, parts_;
    bool has_matrix_ = false;
    double gamma_ = 0;
    double omega_ = 0;
    Vector column_;

    Pattern doubled_;
    std::vector<int> sources_;  // For each of its entries, that of J; or −1 or −2, above or below the diagonal.
    Vector doubled_entries_;
    std::unique_ptr<LinearSolver> solver_;

    // Without a matrix.
    std::unique_ptr<Gmres> gmres_;
    Vector inverse_diagonal_, direction_, product_;
};

}  // namespace odec::runtime
