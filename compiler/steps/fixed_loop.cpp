// The loop of a fixed-step method, with f inlined and the past points in registers.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "compiler/steps/screening.hpp"
#include "compiler/steps/slopes.hpp"
#include "compiler/steps/standalone.hpp"
#include "compiler/steps/static_lu.hpp"
#include "compiler/steps/unit_vectors.hpp"
#include "compiler/symbolic/cd_split.hpp"
#include "runtime/formulas/composition.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/formulas/esimm.hpp"
#include "runtime/formulas/real.hpp"
#include "runtime/formulas/runge_kutta.hpp"
#include "runtime/formulas/third_derivative.hpp"
#include "runtime/formulas/unit_vectors.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_fixed_loop_operations = 3000;
constexpr std::size_t max_window = 320;
// f′, f″ and their Jacobians take some twenty times the operations of f, and are slow to derive for nothing.
constexpr std::size_t max_cost_with_derivatives = 200;
constexpr int cd_iterations = 3;
// With no runtime to take a step that fails.
constexpr int standalone_cd_iterations = 8;

/// Weights whose sum is off by a rounding error would scale the solution a little at every step.
std::vector<DoubleDouble> summing_to_one(std::vector<DoubleDouble> weights, double epsilon) {
    const auto excess = [&] { return std::accumulate(weights.begin(), weights.end(), DoubleDouble(-1)); };
    if (std::abs(excess().high) > 1e-7) return weights;
    const auto rounded = [grain = 16 * epsilon](double part) { return std::round(part / grain) * grain; };
    for (DoubleDouble& weight : weights) weight = {rounded(weight.high), rounded(weight.low)};
    weights[1] -= excess();
    return weights;
}

class LoopBuilder {
public:
    LoopBuilder(const Dynamics& dynamics, const StepChecks& checks, const runtime::KernelRequest& request,
                const StandaloneMethod* standalone = nullptr)
        : d_(dynamics),
          standalone_(standalone),
          epsilon_(standalone != nullptr ? standalone->epsilon : runtime::epsilon),
          screened_(checks.screened),
          request_(request),
          scheme_(request.scheme),
          points_(scheme_.points),
          layout_(d_.size, scheme_, screened_.size(), checks.vectors),
          h_(d_.input(layout_.step)),
          index_(d_.input(layout_.index)),
          unconverged_(d_.input(layout_.unsolved)) {
        // Made in one go, so that every state's terms have their operands in the same order.
        d_.inputs(layout_.values);
        d_.inputs(layout_.rates);
    }

    [[nodiscard]] bool is_too_large() const {
        const bool has_derivatives =
            scheme_.kind == runtime::FixedScheme::Kind::Tdhlm || scheme_.kind == runtime::FixedScheme::Kind::Tdmm;
        if (has_derivatives && d_.cost() > max_cost_with_derivatives) return true;
        const bool factors = scheme_.kind == runtime::FixedScheme::Kind::Converge || has_derivatives;
        return layout_.values.size + layout_.rates.size > max_window || d_.cost() > max_fixed_loop_operations ||
               (factors && d_.size > max_static_lu_size);
    }

    Blueprint build() {
        Nodes rates;
        Nodes next = step(rates);
        for (std::size_t i = 0; i < d_.size; ++i) {
            if (d_.rates[i] == Graph::zero) next[i] = x(1)[i];
        }
        Nodes growth = d_.inputs(layout_.growth);
        orthonormalise(d_.graph, runtime::unit_vectors::wiped_share, next, growth);
        Blueprint blueprint{{.iterates = true, .bundles = bundles_}};
        for (int j = 1; j <= points_; ++j) blueprint.store(layout_.x(j), j == 1 ? next : x(j - 1));
        for (int j = 1; j <= layout_.rate_points; ++j) blueprint.store(layout_.f(j), j == 1 ? rates : f(j - 1));
        blueprint.store(layout_.index, index_ + 1);
        blueprint.store(layout_.unsolved, unconverged_);
        blueprint.store(layout_.growth, growth);
        if (!screened_.empty()) add_halt(blueprint, next);
        return blueprint;
    }

