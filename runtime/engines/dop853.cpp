// Dormand and Prince's explicit Runge-Kutta method of order 8, with Hairer's error estimate and dense output.
#include "runtime/formulas/dop853.hpp"

#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/problem/argument_sampler.hpp"

namespace odec::runtime {
namespace {

using dop853::estimate_order;
// It is a value of |hλ|.
constexpr double past_the_limit = 1.1 * dop853::limit_of_stability;
// The estimate of order 3 is at least so many times that of order 5 in a state that the step resolves.
constexpr double least_convergence = 20;

template <int Stage>
constexpr dop853::Row row_of_a = dop853::a[Stage];
template <std::size_t Row>
constexpr dop853::Row row_of_dense = dop853::dense[Row];

/// From the point of the last stage, which is at the step's end too, to the result.
constexpr dop853::Row last_correction = [] {
    dop853::Row row{};
    for (std::size_t j = 0; j < row.size(); ++j)
        row[j] = dop853::a[dop853::stages][j] - dop853::a[dop853::stages - 1][j];
    return row;
}();
constexpr dop853::Row last_change_of_rate = [] {
    dop853::Row row{};
    row[dop853::stages] = 1;
    row[dop853::stages - 1] = -1;
    return row;
}();

/// The stages, each padded to whole quads.
struct Stages {
    double* rates;
    std::size_t stride;
};

/// Σ weights[j] stages[j] for one quad of states. The weights are constants, so those that are 0 cost nothing.
template <const dop853::Row& Weights>
[[gnu::always_inline]] inline void sum_quad(Stages stages, std::size_t i, Quad& sum) {
    sum = Quad{};
#pragma GCC unroll 16
    for (std::size_t j = 0; j < Weights.size(); ++j) {
        if (Weights[j] != 0) sum += Weights[j] * *reinterpret_cast<const Quad*>(stages.rates + j * stages.stride + i);
    }
}

/// out = h Σ weights[j] stages[j], plus `base` if there is one.
template <const dop853::Row& Weights>
[[gnu::always_inline]] inline void combine(const double* base, double h, Stages stages, double* out) {
    for (std::size_t i = 0; i < stages.stride; i += 4) {
        Quad sum;
        sum_quad<Weights>(stages, i, sum);
        *reinterpret_cast<Quad*>(out + i) =
            base != nullptr ? *reinterpret_cast<const Quad*>(base + i) + h * sum : h * sum;
    }
}

/// Evaluates the stages from First to Last, and leaves the last one's point in `point`.
template <int First, int Last>
[[gnu::always_inline]] inline void evaluate_stages(Problem* problem, double t, double h, const double* x, Stages stages,
                                                   double* point) {
    combine<row_of_a<First>>(x, h, stages, point);
    problem->rates(t + dop853::c[First] * h, point, stages.rates + First * stages.stride);
    if constexpr (First < Last) evaluate_stages<First + 1, Last>(problem, t, h, x, stages, point);
}

template <std::size_t Row = 0>
[[gnu::always_inline]] inline void combine_dense(double h, Stages stages, double* out) {
    combine<row_of_dense<Row>>(nullptr, Row < 2 ? h : -h, stages, out + Row * stages.stride);
    if constexpr (Row + 1 < dop853::dense.size()) combine_dense<Row + 1>(h, stages, out);
}

/// Each is in tolerances, and is NaN if a value of the step is not finite.
struct Norms {
    double fifth, third, correction, change_of_rate;
    /// The change of rate among the states that, each by itself, seem to be past the limit of stability.
    double unstable_change;
};

[[gnu::always_inline]] inline Norms measure(const Tolerance* tolerance, const double* x, const double* next, double h,
                                            Stages stages) {
    Quad largest[5] = {};
    Quad poison{};
    for (std::size_t i = 0; i < stages.stride; i += 4) {
        Quad sums[4];
        sum_quad<dop853::error5>(stages, i, sums[0]);
        sum_quad<dop853::error3>(stages, i, sums[1]);
        sum_quad<last_correction>(stages, i, sums[2]);
        sum_quad<last_change_of_rate>(stages, i, sums[3]);
        poison += 0 * (quad_at(next + i) + sums[0] + sums[3]);
        const Quad weights = tolerance->weights(i, quad_at(x + i), quad_at(next + i));
#pragma GCC unroll 4
        for (int k = 0; k < 4; ++k) largest[k] = larger(sums[k] = magnitude(h * sums[k] * weights), largest[k]);
        const auto is_unstable = (sums[3] > past_the_limit * sums[2]) & (sums[1] < least_convergence * sums[0]);
        largest[4] = larger(is_unstable ? sums[3] : Quad{}, largest[4]);
    }
    const double nothing = poison[0] + poison[1] + poison[2] + poison[3];
    const auto of = [&](int k) __attribute__((always_inline)) {
        return std::max({largest[k][0], largest[k][1], largest[k][2], largest[k][3]}) + nothing;
    };
    return {of(0), of(1), of(2), of(3), of(4)};
}

/// Hermite's cubic through the step's ends, at the samples between them.
[[gnu::always_inline]] inline void sketch(const double* x, const double* next, double h, Stages stages,
                                          ArgumentSampler* sampler) {
    const double* last = stages.rates + dop853::stages * stages.stride;
    double* points[resolution::samples];
    for (int j = 0; j < resolution::samples; ++j) points[j] = sampler->point(j);
    for (std::size_t i = 0; i < stages.stride; i += 4) {
        const Quad start = quad_at(x + i);
        const Quad whole = quad_at(next + i) - start;
        const Quad first_bend = h * quad_at(stages.rates + i) - whole;
        const Quad last_bend = h * quad_at(last + i) - whole;
#pragma GCC unroll 4
        for (int j = 1; j + 1 < resolution::samples; ++j) {
            const double s = resolution::place(j);
            quad_at(points[j] + i) = start + s * (whole + (1 - s) * ((1 - s) * first_bend - s * last_bend));
        }
    }
}

class Dop853 final : public LoopingEngine<Dop853> {
public:
    Dop853(Problem& problem, const Tolerance& tolerance)
        : LoopingEngine("dop853", problem.info),
          problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          stride_(in_quads(n_)),
          stages_(dop853::dense_stages * stride_),
          x_(stride_),
          next_(stride_),
          work_(stride_),
          slope_(stride_),
          rates_(stride_),
          dense_(n_),
          sampler_(problem) {}

