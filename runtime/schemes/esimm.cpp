// ESIMM at a fixed step. Order 2 is one basic step.
#include "runtime/formulas/esimm.hpp"

#include "runtime/schemes/scheme.hpp"
#include "runtime/solvers/basic_steps.hpp"

namespace odec::runtime {
namespace {

class EsimmScheme final : public Scheme {
public:
    EsimmScheme(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : n_(problem.size),
          order_(plan.method.digit),
          is_full_(plan.method.family == Family::EsimmFull),
          steps_(plan, problem, tolerance, order_ - 1, true),
          cubic_(problem) {
        needs_ = {.points = order_ - 1, .capacity = std::max(order_ + 1, 4)};
        if (plan.base == Base::Midpoint) return;
        needs_.loop = {.kind = is_full_ ? FixedScheme::Kind::EsimmFull : FixedScheme::Kind::Esimm,
                       .points = order_ - 1};
    }

    void reset() override { steps_.reset(); }

    bool step(const History& past, double t, double h) override {
        const Weights<double> nodes = past.nodes(h);
        std::array<double, BasicSteps::max_stages> ages{};
        for (int i = 1; i < order_; ++i) ages[i - 1] = -(nodes[i] + 1) * h;
        steps_.set_starts(t, ages.data());
        for (int i = 1; i < order_; ++i) {
            steps_.set_step(i - 1, -nodes[i] * h);
            if (!steps_.take(i - 1, past.x(i))) return false;
        }
        is_full_ ? cascade(nodes, past.x(0)) : combine(nodes, past.x(0));
        return true;
    }

    void prepare() override { steps_.prepare(); }

    void describe(const History& past, Segment& segment) override {
        past.count() < 4 ? cubic_.describe(past, segment) : past.describe(past.count(), segment);
    }

private:
    void combine(const Weights<double>& nodes, double* out) const {
        const Weights<double> k = esimm_weights<double>(order_, nodes);
        std::copy_n(steps_.end(0), n_, out);
        for (int i = 2; i < order_; ++i) add_difference(out, k[i], steps_.end(i - 1), steps_.end(0), n_);
    }

    void cascade(const Weights<double>& nodes, double* out) const {
        const auto table = esimm_cascade_table<double>(order_, nodes);
        std::array<double, max_esimm_order> changes{};
        for (std::size_t i = 0; i < n_; ++i) {
            for (int s = 0; s < order_ - 1; ++s) changes[s] = steps_.end(s)[i] - steps_.end(0)[i];
            out[i] = steps_.end(0)[i] + esimm_cascade<double, double>(table, changes);
        }
    }

    std::size_t n_;
    int order_;
    bool is_full_;
    BasicSteps steps_;
    CubicOutput cubic_;
};

}  // namespace

std::unique_ptr<Scheme> make_esimm_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<EsimmScheme>(plan, problem, tolerance);
}

}  // namespace odec::runtime
