// Vectors, matrices and linear equations.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

namespace odec::equilibria {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Sparse = Eigen::SparseMatrix<double>;
using Entries = std::vector<Eigen::Triplet<double>>;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

Sparse assemble(Index rows, Index columns, const Entries& entries);
Entries entries_of(const Sparse& matrix);
/// |v| / sizes, with 0 where a size is 0.
Vector relative(const Vector& v, const Vector& sizes);
/// Numbers from −1 to 1 with no pattern, the same at each call.
Vector scattered(Index size, unsigned seed);

class Lu {
public:
    /// `sizes` are those of the unknowns, or 0 where they are not known. They guide the pivoting.
    Lu(const Sparse& matrix, const Vector& sizes);
    Lu(const Lu&) = delete;
    Lu& operator=(const Lu&) = delete;
    ~Lu();

    /// Nothing if the matrix is singular, or if anything is not finite.
    [[nodiscard]] std::optional<Vector> solve(const Vector& right) const;
    /// How far errors of these sizes in the right side move each unknown.
    [[nodiscard]] std::optional<Vector> spread(const Vector& errors) const;

private:
    struct Factors;
    Vector row_scales_;
    Sparse scaled_;
    std::unique_ptr<Factors> factors_;
};

}  // namespace odec::equilibria
