// The Jacobian of the model's own states at one point: as a sparse matrix, or only as products while the matrix would
// cost more to make.
#pragma once

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

class Linearisation {
public:
    /// How it takes the constraints: as they stand, for a mass matrix, or by the rates of the unknowns.
    enum class Form : std::uint8_t { Residuals, Rates };

    explicit Linearisation(Problem& problem, Form form = Form::Residuals);

    void reset();
    /// Takes the matrix for good, if it is to be had.
    void prepare();
    void evaluate(double t, const double* x);
    [[nodiscard]] std::size_t states() const { return n_; }
    /// So many of the last states have no mass.
    [[nodiscard]] std::size_t constraints() const { return constraints_; }
    [[nodiscard]] std::size_t directions() const { return problem_.info.directions; }
    /// Gives the change in the rates of the tangents that a change of the own states makes. It lasts until the next
    /// call.
    const double* couple(const double* change);

    /// Null if there is no matrix at this point. Shared sums follow the states, as algebraic unknowns.
    [[nodiscard]] const Pattern* pattern() const {
        return matrix_ != nullptr ? matrix_->compiled().patterns.data() : nullptr;
    }
    /// Without a matrix, an estimate of the diagonal.
    [[nodiscard]] const Vector& entries() const { return entries_; }

    /// These two are for when there is no matrix.
    void multiply(const double* direction, double* out);
    /// Hard or failed solutions are a reason to make the matrix after all.
    void count_solution(int iterations, bool has_converged);

private:
    void probe_diagonal();

    Problem& problem_;
    std::size_t n_, constraints_;
    Kernel* matrix_;
    Kernel* product_;
    int wasted_products_ = 0;
    double t_ = 0;
    Vector entries_, x_, probe_, image_, coupled_;
};

}  // namespace odec::runtime
