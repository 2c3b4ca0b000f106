#include "compiler/device/attempt.hpp"

#include <cmath>

#include "compiler/steps/resolution.hpp"
#include "compiler/steps/standalone.hpp"
#include "compiler/symbolic/regroup.hpp"
#include "runtime/formulas/dop853.hpp"
#include "runtime/formulas/rodas.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::compiler::device {
namespace {

using runtime::Family;
using runtime::FixedScheme;
namespace taylor = runtime::taylor;

// It is in units of atol.
constexpr double deep_below_atol = 1e-3;

template <runtime::Array Which>
Nodes stored_in(const Blueprint& blueprint, runtime::Field<Which> field) {
    Nodes values;
    for (const Store& store : blueprint.routine.stores) {
        if (store.space == space_of(Which) && store.index - field.offset < field.size) values.push_back(store.value);
    }
    return values;
}

class Attempts {
public:
    explicit Attempts(Variables& v)
        : v_(v),
          task_(v.task),
          graph_(v.graph),
          n_(task_.info.states),
          x_(v.newest()),
          t_(v.time_at(v.run.place)),
          rates_(all_rates(v)),
          d_(graph_, share_reciprocals(graph_, rates_), task_.info.directions),
          checks_{.arguments = unchecked_,
                  .has_branch_points = task_.info.has_branch_points,
                  .screened = unscreened_,
                  .markers = task_.lowered.markers} {}

    Attempt fixed(Family family, const Guess& guess) {
        step_.length = task_.takes_any_step() ? v_.run.step : *task_.plan.step;
        if (task_.info.is_sampled()) return recurrence();
        if (task_.scheme) return scheme(*task_.scheme, guess);
        extra_.assign(n_, 1);
        if (family == Family::Taylor) {
            const StandaloneStep step = standalone_taylor({graph_, rates_}, checks_, task_.level);
            expand({t_, step_.length});
            step_.window = read(step.window, {t_, step_.length});
            step_.passes = !read({step.failure.id}, {t_, step_.length})[0];
        } else {
            family == Family::Rodas5p ? rosenbrock() : dop853();
            step_.passes = v_.are_finite({step_.error});
        }
        return step_;
    }

    Attempt controlled(Family family, Traced room, const Multistep* multistep) {
        follow_states();
        if (multistep != nullptr) {
            collect(*multistep);
        } else if (family == Family::Taylor) {
            taylor_series(lesser(lesser(v_.run.longest, Traced(task_.plan.max_step)), room));
        } else {
            step_.length = next_length(v_, room);
            family == Family::Rodas5p ? rosenbrock() : dop853();
            propose(family);
        }
        step_.is_trusted = step_.is_trusted && is_resolved(family);
        for (std::size_t i = 0; i < task_.info.own_states() && task_.is_single(); ++i) {
            const Traced size = magnitude(step_.window[i]);
            const Traced is_lost = size > 0 && size < task_.least_atol() / task_.level && size < 2 * magnitude(x_[i]);
            step_.loses_a_state = step_.loses_a_state || is_lost;
        }
        return step_;
    }

private:
    /// What a builder has made of its own arrays. The draws of noise stay in Extra.
    [[nodiscard]] TracedVector read(const Nodes& values, const TracedVector& clock) const {
        const Nodes bound = graph_.substitute(values, [&](Space space, std::size_t index) {
            switch (space) {
                case Space::Clock: return clock.at(index).in(graph_).id;
                case Space::State: return (index < v_.window.size() ? v_.window[index] : Traced()).in(graph_).id;
                case Space::Extra: return task_.info.is_sampled() ? no_node : extra_.at(index).in(graph_).id;
                case Space::Parameter: return v_.parameters[index].in(graph_).id;
                case Space::Mode: return v_.modes[index].in(graph_).id;
                default: return no_node;
            }
        });
        return v_.traced(bound);
    }
    [[nodiscard]] TracedVector f(Traced t, TracedVector x) const { return v_.at(d_.rates, v_.point(t, std::move(x))); }
    [[nodiscard]] TracedVector end() const {
        return {step_.window.begin(), step_.window.begin() + static_cast<std::ptrdiff_t>(n_)};
    }
    template <class Element>
    [[nodiscard]] TracedVector each(const Element& element) const {
        TracedVector vector;
        for (std::size_t i = 0; i < n_; ++i) vector.push_back(element(i));
        return vector;
    }

