// GMRES (Saad and Schultz, 1986), preconditioned on the left, in the norm of the tolerance.
#pragma once

#include <array>

#include "runtime/linear/solver.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

class LinearOperator {
public:
    virtual ~LinearOperator() = default;
    virtual void multiply(const double* x, double* out) = 0;
    /// A rough solution, in place. It must be linear.
    virtual void precondition(double* x) = 0;
};

/// The preconditioned residual is close to the error only if the preconditioner is good. The true residual bounds the
/// error of a stable system, but is dear to bring down. So the first solution with each matrix is audited: it goes on
/// until the true residual is small too, which shows by how much the other understated the error.
class Gmres {
public:
    explicit Gmres(std::size_t size);

    void reset() { understatement_ = 1; }
    /// The operator has changed.
    void audit_next() { needs_audit_ = true; }
    /// x holds the right side. False if it did not converge.
    bool solve(LinearOperator& matrix, double* x, const Accuracy& accuracy);
    /// In the last solve().
    [[nodiscard]] int iterations() const { return iterations_; }

private:
    static constexpr int max_basis = 30;
    using Column = std::array<double, max_basis + 1>;

    double* basis(int k) { return &basis_[static_cast<std::size_t>(k) * n_]; }
    bool converge(double* x, double goal);
    double cycle(double* x, double goal);
    double extend(int k, Column& column);
    double true_residual(const double* x);
    void precondition_residual();
    bool audit(double* x, double allowed);

    std::size_t n_;
    LinearOperator* matrix_ = nullptr;
    const double* weights_ = nullptr;
    int iterations_ = 0;
    int max_iterations_ = 0;
    bool needs_audit_ = true;
    double understatement_ = 1;
    double floor_ = 0;                 // Rounding keeps the residual above this.
    std::unique_ptr<double[]> basis_;  // Not cleared, so that the vectors never used take no memory.
    std::array<Column, max_basis> triangle_{};
    Vector right_, sizes_, work_, first_answer_;
    Vector residual_;  // Preconditioned, and in tolerances like the basis.
};

}  // namespace odec::runtime