    /// One pass of the loop, from the origin of its grid.
    StandaloneStep build_standalone() {
        index_ = unconverged_ = d_.number(0);
        StandaloneStep step;
        const Routine loop = build().routine;
        for (const Store& store : std::span(loop.stores).first(layout_.values.size + layout_.rates.size))
            step.window.push_back(store.value);
        step.failure = unconverged_;
        step.guess = guess_;
        step.iterate = iterate_;
        return step;
    }

private:
    /// Where Newton's method starts. A standalone step is repeated until it has converged, so it can be given that.
    Nodes guess(Nodes predicted) {
        if (standalone_ == nullptr) return predicted;
        const Expr is_given(d_.graph, d_.graph.variable(Space::Extra, 0));
        for (NodeId& value : predicted) {
            value = d_.graph.make(Op::Select, is_given.id, d_.graph.variable(Space::Extra, 1 + guess_.size()), value);
            guess_.push_back(value);
        }
        return predicted;
    }

    /// A repeat goes on from the first iterate, since only that has a fresh matrix, and the others may diverge.
    void note_iterate(const Nodes& next) {
        if (iterate_.size() < guess_.size()) iterate_.insert(iterate_.end(), next.begin(), next.end());
    }

    void add_halt(Blueprint& blueprint, const Nodes& next) const {
        // A fixed step that is accurate is nearly straight.
        const auto point = [&](double fraction) {
            return fraction == 1 ? next : d_.plus(x(1), fraction, d_.plus(next, -1, x(1)));
        };
        Nodes changes = d_.inputs(layout_.changes);
        const Expr goes_on = is_plainly_clear(
            d_, screened_, {time(0), h_, point, d_.inputs(layout_.low), d_.inputs(layout_.high)}, changes);
        blueprint.store(layout_.changes, changes);
        blueprint.store(layout_.has_halted, apply(Op::And, d_.input(layout_.may_halt), apply(Op::Not, goes_on)));
        blueprint.routine.halts = true;
    }

    [[nodiscard]] Nodes x(int point) const { return d_.inputs(layout_.x(point)); }
    [[nodiscard]] Nodes f(int point) const { return d_.inputs(layout_.f(point)); }
    /// So many steps after the newest point.
    [[nodiscard]] Expr time(DoubleDouble steps) const {
        return d_.input(layout_.origin) + (index_ + d_.number(steps)) * h_;
    }

    Nodes step(Nodes& rates) {
        switch (scheme_.kind) {
            case runtime::FixedScheme::Kind::Esimm:
            case runtime::FixedScheme::Kind::EsimmFull:
                return d_.graph.is_precise() ? esimm<DoubleDouble>() : esimm<double>();
            case runtime::FixedScheme::Kind::Heun: return runge_kutta(runtime::heun);
            case runtime::FixedScheme::Kind::Rk4: return runge_kutta(runtime::rk4);
            case runtime::FixedScheme::Kind::Tdhlm:
            case runtime::FixedScheme::Kind::Tdmm: return third_derivative(rates);
            default: return linear(rates);
        }
    }

    /// Oldest first: only the newest point has to be waited for.
    Nodes sum_past(const std::vector<DoubleDouble>& a, const std::vector<DoubleDouble>& b) {
        const std::vector<DoubleDouble> weights = summing_to_one(a, epsilon_);
        Nodes sum = d_.zeros();
        // The products of double-double have a slight bias, which would add up if they were of the points themselves.
        if (d_.graph.is_precise()) {
            for (int j = points_; j > 0; --j)
                sum = d_.plus(d_.plus(sum, j > 1 ? weights[j] : 0, d_.plus(x(j), -1, x(1))), b[j] * h_, f(j));
            return d_.plus(sum, std::accumulate(weights.begin(), weights.end(), DoubleDouble()), x(1));
        }
        for (int j = points_; j > 0; --j) {
            sum = d_.plus(d_.plus(sum, weights[j], x(j)), b[j] * h_, f(j));
            if (j == 2) bundle_sum(sum);
        }
        return sum;
    }

    /// The older points go in vectors across the states, since there is time to shuffle them in and out.
    void bundle_sum(const Nodes& sum) {
        for (std::size_t first = 0; first + 1 < d_.size; first += 4) {
            bundle({&sum[first], sum.data() + std::min(first + 4, d_.size)});
        }
    }

