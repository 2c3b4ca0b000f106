// BDF of orders 1 to 5 in backward differences on an even grid, which is resampled when the step changes
// (Shampine and Reichelt, SIAM J. Sci. Comput. 18, 1997). With ∇ʲ the differences of x, order k solves
// Σ_{j=1..k} ∇ʲx / j = h f.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/solvers/implicit_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int max_order = 5;
constexpr std::array<double, max_order + 1> harmonic{0, 1, 3.0 / 2, 11.0 / 6, 25.0 / 12, 137.0 / 60};
using Square = std::array<std::array<double, max_order + 1>, max_order + 1>;

/// Row j is ∇ʲx.
struct Differences {
    double* rows;
    std::size_t n;

    double* operator[](int j) const { return rows + static_cast<std::size_t>(j) * n; }
};

/// Calls a loop over the states with the order as a constant, so that it vectorises.
template <class Loop>
[[gnu::always_inline]] inline void with_order(int order, Loop loop) {
    switch (order) {
        case 1: return loop(std::integral_constant<int, 1>());
        case 2: return loop(std::integral_constant<int, 2>());
        case 3: return loop(std::integral_constant<int, 3>());
        case 4: return loop(std::integral_constant<int, 4>());
        default: return loop(std::integral_constant<int, max_order>());
    }
}

[[gnu::always_inline]] inline void predict(Differences d, int order, double* __restrict predicted,
                                           double* __restrict known) {
    with_order(order, [&](auto k) __attribute__((always_inline)) {
#pragma clang loop vectorize(assume_safety)
        for (std::size_t i = 0; i < d.n; ++i) {
            double sum = 0;
            double weighted = 0;
            for (int j = k; j > 0; --j) {
                sum += d[j][i];
                weighted += (1 - harmonic[j] / harmonic[k]) * d[j][i];
            }
            predicted[i] = d[0][i] + sum;
            known[i] = d[0][i] + weighted;
        }
    });
}

/// `correction` is the new point's difference of order k + 1.
[[gnu::always_inline]] inline void advance(Differences d, int order, const double* correction) {
    with_order(order, [&](auto k) __attribute__((always_inline)) {
#pragma clang loop vectorize(assume_safety)
        for (std::size_t i = 0; i < d.n; ++i) {
            double sum = correction[i];
            if (k < max_order) d[k + 2][i] = sum - d[k + 1][i];
            d[k + 1][i] = sum;
            for (int j = k; j >= 0; --j) sum = d[j][i] += sum;
        }
    });
}

[[gnu::always_inline]] inline void transform(Differences d, int order, const Square matrix) {
    with_order(order, [&](auto k) __attribute__((always_inline)) {
#pragma clang loop vectorize(assume_safety)
        for (std::size_t i = 0; i < d.n; ++i) {
            for (int m = 1; m <= k; ++m) {
                double sum = 0;
                for (int j = k; j >= m; --j) sum += matrix[m][j] * d[j][i];
                d[m][i] = sum;
            }
        }
    });
}

/// The weights of the differences in the polynomial, s steps after the newest point.
std::array<double, max_order + 1> newton_basis(double s) {
    std::array<double, max_order + 1> basis{1};
    for (int j = 1; j <= max_order; ++j) basis[j] = basis[j - 1] * (s + j - 1) / j;
    return basis;
}

/// Row m gives ∇ᵐ on a grid `ratio` times as wide.
Square resampling(double ratio) {
    Square rows;
    for (int m = 0; m <= max_order; ++m) rows[m] = newton_basis(-m * ratio);
    for (int level = 1; level <= max_order; ++level) {
        for (int m = max_order; m >= level; --m) {
            for (int j = 0; j <= max_order; ++j) rows[m][j] = rows[m - 1][j] - rows[m][j];
        }
    }
    return rows;
}

class Bdf final : public Engine {
public:
    Bdf(Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          solver_(problem, true),
          storage_((max_order + 2) * n_),
          d_{storage_.data(), n_},
          predicted_(n_),
          known_(n_),
          x_(n_),
          weights_(n_) {}

    Verdict attempt(double t, double& h) override {
        if (!goes_on_from_pending() && state_ != d_[0]) begin(t, before_.data(), h);
        order_ = next_order_;
        if (h != step_) {
            dispatch<transform>(d_, order_, resampling(h / step_));
            step_ = h;
            even_steps_ = 0;
        }
        dispatch<predict>(d_, order_, predicted_.data(), known_.data());
        tolerance_.weights(predicted_.data(), weights_.data());
        const ImplicitSolver::Equation equation{t + h, h / harmonic[order_], known_.data(), weights_.data(),
                                                0.05 * (order_ + 1)};
        if (!solver_.solve(equation, predicted_.data(), x_.data()) || !problem_.admits(t + h, x_.data())) {
            return reject(h, infinity);
        }
        add_scaled(x_.data(), -1, predicted_.data(), n_);
        const double error = error_of(order_, x_.data());
        if (!(error <= 1)) return reject(h, error);
        before_.assign(d_[0], d_[0] + n_);
        dispatch<advance>(d_, order_, x_.data());
        failures_ = 0;
        choose_next(error);
        return accept(before_.data(), d_[0]);
    }

    void describe(Segment& segment) override {
        segment.reshape(order_);
        double scale = 1;
        for (int j = 0; j <= order_; scale /= ++j) {
            segment.set_node(j, 1 - j);
            for (std::size_t i = 0; i < n_; ++i) segment.coefficient(j)[i] = scale * d_[j][i];
        }
    }

    [[nodiscard]] int starting_order() const override { return 1; }

private:
    void begin(double t, const double* x, double step) override {
        std::ranges::fill(storage_, 0.0);
        std::copy_n(x, n_, d_[0]);
        problem_.rates(t, x, x_.data());
        add_scaled(d_[1], step, x_.data(), n_);
        state_ = d_[0];
        step_ = step;
        next_order_ = 1;
        even_steps_ = failures_ = 0;
        solver_.reset();
    }

    [[nodiscard]] double error_of(int order, const double* difference) const {
        return weighted_norm(difference, weights_.data(), n_) / (order + 1);
    }

    Verdict reject(double h, double error) {
        proposal_ = std::abs(h) * retry_factor(error, order_);
        if (++failures_ >= 2) next_order_ = std::max(order_ - 1, 1);
        return rejection(error);
    }

    /// The differences above the order mean nothing until the grid has been even for that long.
    void choose_next(double error) {
        constexpr double safety = 0.78;
        double factor = safety * ideal_factor(error, order_);
        proposal_ = std::abs(step_);
        if (++even_steps_ <= order_ && factor > 0.85) return;
        for (const int other : {order_ - 1, order_ + 1}) {
            if (other < 1 || other > max_order || even_steps_ <= order_) continue;
            const double gain = 0.97 * safety * ideal_factor(error_of(other, d_[other + 1]), other);
            if (gain > factor) next_order_ = other;
            factor = std::max(factor, gain);
        }
        if (next_order_ != order_) even_steps_ = 0;
        // A change costs a factorisation.
        if (factor > 1.2 || factor < 0.92) proposal_ *= std::min(factor, 10.0);
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    ImplicitSolver solver_;
    Vector storage_;
    Differences d_;
    Vector predicted_, known_, x_, weights_, before_;
    double step_ = 0;
    int order_ = 1;
    int next_order_ = 1;
    int even_steps_ = 0;
    int failures_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_bdf(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Bdf>(problem, tolerance);
}

}  // namespace odec::runtime
