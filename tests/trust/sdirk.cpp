#include "tests/trust/sdirk.hpp"

#include <Eigen/LU>

namespace trust {
namespace {

using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, max_states>;
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_states, max_states>;

constexpr int stages = 5;
constexpr double gamma = 0.25;
constexpr double nodes[stages]{0.25, 0.75, 0.55, 0.5, 1};
constexpr double couplings[stages][stages - 1]{{},
                                               {0.5},
                                               {17.0 / 50, -1.0 / 25},
                                               {371.0 / 1360, -137.0 / 2720, 15.0 / 544},
                                               {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12}};
constexpr double error_weights[stages]{-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 0.25};
// A state below this is 0.
constexpr double tiny = 1e-40;

class Stages {
public:
    Stages(const Rates& rates, double step, double tolerance) : rates_(rates), step_(step), tolerance_(tolerance) {}

    /// Solves y = known + γ h f(t, y), from y.
    bool solve(double t, const Vector& known, Vector& y) {
        constexpr int max_iterations = 40;
        double before = HUGE_VAL;
        for (int iteration = 0; iteration < max_iterations; ++iteration) {
            const Vector f = at(t, y);
            if (is_stale_) factor(t, y, f);
            // A step that is this long beside a growing mode would damp it.
            if (damps_growth_) return false;
            const Vector residual = known + gamma * step_ * f - y;
            const Vector change = lu.solve(residual);
            const double size = (change.array().abs() / (y.array().abs() + 1e-5)).maxCoeff();
            bool is_held = false;
            for (Eigen::Index i = 0; i < y.size(); ++i) {
                // Under a root, Newton's method overshoots 0 from above, and converges from below.
                const bool overshoots = y[i] > tiny && y[i] + change[i] < 0 && known[i] > 0;
                y[i] = overshoots ? y[i] / 64 : y[i] + change[i];
                is_held = is_held || (overshoots && y[i] > 1e-5 * tolerance_);
            }
            if (!is_held && size < 0.01 * tolerance_ && (is_stale_ || size < before / 4) && iteration > 0) return true;
            if (size == 0) return true;
            is_stale_ = is_held || size > before / 10;
            before = size;
        }
        return false;
    }

    Eigen::PartialPivLU<Matrix> lu;

private:
    [[nodiscard]] Vector at(double t, const Vector& y) const {
        State point{};
        State out{};
        std::copy_n(y.data(), y.size(), point.begin());
        rates_(point, out, t);
        return Eigen::Map<const Vector>(out.data(), y.size());
    }

    void factor(double t, const Vector& y, const Vector& f) {
        Matrix matrix = Matrix::Identity(y.size(), y.size());
        for (Eigen::Index j = 0; j < y.size(); ++j) {
            Vector nudged = y;
            nudged[j] += 1e-7 * std::abs(y[j]) + 1e-18;
            matrix.col(j) -= gamma * step_ * (at(t, nudged) - f) / (nudged[j] - y[j]);
        }
        lu.compute(matrix);
        is_stale_ = false;
        damps_growth_ = lu.determinant() < 0;
    }

    const Rates& rates_;
    double step_, tolerance_;
    bool is_stale_ = true;
    bool damps_growth_ = false;
};

}  // namespace

void sdirk_step(const Rates& rates, std::size_t n, const State& x, double t, double h, double tolerance, State& next,
                State& error) {
    const auto size = static_cast<Eigen::Index>(n);
    const Vector start = Eigen::Map<const Vector>(x.data(), size);
    Stages solver(rates, h, tolerance);
    std::array<Vector, stages> changes;
    Vector y = start;
    Vector estimate = Vector::Zero(size);
    next = x;
    error.fill(HUGE_VAL);
    for (int s = 0; s < stages; ++s) {
        Vector known = start;
        for (int j = 0; j < s; ++j) known += couplings[s][j] * changes[j];
        if (!solver.solve(t + nodes[s] * h, known, y)) return;
        changes[s] = (y - known) / gamma;
        estimate += error_weights[s] * changes[s];
    }
    Eigen::Map<Vector>(next.data(), size) = y;
    Eigen::Map<Vector>(error.data(), size) = solver.lu.solve(estimate);
}

}  // namespace trust
