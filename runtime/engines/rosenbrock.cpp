// Step control around the compiled Rodas5P step of compiler/steps/rosenbrock.cpp.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/formulas/rodas.hpp"

namespace odec::runtime {
namespace {

class Rosenbrock final : public Engine {
public:
    Rosenbrock(Problem& problem, const Tolerance& tolerance, Kernel& step)
        : problem_(problem),
          tolerance_(tolerance),
          step_(step),
          n_(problem.size),
          now_(4 * n_ + 1),
          other_(4 * n_ + 1) {}

    Verdict attempt(double t, double& h) override {
        const std::array clock{t, h, tolerance_.relative()};
        step_(clock.data(), now_.data(), tolerance_.absolute(), other_.data());
        problem_.stats.rhs_evals += rodas::stages + 1;
        ++problem_.stats.jacobian_evals;
        double error = other_[4 * n_];
        if (error <= 1 && problem_.info.has_branch_points && !problem_.admits(t + h, other_.data())) error = infinity;
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error);
            return rejection(error);
        }
        proposal_ = control_.after_success(h, error);
        now_.swap(other_);
        state_ = now_.data();
        return Verdict::Accepted;
    }

    void interpolate(double fraction, double* out) override {
        for (std::size_t i = 0; i < n_; ++i) {
            out[i] = other_[i] + rodas::dense_change(fraction, now_[i] - other_[i], now_[n_ + i], now_[2 * n_ + i],
                                                     now_[3 * n_ + i]);
        }
    }

    [[nodiscard]] int starting_order() const override { return rodas::estimate_order; }

private:
    void begin(double, const double* x, double) override {
        std::copy_n(x, n_, now_.begin());
        state_ = now_.data();
        control_.reset();
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel& step_;
    std::size_t n_;
    Vector now_, other_;  // The kernel's results for the last step, and for the one before.
    PredictiveControl control_{rodas::estimate_order};
};

}  // namespace

std::unique_ptr<Engine> make_rosenbrock(Problem& problem, const Tolerance& tolerance) {
    Kernel* step = problem.find_kernel({.kind = KernelKind::Rosenbrock});
    return step != nullptr ? std::make_unique<Rosenbrock>(problem, tolerance, *step) : nullptr;
}

}  // namespace odec::runtime