    /// Operands first. The recursion is as deep as the formula has terms.
    void bundle(const Nodes& like) {
        const Node node = d_.graph[like[0]];
        if (!d_.graph.depends_on(like[0], Space::State) || std::ranges::count(bundles_, like) > 0) return;
        for (std::size_t which = 0; which < node.arity; ++which) {
            Nodes operands(like.size());
            for (std::size_t i = 0; i < like.size(); ++i) operands[i] = d_.graph[like[i]].operand[which];
            bundle(operands);
        }
        bundles_.push_back(like);
    }

    Nodes linear(Nodes& rates) {
        Nodes next = sum_past(scheme_.a, scheme_.b);
        if (scheme_.kind != runtime::FixedScheme::Kind::Explicit) {
            const Nodes predicted = sum_past(scheme_.predictor_a, scheme_.predictor_b);
            if (scheme_.kind == runtime::FixedScheme::Kind::Converge) {
                const Expr gamma = scheme_.b[0] * h_;
                Nodes solved = converge(time(1), gamma, next, predicted);
                rates = d_.plus(d_.zeros(), 1 / gamma, d_.plus(solved, -1, next));
                return solved;
            }
            rates = d_.f(time(1), predicted);
            next = d_.plus(next, scheme_.b[0] * h_, rates);
        }
        if (scheme_.kind != runtime::FixedScheme::Kind::Pec) rates = d_.f(time(1), next);
        return next;
    }

    /// A step whose matrix is not finite is left unsolved.
    StaticLu factored(const SymbolicMatrix& matrix, Expr scale) {
        if (standalone_ == nullptr)
            unconverged_ = unconverged_ + apply(Op::Not, poison_of_slopes(d_, matrix) <= d_.number(0));
        return {matrix, d_.number(1), scale};
    }

    /// Solves x = known + γ f(t, x) by two Newton iterations on one matrix, which reach rounding from any good
    /// predictor.
    Nodes converge(Expr t, Expr gamma, const Nodes& known, const Nodes& predicted) {
        Nodes next = guess(predicted);
        SymbolicMatrix matrix = d_.solver_jacobian(d_.rates);
        matrix.entries = d_.at(matrix.entries, t, next);
        // A guess may lie on a branch point, where an infinite slope would make every change 0.
        if (standalone_ != nullptr) {
            for (NodeId& entry : matrix.entries)
                entry = select(size_of({d_.graph, entry}) < runtime::infinity, {d_.graph, entry}, d_.number(0)).id;
        }
        const StaticLu lu = factored(matrix, gamma);
        std::array<Nodes, 2> changes;
        for (Nodes& change : changes) {
            change = lu.solve(d_.plus(d_.plus(known, -1, next), gamma, d_.f(t, next)));
            next = d_.plus(next, 1, change);
            note_iterate(next);
        }
        require_convergence(next, changes);
        return next;
    }

    /// Three Newton iterations on one matrix, from the exact Jacobians of f, f′ and f″.
    Nodes third_derivative(Nodes& rates) {
        const bool is_hybrid = scheme_.kind == runtime::FixedScheme::Kind::Tdhlm;
        const Nodes first = total_derivative(d_.graph, d_.rates, d_.rates);
        const Nodes second = total_derivative(d_.graph, first, d_.rates);
        const Nodes higher =
            d_.plus(d_.plus(d_.zeros(), scheme_.phi * h_ * h_, first), scheme_.gamma * h_ * h_ * h_, second);
        const Expr off_step_time = time(is_hybrid ? 0.5 : 1);
        Nodes known = d_.zeros();
        Nodes known_off_step = d_.zeros();
        for (int j = points_; j > 0; --j) {
            known = d_.plus(known, scheme_.b[j] * h_, f(j));
            if (j > 1) known_off_step = d_.plus(known_off_step, scheme_.a[j], d_.plus(x(j), -1, x(1)));
        }

        Nodes next = guess(sum_past(scheme_.predictor_a, scheme_.predictor_b));
        std::optional<StaticLu> lu;
        std::array<Nodes, 2> changes;
        Nodes off_step;
        for (int iteration = 0; iteration < 3; ++iteration) {
            rates = d_.f(time(1), next);
            const Nodes moved = d_.plus(next, -1, x(1));
            off_step =
                is_hybrid
                    ? d_.plus(x(1), 1,
                              d_.plus(d_.plus(known_off_step, scheme_.a[0], moved), scheme_.alpha_slope * h_, rates))
                    : next;
            if (!lu) lu.emplace(factored(newton_matrix(higher, next, off_step_time, off_step), d_.number(1)));
            const Nodes residual = d_.plus(d_.plus(known, -1, moved), scheme_.b[0] * h_, rates);
            changes = {changes[1], lu->solve(d_.plus(residual, 1, d_.at(higher, off_step_time, off_step)))};
            next = d_.plus(next, 1, changes[1]);
            note_iterate(next);
        }
        rates = d_.f(time(1), next);
        require_convergence(next, changes);
        if (is_hybrid) require_near_step(off_step, next);
        return next;
    }

