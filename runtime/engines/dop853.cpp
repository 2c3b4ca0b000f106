// Dormand and Prince's explicit Runge-Kutta method of order 8, with Hairer's error estimate and dense output.
#include "runtime/formulas/dop853.hpp"

#include <span>

#include "runtime/control.hpp"
#include "runtime/engines/engine.hpp"

namespace odec::runtime {
namespace {

/// out = base + h Σ weights[j] stages[j], a block of states at a time, so that the sums stay in registers.
[[gnu::always_inline]] inline void combine(const double* base, double h, const double* weights, int count,
                                           const double* stages, std::size_t stride, double* __restrict out) {
    using Lanes [[gnu::vector_size(32), gnu::aligned(8)]] = double;
    for (std::size_t i = 0; i < stride; i += 4) {
        Lanes sum{};
        for (int j = 0; j < count; ++j) {
            if (weights[j] != 0) sum += weights[j] * *reinterpret_cast<const Lanes*>(stages + j * stride + i);
        }
        sum *= h;
        if (base != nullptr) sum += *reinterpret_cast<const Lanes*>(base + i);
        *reinterpret_cast<Lanes*>(out + i) = sum;
    }
}

class Dop853 final : public Engine {
public:
    Dop853(Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          stride_((n_ + 3) / 4 * 4),
          stages_(dop853::dense_stages * stride_),
          x_(stride_),
          other_(stride_),
          work_(stride_) {}

    Verdict attempt(double t, double& h) override {
        if (has_stepped_) std::copy_n(stage(dop853::stages), n_, stage(0));
        has_stepped_ = false;
        for (int s = 1; s <= dop853::stages; ++s) evaluate_stage(s, t, h, x_.data(), other_.data());
        const double fifth = norm_of(dop853::error5, h);
        const double third = norm_of(dop853::error3, h);
        double error = fifth == 0 ? 0 : fifth / std::sqrt(1 + 0.01 * (third / fifth) * (third / fifth));
        if (!all_finite(stage(dop853::stages), n_)) error = infinity;
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error);
            return rejection(error);
        }
        proposal_ = control_.after_success(h, error);
        x_.swap(other_);
        state_ = x_.data();
        start_ = t;
        step_ = h;
        has_stepped_ = true;
        has_dense_ = false;
        return Verdict::Accepted;
    }

    void interpolate(double fraction, double* out) override {
        if (!has_dense_) prepare_dense();
        const double rest = 1 - fraction;
        const double* last = stage(dop853::stages);
        for (std::size_t i = 0; i < n_; ++i) {
            const auto d = [&](std::size_t row) { return dense_[row * stride_ + i]; };
            const double whole = x_[i] - other_[i];
            const double bend = step_ * stages_[i] - whole;
            const double twist = whole - step_ * last[i] - bend;
            // The extra stages may fall outside the domain of f, which leaves the cubic.
            const double high = finite_or_zero(d(0) + fraction * (d(1) + rest * (d(2) + fraction * d(3))));
            out[i] = other_[i] + fraction * (whole + rest * (bend + fraction * (twist + rest * high)));
        }
    }

    [[nodiscard]] int starting_order() const override { return 7; }
    [[nodiscard]] double stability_limit() const override { return 6.1; }

private:
    void begin(double t, const double* x, double) override {
        std::copy_n(x, n_, x_.begin());
        state_ = x_.data();
        problem_.rates(t, x, stage(0));
        has_stepped_ = false;
        control_.reset();
    }

    double* stage(int s) { return &stages_[static_cast<std::size_t>(s) * stride_]; }

    void evaluate_stage(int s, double t, double h, const double* from, double* point) {
        widely<combine>(from, h, dop853::a[s].data(), s, stages_.data(), stride_, point);
        problem_.rates(t + dop853::c[s] * h, point, stage(s));
    }

    double norm_of(const dop853::Row& weights, double h) {
        widely<combine>(nullptr, h, weights.data(), dop853::stages, stages_.data(), stride_, work_.data());
        return tolerance_.norm(work_.data(), x_.data(), other_.data());
    }

    void prepare_dense() {
        for (int s = dop853::stages + 1; s < dop853::dense_stages; ++s)
            evaluate_stage(s, start_, step_, other_.data(), work_.data());
        dense_.resize(dop853::dense.size() * stride_);
        for (std::size_t row = 0; row < dop853::dense.size(); ++row) {
            widely<combine>(nullptr, step_, dop853::dense[row].data(), dop853::dense_stages, stages_.data(), stride_,
                            &dense_[row * stride_]);
        }
        has_dense_ = true;
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_, stride_;
    Vector stages_, x_, other_, work_, dense_;
    double start_ = 0;
    double step_ = 0;
    bool has_stepped_ = false;
    bool has_dense_ = false;
    PredictiveControl control_{7, 0.85};
};

}  // namespace

std::unique_ptr<Engine> make_dop853(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Dop853>(problem, tolerance);
}

}  // namespace odec::runtime