    void follow_states() {
        extra_ = v_.followed_atol();
        const std::size_t own = task_.vectors() > 0 ? task_.info.own_states() : n_;
        for (std::size_t i = 0; i < own; ++i) {
            const Traced size = magnitude(x_[i]);
            step_.is_strained = step_.is_strained || (size > task_.least_atol() && size < deep_below_atol * task_.atol);
        }
    }

    Attempt recurrence() {
        const runtime::Recurrence scheme = recurrence_of(task_.plan.method).value_or(runtime::Recurrence::Euler);
        const runtime::RecurrenceLayout layout(n_, task_.info.switches.size(), task_.draws(), 1, 0);
        const runtime::KernelRequest request{.kind = runtime::KernelKind::Recurrence,
                                             .order = static_cast<int>(scheme)};
        const std::optional<Blueprint> step = build_kernel(graph_, task_.lowered, request);
        if (!step) refuse_size(task_);
        step_.window = read(stored_in(*step, layout.next), {t_, step_.length});
        step_.evaluations = 1;
        return step_;
    }

    Attempt scheme(const FixedScheme& scheme, const Guess& guess) {
        const StandaloneMethod method{
            {.cd_order = task_.plan.cd_order, .scheme = scheme}, Base::Cd, task_.number.epsilon};
        const StandaloneStep step = standalone_scheme(for_loop(graph_, task_.lowered), checks_, method);
        extra_.assign(1 + guess.x.size(), 0);
        const TracedVector predicted = read(step.guess, {t_, step_.length});
        extra_[0] = guess.is_given;
        std::ranges::copy(guess.x, extra_.begin() + 1);
        step_.iterate = read(step.iterate, {t_, step_.length});
        step_.may_repeat = task_.is_implicit() ? 1 : 0;
        for (std::size_t i = 0; i < predicted.size(); ++i) {
            const Traced last_change = task_.points() > 1 ? x_[i] - v_.window[n_ + i] : 0;
            const Traced size = greater(magnitude(step_.iterate[i]), magnitude(x_[i])) + magnitude(last_change);
            step_.may_repeat = step_.may_repeat && magnitude(step_.iterate[i] - predicted[i]) <= size / 4;
        }
        step_.window = read(step.window, {t_, step_.length});
        step_.passes = !read({step.failure.id}, {t_, step_.length})[0];
        // The rates of a stiff model magnify the errors of its points.
        !task_.is_implicit() && scheme.points < 3 ? fit_cubic() : fit_points();
        return step_;
    }

    void fit_cubic() {
        const TracedVector first = f(t_, x_);
        const TracedVector last = f(t_ + step_.length, end());
        const TracedVector whole = each([&](std::size_t i) { return step_.window[i] - x_[i]; });
        const TracedVector bend = each([&](std::size_t i) { return whole[i] - step_.length * first[i]; });
        step_.dense = {
            {x_, whole, bend, each([&](std::size_t i) { return step_.length * last[i] - whole[i] - bend[i]; })},
            {0, 1, 0}};
    }

    void fit_points() {
        std::vector<TracedVector> points{end()};
        for (const Traced* x = v_.window.data(); points.size() <= task_.points(); x += n_)
            points.emplace_back(x, x + n_);
        fit_backward(std::move(points), 1);
    }

    /// By backward differences from the end of the step. The points lie that fraction of it apart.
    void fit_backward(std::vector<TracedVector> points, double spacing) {
        for (double j = 1; !points.empty(); ++j, points.pop_back()) {
            step_.dense.coefficients.push_back(points[0]);
            step_.dense.nodes.push_back(1 - (j - 1) * spacing);
            for (std::size_t k = 0; k + 1 < points.size(); ++k)
                points[k] =
                    each([&](std::size_t i) { return (points[k][i] - points[k + 1][i]) * (1 / (j * spacing)); });
        }
    }

