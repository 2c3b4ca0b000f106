// ESIMM at a fixed step. Order 2 is one basic step.
#include "runtime/formulas/esimm.hpp"

#include "runtime/schemes/scheme.hpp"
#include "runtime/schemes/tables.hpp"
#include "runtime/solvers/basic_steps.hpp"

namespace odec::runtime {
namespace {

class EsimmScheme final : public Scheme {
public:
    EsimmScheme(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : tolerance_(tolerance),
          n_(problem.size),
          order_(plan.method.digit),
          basic_order_(plan.basic_order),
          is_full_(plan.method.family == Family::EsimmFull),
          steps_(plan, problem, tolerance, order_ - 1, true),
          cubic_(problem),
          sample_(basic_order_ > 2 ? 2 * n_ : 0) {
        needs_ = {.points = order_ - 1, .capacity = std::max(order_ + 1, 4)};
        if (plan.base == Base::Cd) needs_.loop = fixed_scheme<double>(plan);
    }

    void reset() override { steps_.reset(); }

    bool step(const History& past, double t, double h) override { return step_from(past, 1, order_, t, h, past.x(0)); }

    void prepare() override { steps_.prepare(); }

    /// A polynomial through the points that are kept would fall far short of a composition's order.
    void describe(const History& past, Segment& segment) override {
        bool is_sampled = basic_order_ > 2;
        if (is_sampled) {
            // A loop of steps may leave one point too few.
            const int order = std::min(order_, past.count());
            sample_step(past, tolerance_, sample_.data(), &sample_[n_], segment, [&](double h, double* x) {
                is_sampled = step_from(past, 2, order, past.time() - past.last_step(), h, x) && is_sampled;
            });
        }
        if (is_sampled) return;
        past.count() < 4 ? cubic_.describe(past, segment) : past.describe(past.count(), segment);
    }

private:
    /// Point `from` lies at time t.
    bool step_from(const History& past, int from, int order, double t, double h, double* out) {
        const Weights<double> nodes = past.nodes(h, from);
        std::array<double, BasicSteps::max_stages> ages{};
        for (int i = 1; i < order; ++i) ages[i - 1] = -(nodes[i] + 1) * h;
        steps_.set_starts(t, ages.data());
        for (int i = 1; i < order; ++i) {
            steps_.set_step(i - 1, -nodes[i] * h);
            if (!steps_.take(i - 1, past.x(from + i - 1))) return false;
        }
        is_full_ ? cascade(order, nodes, out) : combine(order, nodes, out);
        return true;
    }

    void combine(int order, const Weights<double>& nodes, double* out) const {
        const Weights<double> k = esimm_weights<double>(order, nodes, basic_order_);
        std::copy_n(steps_.end(0), n_, out);
        for (int i = 2; i < order; ++i) add_difference(out, k[i], steps_.end(i - 1), steps_.end(0), n_);
    }

    void cascade(int order, const Weights<double>& nodes, double* out) const {
        const auto table = esimm_cascade_table<double>(order, nodes, basic_order_);
        std::array<double, max_esimm_order> changes{};
        for (std::size_t i = 0; i < n_; ++i) {
            for (int s = 0; s < order - 1; ++s) changes[s] = steps_.end(s)[i] - steps_.end(0)[i];
            out[i] = steps_.end(0)[i] + esimm_cascade<double, double>(table, changes);
        }
    }

    const Tolerance& tolerance_;
    std::size_t n_;
    int order_, basic_order_;
    bool is_full_;
    BasicSteps steps_;
    CubicOutput cubic_;
    Vector sample_;
};

}  // namespace

std::unique_ptr<Scheme> make_esimm_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<EsimmScheme>(plan, problem, tolerance);
}

}  // namespace odec::runtime
