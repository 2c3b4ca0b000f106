// The routine steps of TDHLM. The equations of series_newton.hpp are solved
// by sweeping through them, with no matrix. Where that does not contract, the loop leaves the step to the engine.
#include "compiler/steps/controlled_loop.hpp"
#include "runtime/formulas/third_derivative_step.hpp"

namespace odec::compiler {
namespace {

using namespace runtime::third_derivative_step;

// Past this, f′ and f″ take long to derive for a loop that would be too large.
constexpr std::size_t max_cost = 200;
constexpr int max_sweeps = 4;
// The term in u couples the equations most strongly, and is the cheapest, so each sweep repeats it.
constexpr int repeats_of_u = 2;

class Builder {
public:
    Builder(const Dynamics& d, const StepChecks& checks, const runtime::KernelRequest& request)
        : k_(request.order), rows_(k_), loop_(d, checks, request, rows_.count) {
        loop_.attach(memory_, Space::Clock);
        memory_.grid.mark_constants(k_);
        loop_.fix_constants();
        h_ = loop_.status.run.step;
    }

    std::optional<Blueprint> build() && {
        loop_.when(!loop_.status.is_retry, [&] { commit(); });
        loop_.when(memory_.grid.needs_fit(h_), [&] {
            loop_.commit([&] { memory_.grid.commit(); });
            memory_.grid.fit(h_, k_);
            memory_.weights.fit(memory_.grid, k_, true);
        });
        loop_.always([&] {
            predict();
            sweep();
            sweep();
        });
        for (int count = 2; count < max_sweeps; ++count) {
            loop_.when(!is_solved(), [&] {
                sweep();
                loop_.status.extra_evaluations += repeats_of_u + 1;
            });
        }
        loop_.always([&] { finish(); });
        control_step();
        loop_.go_on_if_routine(rows_.next);
        return std::move(loop_).finish(k_ + 3, [this](double fraction) { return at(fraction); });
    }

private:
    void commit() {
        const Traced inverse_step = memory_.last_inverse_step = memory_.weights.inverse_step;
        for (TracedVector& of : loop_.columns) {
            runtime::add_point(&of[RowLayout::f], memory_.grid.carry(), k_ - 1, inverse_step * of[rows_.u],
                               &of[RowLayout::f]);
            runtime::add_point(&of[rows_.x], memory_.grid.carry(), k_ - 1, of[rows_.next], &of[rows_.x]);
            of[rows_.now] = of[rows_.next];
            std::copy_n(&of[rows_.g], k_ + 3, &of[rows_.last_g]);
        }
    }

    void predict() {
        const StepWeights<Traced>& w = memory_.weights;
        const Traced ratio = h_ * memory_.last_inverse_step;
        TracedVector predicted;
        for (TracedVector& of : loop_.columns) {
            const Evaluation<Traced> end = runtime::third_derivative_step::evaluate(&of[rows_.last_g], k_ + 2, ratio);
            predicted.push_back(of[rows_.now] + end.integral);
            of[rows_.u] = ratio * end.value;
            of[rows_.rest] = end.integral - w.own.beta * of[rows_.u];
            of[rows_.known] = runtime::weighted_sum(&of[RowLayout::f], w.known_f.data(), 0, k_);
            of[rows_.known_y] = runtime::weighted_sum(&of[rows_.x], w.known_x.data(), 1, k_);
        }
        loop_.set_row(rows_.weights, loop_.weights(loop_.row(rows_.now), predicted));
    }

    /// The step's change of x, as the unknowns stand.
    [[nodiscard]] TracedVector change() const {
        return loop_.each([&](std::size_t i) {
            return loop_.columns[i][rows_.rest] + memory_.weights.own.beta * loop_.columns[i][rows_.u];
        });
    }

    [[nodiscard]] TracedVector moved_by(const TracedVector& change) const {
        return loop_.each([&](std::size_t i) { return loop_.columns[i][rows_.now] + change[i]; });
    }