    void require_near_step(const Nodes& off_step, const Nodes& next) {
        const Expr noise = 1e4 * epsilon_ * d_.largest(next);
        const Nodes away = d_.plus(d_.plus(off_step, -0.5, next), -0.5, x(1));
        const Nodes moves = d_.plus(d_.zeros(), h_, f(1));
        Expr is_near = d_.number(1);
        for (std::size_t i = 0; i < d_.size; ++i) {
            const Expr size = d_.largest({next[i], x(1)[i], moves[i]}) + noise;
            is_near = apply(Op::And, is_near, d_.largest({away[i]}) <= runtime::widest_off_step * size);
        }
        unconverged_ = unconverged_ + apply(Op::Not, is_near);
    }

    /// The derivative by the new point of h β f + `higher`, the latter taken at the off-step point.
    SymbolicMatrix newton_matrix(const Nodes& higher, const Nodes& next, Expr off_step_time, const Nodes& off_step) {
        SymbolicMatrix jacobian = d_.solver_jacobian(d_.rates);
        SymbolicMatrix outer = d_.solver_jacobian(higher);
        jacobian.entries = d_.at(jacobian.entries, time(1), next);
        outer.entries = d_.at(outer.entries, off_step_time, off_step);
        SymbolicMatrix result{.block = jacobian.block};
        for (std::size_t row = 0; row < d_.size; ++row) {
            Nodes sums = d_.zeros();
            const auto add = [&](int column, Expr term) { sums[column] = (Expr(d_.graph, sums[column]) + term).id; };
            const auto add_row = [&](std::size_t from, Expr weight) {
                for (int k = jacobian.row_starts[from]; k < jacobian.row_starts[from + 1]; ++k)
                    add(jacobian.columns[k], weight * Expr(d_.graph, jacobian.entries[k]));
            };
            add_row(row, scheme_.b[0] * h_);
            for (int k = outer.row_starts[row]; k < outer.row_starts[row + 1]; ++k) {
                const Expr entry(d_.graph, outer.entries[k]);
                add(outer.columns[k], scheme_.a[0] * entry);
                if (scheme_.kind == runtime::FixedScheme::Kind::Tdhlm)
                    add_row(outer.columns[k], scheme_.alpha_slope * h_ * entry);
            }
            for (std::size_t column = 0; column < d_.size; ++column) {
                if (sums[column] == Graph::zero) continue;
                result.columns.push_back(static_cast<int>(column));
                result.entries.push_back(sums[column]);
            }
            result.row_starts.push_back(static_cast<int>(result.columns.size()));
        }
        return result;
    }

    /// What is left is about the last change times its ratio to the one before.
    void require_convergence(const Nodes& next, const std::array<Nodes, 2>& changes) {
        Expr is_solved = d_.number(1);
        for (std::size_t i = 0; i < d_.size; ++i) {
            const Expr rounding = 4e-15 * (epsilon_ / runtime::epsilon) * d_.largest({next[i], x(1)[i]});
            const Expr last = d_.largest({changes[1][i]});
            const Expr widest = d_.largest(changes[1]);
            is_solved = apply(Op::And, is_solved,
                              apply(Op::Or, last <= rounding, last * widest < rounding * d_.largest(changes[0])));
        }
        unconverged_ = unconverged_ + apply(Op::Not, is_solved);
    }

