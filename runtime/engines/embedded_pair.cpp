#include "runtime/engines/embedded_pair.hpp"

#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/embedded_pairs.hpp"

namespace odec::runtime {
namespace {

using Row = EmbeddedPair::Row;

// It is measured in tolerances. A smaller error would make the next step no longer.
constexpr double least_error = 1e-5;
// The largest error so far is rounded up by this factor, so that few states pass it and need a division.
constexpr double error_slack = 1.1;

/// The arrays of one step, each padded to whole quads. The stages write its polynomial as they go, in Newton's form on
/// the nodes 0, 1, 0 and 1. Term 0 is the step's start.
struct Step {
    double h;
    double* terms;
    double* next;
    double* rates;
    std::size_t stride;

    [[nodiscard, gnu::always_inline]] Quad& term(int j, std::size_t i) const { return quad_at(terms + j * stride + i); }
    [[nodiscard, gnu::always_inline]] Quad rate(int stage, std::size_t i) const {
        return quad_at(rates + stage * stride + i);
    }
    /// h Σ weights[j] rates[j]. The weights are constants, so those that are 0 cost nothing.
    [[nodiscard, gnu::always_inline]] Quad sum(const Row& weights, std::size_t i) const {
        Quad total = -Quad{};
#pragma GCC unroll 7
        for (int j = 0; j < EmbeddedPair::max_stages; ++j) {
            if (weights[j] != 0) total += (h * weights[j]) * rate(j, i);
        }
        return total;
    }
};

template <const EmbeddedPair& Pair, int Stage = 1>
[[gnu::always_inline]] inline void evaluate_stages(Problem* problem, double t, const Step* arrays) {
    const Step step = *arrays;
    for (std::size_t i = 0; i < step.stride; i += 4) {
        const Quad change = step.sum(Pair.a[Stage], i);
        if constexpr (Stage + 1 == Pair.stages) {
            step.term(2, i) = change - step.h * step.rate(0, i);
            step.term(1, i) = change;
        }
        quad_at(step.next + i) = step.term(0, i) + change;
    }
    problem->rates(t + Pair.c[Stage] * step.h, step.next, step.rates + Stage * step.stride);
    if constexpr (Stage + 1 < Pair.stages) evaluate_stages<Pair, Stage + 1>(problem, t, arrays);
}

/// Writes the last terms, and gives the error in tolerances. That is not finite if a value of the step is not.
template <const EmbeddedPair& Pair>
[[gnu::always_inline]] inline double finish(const Tolerance* tolerance, const Step* arrays, std::size_t n) {
    constexpr double fraction = Pair.error == Row{} ? 1.0 / 8 : 1;
    const Step step = *arrays;
    const double* absolute = tolerance->absolute();
    const double relative = tolerance->relative();
    double bar = least_error / fraction;
    for (std::size_t i = 0; i < n; i += 4) {
        const Quad whole = step.term(1, i);
        const Quad twist = step.h * step.rate(Pair.stages - 1, i) - whole - step.term(2, i);
        Quad error = magnitude(Pair.error == Row{} ? twist : step.sum(Pair.error, i));
        if constexpr (Pair.error == Row{}) error = larger(magnitude(whole - step.h * step.rate(1, i)), error);
        if constexpr (Pair.bulge != Row{}) step.term(4, i) = step.sum(Pair.bulge, i);
        step.term(3, i) = twist;
        const Quad size = larger(magnitude(step.term(0, i)), magnitude(quad_at(step.next + i)));
        const Quad allowed = load_first(absolute + i, n - i) + relative * size;
        const auto passes = error < bar * allowed;
        if ((passes[0] & passes[1] & passes[2] & passes[3]) != 0) [[likely]]
            continue;
        LargestOfQuads ratio;
        ratio.add(error / allowed);
        if (!(ratio.value() < infinity)) return ratio.value();
        bar = std::max(bar, error_slack * ratio.value());
    }
    return fraction * bar;
}

template <const EmbeddedPair& Pair>
class PairEngine final : public LoopingEngine<PairEngine<Pair>> {
    using Engine::goes_on_from_candidate, Engine::pass, Engine::proposal_, Engine::start_;

public:
    PairEngine(std::string_view name, Problem& problem, const Tolerance& tolerance)
        : LoopingEngine<PairEngine>(name, problem.info),
          problem_(problem),
          tolerance_(tolerance),
          terms_(problem.size),
          next_(problem.size),
          rates_(problem.size, Pair.stages) {}

    Attempt try_step(double t, double& h) {
        const std::size_t n = problem_.size;
        if (goes_on_from_candidate()) std::copy_n(&rates_[(Pair.stages - 1) * next_.size()], n, rates_.begin());
        start_from(start_);
        const Step step{h, terms_.coefficient(0), next_.data(), rates_.data(), next_.size()};
        dispatch<evaluate_stages<Pair>>(&problem_, t, &step);
        const double error = dispatch<finish<Pair>>(&tolerance_, &step, n);
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error, Pair.estimate_order);
            return failure_by(error);
        }
        // A step that a breakpoint has cut short says little of longer ones.
        const double wanted = control_.after_success(h, error, Pair.estimate_order);
        proposal_ = wanted >= max_growth * std::abs(h) ? std::max(wanted, proposal_) : wanted;
        return pass(next_.data());
    }

    /// The two exchange their memory. The step's start then lies in the other's, which lasts until the next attempt.
    void describe(Segment& segment) override {
        terms_.start = segment.start;
        terms_.step = segment.step;
        for (const int j : {1, 3}) terms_.set_node(j, 1);
        std::swap(terms_, segment);
    }

    [[nodiscard]] int starting_order() const override { return Pair.estimate_order; }
    [[nodiscard]] double stability_limit() const override { return Pair.stability_limit; }

private:
    static constexpr double max_growth = 6;

    void start_from(const double* x) {
        terms_.reshape(Pair.bulge != Row{} ? 4 : 3);
        double* first = terms_.coefficient(0);
        if (x != first) std::copy_n(x, problem_.size, first);
        std::fill(first + problem_.size, first + next_.size(), 0.0);
        start_ = first;
    }

    void begin(double t, const double* x, double) override {
        start_from(x);
        problem_.rates(t, x, rates_.data());
        control_.reset();
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    Segment terms_;
    PaddedVector next_, rates_;
    PredictiveControl control_{{.safety = 0.85, .max_growth = max_growth}, max_growth};
};

}  // namespace

std::unique_ptr<Engine> make_bogacki_shampine(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<PairEngine<bogacki_shampine>>("bogacki-shampine", problem, tolerance);
}

std::unique_ptr<Engine> make_dormand_prince(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<PairEngine<dormand_prince>>("dormand-prince", problem, tolerance);
}

}  // namespace odec::runtime
