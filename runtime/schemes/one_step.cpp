// One-step methods at a fixed step.
#include "runtime/formulas/rk4.hpp"
#include "runtime/schemes/scheme.hpp"

namespace odec::runtime {
namespace {

class Rk4 final : public Scheme {
public:
    explicit Rk4(Problem& problem) : problem_(problem), point_(problem.size), slope_(problem.size), cubic_(problem) {
        needs_.loop = FixedScheme{.kind = FixedScheme::Kind::Rk4};
    }

    bool step(const History& past, double t, double h, Estimate*) override {
        const std::size_t n = problem_.size;
        std::copy_n(past.x(1), n, past.x(0));
        for (std::size_t s = 0; s < rk4::c.size(); ++s) {
            std::copy_n(past.x(1), n, point_.begin());
            add_scaled(point_.data(), rk4::c[s] * h, slope_.data(), n);
            problem_.rates(t + rk4::c[s] * h, point_.data(), slope_.data());
            add_scaled(past.x(0), rk4::b[s] * h, slope_.data(), n);
        }
        return true;
    }

    void describe(const History& past, Segment& segment) override { cubic_.describe(past, segment); }

private:
    Problem& problem_;
    Vector point_, slope_;
    CubicOutput cubic_;
};

/// An engine under a tolerance that every finite step meets.
class Uncontrolled final : public Scheme {
public:
    Uncontrolled(const Plan& plan, Problem& problem)
        : anything_(problem.size, 0, 1e300),
          engine_(plan.method.family == Family::Taylor
                      ? make_taylor(problem, anything_, Tolerance(0, plan.rtol, plan.atol).level())
                      : make_dop853(problem, anything_)) {}

    bool step(const History& past, double t, double h, Estimate*) override {
        double taken = h;
        engine_->start(t, past.x(1), h);
        if (engine_->attempt(t, taken) != Verdict::Accepted || taken != h) return false;
        std::copy_n(engine_->state(), past.size(), past.x(0));
        return true;
    }

    void describe(const History&, Segment& segment) override { engine_->describe(segment); }

private:
    Tolerance anything_;
    std::unique_ptr<Engine> engine_;
};

}  // namespace

std::unique_ptr<Scheme> make_one_step(const Plan& plan, Problem& problem) {
    if (plan.method.family == Family::Rk4) return std::make_unique<Rk4>(problem);
    return std::make_unique<Uncontrolled>(plan, problem);
}

}  // namespace odec::runtime
