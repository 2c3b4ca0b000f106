// One-step methods at a fixed step.
#include "runtime/engines/engine.hpp"
#include "runtime/formulas/runge_kutta.hpp"
#include "runtime/schemes/scheme.hpp"
#include "runtime/schemes/tables.hpp"

namespace odec::runtime {
namespace {

class RungeKutta final : public Scheme {
public:
    RungeKutta(const Plan& plan, Problem& problem)
        : method_(plan.method.family == Family::Heun ? heun : rk4),
          problem_(problem),
          point_(problem.size),
          slope_(problem.size),
          cubic_(problem) {
        needs_.loop = fixed_scheme<double>(plan);
    }

    bool step(const History& past, double t, double h) override {
        const std::size_t n = problem_.size;
        std::copy_n(past.x(1), n, past.x(0));
        for (int s = 0; s < method_.stages; ++s) {
            std::copy_n(past.x(1), n, point_.begin());
            add_scaled(point_.data(), method_.c[s] * h, slope_.data(), n);
            problem_.rates(t + method_.c[s] * h, point_.data(), slope_.data());
            add_scaled(past.x(0), method_.b[s] / method_.divisor * h, slope_.data(), n);
        }
        return true;
    }

    void describe(const History& past, Segment& segment) override { cubic_.describe(past, segment); }

private:
    ChainedRungeKutta method_;
    Problem& problem_;
    Vector point_, slope_;
    CubicOutput cubic_;
};

/// An engine under a tolerance that every finite step meets.
class Uncontrolled final : public Scheme {
public:
    Uncontrolled(const Plan& plan, Problem& problem)
        : anything_(problem.size, 0, 1e300), engine_(make_engine(plan, problem)) {
        if (plan.method.family == Family::Taylor && problem.info.has_branch_points) series_.emplace(problem.size);
    }

    bool step(const History& past, double t, double h) override {
        double taken = h;
        engine_->start(t, past.x(1), h);
        if (engine_->attempt(t, taken) != Attempt::Passed || taken != h) return false;
        if (series_ && diverges(*series_, h)) return false;
        std::copy_n(engine_->candidate(), past.size(), past.x(0));
        return true;
    }

    void prepare() override { engine_->prepare(); }

    void describe(const History&, Segment& segment) override { engine_->describe(segment); }

private:
    std::unique_ptr<Engine> make_engine(const Plan& plan, Problem& problem) const {
        switch (plan.method.family) {
            case Family::Taylor: return make_taylor(problem, anything_, Tolerance(0, plan.rtol, plan.atol).level());
            case Family::Rodas5p: return make_rosenbrock(problem, anything_);
            default: return make_dop853(problem, anything_);
        }
    }

    /// As a series does next to a branch point, however short the step is.
    bool diverges(Segment& series, double h) {
        series.step = h;
        engine_->describe(series);
        const auto size = [&](int k) { return largest(series.coefficient(k), series.size()); };
        return size(series.degree()) > std::max({size(series.degree() / 2), size(2), size(1)});
    }

    Tolerance anything_;
    std::unique_ptr<Engine> engine_;
    std::optional<Segment> series_;
};

}  // namespace

std::unique_ptr<Scheme> make_one_step(const Plan& plan, Problem& problem) {
    const Family family = plan.method.family;
    if (family == Family::Heun || family == Family::Rk4) return std::make_unique<RungeKutta>(plan, problem);
    return std::make_unique<Uncontrolled>(plan, problem);
}

}  // namespace odec::runtime