    /// The length of the step after one that passes is known only once that has been accepted.
    void collect(const Multistep& multistep) {
        std::vector<TracedVector> points = multistep.samples();
        const double spacing = 1 / static_cast<double>(points.size());
        step_.window = points.back();
        std::ranges::reverse(points);
        points.push_back(x_);
        fit_backward(std::move(points), spacing);
        step_.length = multistep.status().run.step;
        step_.error = multistep.status().error;
        step_.passes = step_.error <= 1;
        step_.next_step =
            step_.length * runtime::retry_factor(step_.error, order_of_estimate(task_.plan.method.family, task_));
        // A simple iteration that does not converge says that the run has turned stiff.
        step_.is_strained = step_.is_strained || !(step_.error < runtime::infinity);
        step_.may_hide_modes = true;
        step_.evaluations = multistep.evaluations();
    }

    void rosenbrock() {
        const std::optional<Blueprint> step = rosenbrock_step(d_, checks_);
        if (!step) refuse_size(task_);
        const runtime::RosenbrockLayout layout(n_);
        const auto result = [&](runtime::ResultField field) {
            return read(stored_in(*step, field), {t_, step_.length, task_.rtol});
        };
        step_.window = result(layout.next);
        step_.error = result(layout.error)[0];
        step_.dense = {{x_, each([&](std::size_t i) { return step_.window[i] - x_[i]; })}, {0, 1}};
        for (const runtime::ResultField field : layout.dense) {
            const TracedVector row = result(field);
            step_.dense.coefficients.push_back(each([&](std::size_t i) { return -row[i]; }));
        }
        step_.evaluations = runtime::rodas::stages + 1;
    }

    void dop853() {
        const ControlledStep step = standalone_dop853(d_);
        const TracedVector clock{t_, step_.length, task_.rtol};
        step_.window = read(step.next, clock);
        step_.error = read({step.error.id}, clock)[0];
        if (checks_.has_branch_points)
            step_.error = choose(v_.are_finite(f(t_ + step_.length, end())), step_.error, std::nan(""));
        fit_cubic();
        for (const Nodes& row : step.dense) step_.dense.coefficients.push_back(read(row, clock));
        step_.dense.nodes = {0, 1, 0, 1, 0, 1};
        step_.evaluations = runtime::dop853::stages;
    }

    [[nodiscard]] Traced is_resolved(Family family) const {
        // The full polynomial of DOP853 would cost three more evaluations of f.
        DenseOutput sketch = step_.dense;
        if (family == Family::Dop853) sketch.coefficients.resize(4);
        std::array<Nodes, runtime::resolution::samples> points;
        for (int j = 0; j < runtime::resolution::samples; ++j) {
            const double place = runtime::resolution::place(j);
            points[j] = v_.nodes(place == 0 ? x_ : place == 1 ? end() : sketch.at(place));
        }
        const Arguments& arguments = task_.lowered.arguments;
        return read({is_resolved_or_saturated(d_, arguments, t_.in(graph_), step_.length.in(graph_), points).id},
                    {})[0];
    }

    void propose(Family family) {
        const bool is_stiff = family == Family::Rodas5p;
        const runtime::ControlSettings& settings = is_stiff ? runtime::rodas::control : runtime::dop853::control;
        const int order = order_of_estimate(family, task_);
        const Traced factor = v_.run.rule.factor(settings, step_.length, step_.error, order);
        step_.passes = step_.error <= 1;
        // A step that was cut short to land says little of longer ones.
        const Traced after_success = step_.length * factor;
        step_.next_step = choose(step_.passes, choose(factor >= 1, greater(after_success, v_.run.step), after_success),
                                 step_.length * runtime::retry_factor(step_.error, order));
        step_.may_hide_modes = true;
    }

    /// Leaves the series as the dense output, in powers of time over the second element of the clock.
    Blueprint expand(const TracedVector& clock) {
        const int order = taylor::order_for(task_.level);
        // The bound on its size is that of a step which serves many runs.
        std::optional<Blueprint> step = taylor_step({graph_, rates_}, checks_, {.order = order, .width = 2});
        if (!step) refuse_size(task_);
        const runtime::TaylorStepLayout layout(n_, order, 0);
        step_.dense = {{x_}};
        for (std::size_t k = 1; k <= layout.order; ++k)
            step_.dense.coefficients.push_back(read(stored_in(*step, layout.coefficient(k)), clock));
        step_.evaluations = 1;
        return std::move(*step);
    }

