#include "analysis/fit/axes.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace odec::fit {

Axes::Axes(const std::vector<double>& curvature, std::size_t count) : lengths(count) {
    if (count == 0) return;
    const auto n = static_cast<Eigen::Index>(count);
    Eigen::MatrixXd scaled = Eigen::Map<const Eigen::MatrixXd>(curvature.data(), n, n);
    for (Eigen::Index j = 0; j < n; ++j) {
        lengths[j] = std::sqrt(curvature[j * count + j]);
        const double factor = lengths[j] > 0 ? 1 / lengths[j] : 0;
        scaled.row(j) *= factor;
        scaled.col(j) *= factor;
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(scaled);
    curvatures.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
    vectors.assign(solver.eigenvectors().data(), solver.eigenvectors().data() + n * n);
}

double Axes::along(std::size_t axis, const std::vector<double>& gradient) const {
    double sum = 0;
    for (std::size_t j = 0; j < size(); ++j) {
        if (lengths[j] > 0) sum += component(axis, j) * gradient[j] / lengths[j];
    }
    return sum;
}

}  // namespace odec::fit
