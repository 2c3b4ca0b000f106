// Error control for a scheme of fixed order. It starts itself at its lowest order, on short steps.
#include "runtime/engines/control.hpp"
#include "runtime/schemes/scheme.hpp"

namespace odec::runtime {
namespace {

class Multistep final : public Engine {
public:
    Multistep(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          scheme_(make_scheme(plan, problem, tolerance)),
          history_(problem.size, scheme_->needs().capacity, scheme_->needs().rates) {}

    Verdict attempt(double t, double& h) override {
        if (!goes_on_from_pending() && state_ != history_.x(1)) begin(t, state_, h);
        Scheme::Estimate estimate;
        if (!scheme_->step(history_, t, h, &estimate)) estimate.error = infinity;
        if (!(estimate.error <= 1)) {
            proposal_ = scheme_->adjust(history_, holding_.after_failure(h, estimate.error, estimate.order));
            // Points from before a sudden change mislead the formula however short the step.
            if (++failures_ >= 4) history_.keep_newest(1);
            return rejection(estimate.error);
        }
        history_.push(t + h, h);
        scheme_->accepted();
        proposal_ = scheme_->adjust(history_, next_step(h, estimate));
        failures_ = 0;
        return accept(history_.x(2), history_.x(1));
    }

    void describe(Segment& segment) override { scheme_->describe(history_, segment); }
    [[nodiscard]] int starting_order() const override { return scheme_->needs().holds_steps ? 1 : 4; }
    [[nodiscard]] double stability_limit() const override { return scheme_->needs().stability_limit; }

private:
    void begin(double t, const double* x, double) override {
        std::copy_n(x, problem_.size, history_.x(0));
        if (history_.keeps_rates()) problem_.rates(t, x, history_.f(0));
        history_.push(t, 0);
        history_.keep_newest(1);
        state_ = history_.x(1);
        scheme_->reset();
        holding_.reset();
        failures_ = 0;
    }

    double next_step(double h, const Scheme::Estimate& estimate) {
        if (scheme_->needs().holds_steps) return holding_.after_success(h, estimate.error, estimate.order);
        const double most = failures_ > 0 ? 1 : scheme_->needs().points == 1 ? 4 : 2;
        return std::abs(h) * std::min(most, 0.85 * ideal_factor(estimate.error, estimate.order));
    }

    Problem& problem_;
    std::unique_ptr<Scheme> scheme_;
    History history_;
    HoldingControl holding_;
    int failures_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_multistep(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Multistep>(plan, problem, tolerance);
}

}  // namespace odec::runtime