    /// The run's step is the unit of its series, which finds its own length.
    void taylor_series(Traced longest) {
        const Traced unit = v_.run.step;
        const Traced most = longest / unit;
        const TracedVector clock{t_, unit, task_.rtol, most};
        const Blueprint step = expand(clock);
        const runtime::TaylorStepLayout layout(n_, step_.dense.degree(), 0);
        const Traced allowed = read(stored_in(step, layout.allowed_units), clock)[0];
        const Traced reach = lesser(allowed, most);
        step_.window = read(stored_in(step, layout.next), clock);
        step_.length = choose(allowed < most, allowed * unit, longest);
        step_.passes = allowed > 0;
        // If it does not, the coefficients may only have overflowed.
        step_.next_step = unit * choose(step_.passes, lesser(allowed, greater(Traced(1), taylor::max_growth * reach)),
                                        1 / taylor::max_growth);

        // As in the engine, the slope at the end is checked against f wherever the last terms may mislead.
        step_.dense.scale = reach;
        const TracedVector slope = step_.dense.derivatives_at(1, step_.length);
        const TracedVector rates = f(t_ + step_.length, end());
        const TracedVector defects = each([&](std::size_t i) {
            return step_.length * (slope[i] - rates[i]) / v_.allowed(greater(magnitude(x_[i]), magnitude(end()[i])));
        });
        const bool may_branch_unseen = task_.info.has_branch_points && task_.info.has_unsampled_operations;
        const Traced is_usual = may_branch_unseen ? 0 : allowed <= taylor::max_trusted_growth && v_.run.steps > 0;
        step_.is_trusted =
            is_usual || (v_.are_finite(defects) && v_.largest(defects) <= taylor::most_defect(step_.dense.degree()));
    }

    Variables& v_;
    const Task& task_;
    Graph& graph_;
    std::size_t n_;
    TracedVector x_;
    Traced t_;
    Nodes rates_;
    Dynamics d_;
    Arguments unchecked_;
    Nodes unscreened_;
    StepChecks checks_;
    TracedVector extra_;  // The atol of each state, or the guess for Newton's method.
    Attempt step_;
};

}  // namespace

std::array<TracedVector, 3> DenseOutput::expand(Traced fraction) const {
    std::array<TracedVector, 3> terms;
    terms.fill(TracedVector(coefficients[0].size()));
    for (std::size_t j = coefficients.size(); j-- > 0;) {
        const Traced factor = fraction * scale - (j < nodes.size() ? nodes[j] : 0);
        for (std::size_t k = terms.size(); k-- > 0;) {
            const TracedVector& lower = k == 0 ? coefficients[j] : terms.at(k - 1);
            for (std::size_t i = 0; i < lower.size(); ++i) terms.at(k)[i] = terms.at(k)[i] * factor + lower[i];
        }
    }
    return terms;
}

TracedVector DenseOutput::derivatives_at(Traced fraction, Traced length) const {
    const auto [value, first, second] = expand(fraction);
    const Traced pace = scale / length;
    TracedVector both;
    for (const Traced& term : first) both.push_back(term * pace);
    for (const Traced& term : second) both.push_back(term * (2 * pace * pace));
    return both;
}

Nodes all_rates(Variables& v) { return v.task.lowered.with_tangents(v.graph, v.task.lowered.switched.rates); }

Traced next_length(const Variables& v, Traced room) {
    const double most = v.task.plan.max_step;
    return runtime::step_within(room, lesser(lesser(v.run.step, v.run.longest), Traced(most)), most);
}

Attempt attempt_step(Variables& v, Family family, Traced room, const Guess& guess, const Multistep* multistep) {
    Attempts attempts(v);
    return v.task.is_fixed() ? attempts.fixed(family, guess) : attempts.controlled(family, room, multistep);
}

}  // namespace odec::compiler::device