    [[nodiscard]] TracedVector times_step(const TracedVector& v) const {
        return loop_.each([&](std::size_t i) { return h_ * v[i]; });
    }

    [[nodiscard]] Traced distance(const TracedVector& a, const TracedVector& b) {
        return loop_.norm(loop_.each([&](std::size_t i) { return a[i] - b[i]; }), loop_.row(rows_.weights));
    }

    void sweep() {
        const StepWeights<Traced>& w = memory_.weights;
        const Traced t = loop_.status.run.time.high;
        TracedVector evaluated;
        for (int repeat = 0; repeat < repeats_of_u; ++repeat) {
            evaluated = change();
            loop_.set_row(rows_.u, times_step(loop_.f(t + h_, moved_by(evaluated))));
        }
        const TracedVector x = change();
        const TracedVector y = loop_.each([&](std::size_t i) {
            return loop_.columns[i][rows_.known_y] + w.own.alpha_slope * loop_.columns[i][rows_.u] + w.own.alpha * x[i];
        });
        const Nodes point = loop_.nodes(moved_by(y));
        const TracedVector terms = loop_.of_model(
            [&] { return higher_terms(loop_.d, (t + h_ * 0.5).in(loop_.d.graph), h_.in(loop_.d.graph), point); });
        loop_.set_row(rows_.q, terms);
        loop_.set_row(rows_.r, {terms.begin() + std::ssize(point), terms.end()});
        for (TracedVector& of : loop_.columns)
            of[rows_.rest] = of[rows_.known] + w.own.phi * of[rows_.q] + w.gamma * of[rows_.r];
        memory_.last_change = distance(change(), evaluated);
    }

    [[nodiscard]] Traced is_solved() const {
        constexpr double accuracy = 0.1;
        return memory_.last_change <= accuracy;
    }

    [[nodiscard]] Evaluation<Traced> polynomial(std::size_t i, double s) const {
        return runtime::third_derivative_step::evaluate(&loop_.columns[i][rows_.g], k_ + 2, s);
    }

    [[nodiscard]] TracedVector at(double fraction) const {
        if (fraction == 0 || fraction == 1) return loop_.row(fraction == 0 ? rows_.now : rows_.next);
        return loop_.each(
            [&](std::size_t i) { return loop_.columns[i][rows_.next] + polynomial(i, fraction - 1).integral; });
    }

    void finish() {
        loop_.set_row(rows_.next, moved_by(change()));
        for (TracedVector& of : loop_.columns) {
            memory_.weights.build_polynomial(memory_.grid, k_, &of[RowLayout::f], of[rows_.u], of[rows_.q], of[rows_.r],
                                             &of[rows_.g]);
        }
        const TracedVector rate = loop_.f(loop_.status.run.time.high + h_ * 0.5, at(1 + middle));
        const TracedVector defect =
            loop_.each([&](std::size_t i) { return polynomial(i, middle).value - h_ * rate[i]; });
        const Traced size = loop_.norm(defect, loop_.row(rows_.weights)) + Traced(loop_.d.poison(loop_.nodes(rate)));
        loop_.judge(is_solved(), defect_factor * size, [this](double fraction) { return at(fraction); });
    }

    void control_step() {
        auto& status = loop_.status;
        const int order = k_ + 3;
        loop_.hold_step();
        loop_.when(
            !memory_.control.keeps_step(status.error, control.least_held_error(order), control.most_held_error(order)),
            [&] {
                status.proposal *= lesser(memory_.control.factor(control, h_, status.error, order), max_growth[k_]);
            });
        loop_.always([&] { memory_.control.remember(control, h_, status.error); });
    }

    int k_;
    RowLayout rows_;
    ControlledLoop loop_;
    Memory<Traced> memory_;
    Traced h_;
};

}  // namespace

std::optional<Blueprint> third_derivative_loop(const Dynamics& d, const StepChecks& checks,
                                               const runtime::KernelRequest& request) {
    return d.cost() <= max_cost ? Builder(d, checks, request).build() : std::nullopt;
}

}  // namespace odec::compiler