    [[nodiscard]] Nodes runge_kutta(const runtime::ChainedRungeKutta& method) const {
        Nodes next = x(1);
        Nodes slope = d_.zeros();
        for (int s = 0; s < method.stages; ++s) {
            slope = d_.f(time(method.c[s]), d_.plus(x(1), method.c[s] * h_, slope));
            next = d_.plus(next, d_.number(method.b[s]) / method.divisor * h_, slope);
        }
        return next;
    }

    /// The last two count steps, the first from the newest point.
    Nodes symmetric_step(const CdSplit& split, const Nodes& start, DoubleDouble from, DoubleDouble length) {
        if (standalone_ != nullptr && standalone_->base == Base::Midpoint) {
            const Nodes middle = converge(time(from + length / 2), length / 2 * h_, start, start);
            return d_.plus(middle, 1, d_.plus(middle, -1, start));
        }
        return apply_cd(d_.graph, split, start, time(from), length * h_,
                        standalone_ != nullptr ? standalone_cd_iterations : cd_iterations, d_.zeros(), unconverged_,
                        cd_last_change * std::sqrt(epsilon_ / runtime::epsilon));
    }

    Nodes basic_step(const CdSplit& split, int point) {
        Nodes reached = x(point);
        DoubleDouble from = 1 - point;
        for (const DoubleDouble fraction : runtime::composition(scheme_.basic_order)) {
            reached = symmetric_step(split, reached, from, fraction * point);
            from += fraction * point;
        }
        return reached;
    }

    /// The weights are derived in the type T.
    template <class T>
    Nodes esimm() {
        const CdSplit split = split_cd(d_.graph, d_.rates, request_.cd_order);
        const auto nodes = runtime::even_nodes<T>();
        const int order = scheme_.points + 1;
        std::vector<Nodes> stages(points_);
        for (int j = points_; j > 0; --j) stages[j - 1] = basic_step(split, j);
        Nodes next = d_.zeros();
        if (scheme_.kind == runtime::FixedScheme::Kind::Esimm) {
            const auto k = runtime::esimm_weights<T>(order, nodes, scheme_.basic_order);
            const std::vector<DoubleDouble> weights = summing_to_one({k.begin(), k.end()}, epsilon_);
            for (int j = points_; j > 0; --j) next = d_.plus(next, weights[j], stages[j - 1]);
            return next;
        }
        const auto cascade = runtime::esimm_cascade_table<T>(order, nodes, scheme_.basic_order);
        for (std::size_t i = 0; i < d_.size; ++i) {
            std::vector<Expr> changes(points_, d_.number(0));
            for (int s = 1; s < points_; ++s) changes[s] = Expr(d_.graph, stages[s][i]) - Expr(d_.graph, stages[0][i]);
            next[i] = (Expr(d_.graph, stages[0][i]) + runtime::esimm_cascade<T, Expr>(cascade, changes)).id;
        }
        return next;
    }

    const Dynamics& d_;
    const StandaloneMethod* standalone_;
    double epsilon_;
    const Nodes& screened_;
    const runtime::KernelRequest& request_;
    const runtime::FixedScheme& scheme_;
    int points_;
    runtime::FixedLoopLayout layout_;
    Expr h_, index_, unconverged_;
    std::vector<Nodes> bundles_;
    Nodes guess_, iterate_;
};

}  // namespace

std::optional<Blueprint> fixed_loop(const Dynamics& dynamics, const StepChecks& checks,
                                    const runtime::KernelRequest& request) {
    LoopBuilder builder(dynamics, checks, request);
    if (builder.is_too_large()) return std::nullopt;
    Blueprint blueprint = builder.build();
    if (count_operations(dynamics.graph, blueprint.routine) > max_fixed_loop_operations) return std::nullopt;
    return blueprint;
}

StandaloneStep standalone_scheme(const Dynamics& dynamics, const StepChecks& checks, const StandaloneMethod& method) {
    return LoopBuilder(dynamics, checks, method.request, &method).build_standalone();
}

}  // namespace odec::compiler