    Attempt try_step(double t, double& h) {
        if (goes_on_from_candidate()) {
            x_.swap(next_);
            std::copy_n(stage(dop853::stages), n_, stage(0));
        }
        dispatch<evaluate_stages<1, dop853::stages>>(&problem_, t, h, x_.data(), stages(), next_.data());
        const auto [fifth, third, correction, change_of_rate, unstable_change] =
            dispatch<measure>(&tolerance_, x_.data(), next_.data(), h, stages());
        double error = fifth == 0 ? 0 : fifth / std::sqrt(1 + 0.01 * (third / fifth) * (third / fifth));
        time_ = t;
        step_ = h;
        // Hairer's estimate of |hλ|. In the norms of all the states, a slow one can hide a fast one.
        if (error <= 1 && (change_of_rate > std::max(1.0, past_the_limit * correction) || unstable_change > 1))
            error = std::max(error, error_between_ends(std::max(change_of_rate / correction, past_the_limit)));
        if (!(error <= 1)) {
            proposal_ = control_.after_failure(h, error, estimate_order);
            return failure_by(error);
        }
        edge_ *= edge_growth;
        proposal_ = std::min(control_.after_success(h, error, estimate_order), edge_);
        return pass(next_.data(), !info_.is_always_resolved() && is_resolved());
    }

    /// Hairer's polynomial, whose factors are s and 1 − s in turn.
    void describe(Segment& segment) override {
        segment.reshape(7);
        for (const int j : {1, 3, 5}) segment.set_node(j, 1);
        dispatch<evaluate_stages<dop853::stages + 1, dop853::dense_stages - 1>>(&problem_, time_, step_, x_.data(),
                                                                                stages(), work_.data());
        dispatch<combine_dense<0>>(step_, stages(), segment.coefficient(4));
        const double* last = stage(dop853::stages);
        for (std::size_t i = 0; i < n_; ++i) {
            const double whole = next_[i] - x_[i];
            const double bend = step_ * stages_[i] - whole;
            segment.coefficient(0)[i] = x_[i];
            segment.coefficient(1)[i] = whole;
            segment.coefficient(2)[i] = -bend;
            segment.coefficient(3)[i] = bend - (whole - step_ * last[i]);
        }
        // The extra stages may fall outside the domain of f, which leaves the cubic.
        segment.drop_undefined_terms(4);
    }

    [[nodiscard]] int starting_order() const override { return estimate_order; }
    [[nodiscard]] double stability_limit() const override { return dop853::limit_of_stability; }

private:
    static constexpr double edge_growth = 1.02;

    void begin(double t, const double* x, double) override {
        std::copy_n(x, n_, x_.begin());
        start_ = x_.data();
        problem_.rates(t, x, stage(0));
        control_.reset();
        edge_ = infinity;
    }

    /// The full polynomial would cost three more evaluations of f.
    bool is_resolved() {
        dispatch<sketch>(x_.data(), next_.data(), step_, stages(), &sampler_);
        return sampler_.is_resolved(time_, step_, x_.data(), next_.data());
    }

    double* stage(int s) { return &stages_[static_cast<std::size_t>(s) * stride_]; }

    Stages stages() { return {stages_.data(), stride_}; }

    /// Past the limit of stability, the ends of a step can be right and its dense output far off. The defect of a fast
    /// state is |hλ| times its error.
    double error_between_ends(double stiffness) {
        describe(dense_);
        double worst = 0;
        for (const double fraction : {0.3, 0.7}) {
            dense_.evaluate(fraction, work_.data(), slope_.data());
            problem_.rates(time_ + fraction * step_, work_.data(), rates_.data());
            add_scaled(slope_.data(), -step_, rates_.data(), n_);
            worst = std::max(worst, tolerance_.norm(slope_.data(), x_.data(), next_.data()));
        }
        if (worst > stiffness) edge_ = std::abs(step_) * std::max(stability_limit() / stiffness, 0.5);
        return worst / stiffness;
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_, stride_;
    AlignedVector stages_, x_, next_, work_, slope_, rates_;
    Segment dense_;
    ArgumentSampler sampler_;
    double time_ = 0;
    double step_ = 0;
    double edge_ = infinity;  // The limit of stability, where a step last went past it.
    PredictiveControl control_{dop853::control};
};

}  // namespace

std::unique_ptr<Engine> make_dop853(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Dop853>(problem, tolerance);
}

}  // namespace odec::runtime
