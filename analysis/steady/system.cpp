#include "analysis/steady/system.hpp"

#include <fmt/format.h>

#include <utility>

#include "analysis/steady/eigenvalues.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/numerics/limits.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {

using compiler::in_quotes;

System::System(const Model& model, const SteadyOptions& request, const Options& options, const Box& box,
               const SteadyOptions& second)
    : ParametricSystem(std::ssize(model.states())),
      inputs(model, request, options, second),
      region(model, box),
      formulas_(model, inputs),
      totals_(formulas_, inputs),
      free_(Vector::Ones(n)),
      amounts_(Vector::Ones(n)) {
    if (!formulas_.model.invariants.empty())
        throw Error("equilibria are found only for constraints of index 1, and that on line " +
                    std::to_string(formulas_.model.invariants[0].about.line) + " has a higher one");
    if (formulas_.largest_group > max_group_size + totals_.usual().size()) require_small_group(formulas_.largest_group);
    free_.tail(static_cast<Index>(formulas_.model.unknowns)).setZero();
    std::vector<bool> jumps(n);
    for (const std::size_t state : formulas_.jumping_states) jumps[state] = true;
    for (const Dependence& total : totals_.usual()) {
        free_[total.row] = 0;
        replaced_.push_back(total.row);
        for (const auto& [row, weight] : total.weights) {
            if (!jumps[row]) continue;
            throw Error("an event sets " + in_quotes(model.states()[row]) +
                        ", which the equations conserve, alone or in a total; the equilibrium depends on its firings");
        }
    }
    compiler::Graph& graph = formulas_.model.graph;
    compiler::Nodes both = formulas_.residuals;
    both.insert(both.end(), formulas_.roundings.begin(), formulas_.roundings.end());
    residuals_ = {graph, both};
    jacobian_ = {graph, formulas_.jacobian.entries};
    drifts_ = {graph, formulas_.drifts};
    outputs_ = {graph, formulas_.outputs};
    conditions_ = {graph, formulas_.conditions};
}

std::vector<Dependence> System::totals_at(const Vector& parameters) const {
    std::vector<Dependence> totals = totals_.at(parameters);
    const auto states = static_cast<int>(n - static_cast<Index>(model().unknowns));
    for (Dependence& total : totals)
        std::erase_if(total.weights, [&](const auto& weight) { return weight.first >= states; });
    return totals;
}

// A small total must not be the difference of two large ones, nor a slow rate that of two fast ones.
void System::adapt_to(const Vector& u) {
    if (!has_totals()) return;
    const Vector roundings = rates(u).rounding;
    if (!roundings.allFinite() || !u.allFinite()) return;
    std::vector<Dependence> totals = totals_at(setting(u[n]).values.parameters);
    pivot_on_largest(totals, roundings);
    for (const int row : replaced_) free_[row] = 1;
    std::ranges::transform(totals, replaced_.begin(), &Dependence::row);
    for (const int row : replaced_) free_[row] = 0;
    amounts_ = u.cwiseAbs();
    latest_.p = undefined;
}

System::Setting System::setting_at(double p, double q) const {
    Setting at{p, inputs.at(p, q), {}};
    at.totals = totals_at(at.values.parameters);
    pivot_on_largest(at.totals, amounts_);
    for (std::size_t k = 0; k < at.totals.size(); ++k) at.totals[k].row = replaced_[k];
    return at;
}

const System::Setting& System::setting(double p) {
    if (p != latest_.p) latest_ = setting_at(p, q_);
    return latest_;
}

void System::set_second(double q) {
    if (std::exchange(q_, q) != q) latest_.p = undefined;
}

Vector System::evaluate(const compiler::Tape& tape, const Vector& u, const double* extra) {
    poll_interrupt();
    const std::array<double, 2> clock{inputs.start_time};
    Vector results(tape.results());
    tape.evaluate({setting(u[n]).values.parameters.data(), clock.data(), u.data(), nullptr, extra}, results.data(),
                  scratch_);
    return results;
}

Vector System::start(double p) {
    Vector u(n + 1);
    u << setting(p).values.start, p;
    return u;
}

Residual System::rates(const Vector& u) {
    ++stats.rhs_evals;
    const Vector both = evaluate(residuals_, u);
    return {both.head(n), epsilon * both.tail(n)};
}

void System::impose_totals(const Setting& at, const Vector& u, Residual& residual) const {
    for (const Dependence& total : at.totals) {
        long double sum = 0;
        double size = 0;
        for (const auto& [i, weight] : total.weights) {
            sum += weight * (static_cast<long double>(u[i]) - at.values.start[i]);
            size += std::abs(weight) * (std::abs(u[i]) + std::abs(at.values.start[i]));
        }
        residual.value[total.row] = static_cast<double>(sum);
        residual.rounding[total.row] = epsilon * size;
    }
}

Residual System::residual(const Vector& u) {
    Residual result = rates(u);
    impose_totals(setting(u[n]), u, result);
    return result;
}

Vector System::jacobian_entries(const Vector& u) {
    Vector entries = evaluate(jacobian_, u);
    if (entries.allFinite() || !rates(u).value.allFinite()) return entries;
    if (!saturated_jacobian_) saturated_jacobian_.emplace(formulas_.model.graph, formulas_.saturated_jacobian());
    runtime::take_limits({entries.data(), static_cast<std::size_t>(entries.size())}, [&](runtime::Nudge nudge) {
        Vector nudged = u;
        nudged.head(n) = u.head(n).unaryExpr(nudge);
        return evaluate(*saturated_jacobian_, nudged);
    });
    return entries;
}

Entries System::own_entries(const compiler::SymbolicMatrix& pattern, const Vector& values) const {
    std::vector<bool> is_replaced(n);
    for (const int row : replaced_) is_replaced[row] = true;
    Entries entries;
    entries.reserve(values.size());
    for (int i = 0; i < n; ++i) {
        for (int at = pattern.row_starts[i]; !is_replaced[i] && at < pattern.row_starts[i + 1]; ++at) {
            if (values[at] != 0) entries.emplace_back(i, pattern.columns[at], values[at]);
        }
    }
    return entries;
}

Sparse System::jacobian(const Vector& u) {
    ++stats.jacobian_evals;
    Entries entries = own_entries(formulas_.jacobian, jacobian_entries(u));
    for (const Dependence& total : setting(u[n]).totals) {
        for (const auto& [i, weight] : total.weights) entries.emplace_back(total.row, i, weight);
    }
    return assemble(n, n, entries);
}

// Differences say how the other parameters and the totals follow. They only steer, and no result rests on them.
Vector System::drift(const compiler::Tape& tape, Axis axis, const Vector& u, const Vector& direction) {
    const bool is_first = axis == Axis::First;
    const double value = is_first ? u[n] : q_;
    const Range& range = is_first ? inputs.range : inputs.second.range;
    const double step =
        4e-6 * std::max(std::abs(value), range.logarithmic && value != 0 ? 0 : 1e-4 * range.width_at(value));
    Vector slopes;
    for (const auto& [back, ahead] :
         {std::pair{value - step, value + step}, {value, value + step}, {value - step, value}}) {
        Setting before = is_first ? setting_at(back, q_) : setting_at(u[n], back);
        Setting after = is_first ? setting_at(ahead, q_) : setting_at(u[n], ahead);
        Vector extra(direction.size() + after.values.parameters.size());
        extra.head(direction.size()) = direction;
        extra.tail(after.values.parameters.size()) =
            (after.values.parameters - before.values.parameters) / (ahead - back);
        slopes = evaluate(tape, u, extra.data());
        const auto totals_in = [&](Setting& at) {
            // A total changes along a direction by its weights alone.
            if (direction.size() > 0) at.values.start.setZero();
            Residual sums{slopes, slopes};
            impose_totals(at, direction.size() > 0 ? direction : u, sums);
            return sums.value;
        };
        if (has_totals())
            slopes(replaced_) = Vector((totals_in(after) - totals_in(before)) / (ahead - back))(replaced_);
        if (slopes.allFinite()) break;
    }
    return slopes;
}

Vector System::outputs(const Vector& u) { return evaluate(outputs_, u); }

std::string System::obstacle(const Vector& u) {
    for (Index i = 0; i < n; ++i) {
        const compiler::State& state = model().states[i];
        if (state.nonnegative && u[i] < 0) return in_quotes(state.name) + " would be negative";
    }
    if (formulas_.conditions.empty()) return "";
    // A condition that holds from the start need never turn true.
    const Vector at_start = evaluate(conditions_, start(u[n]));
    const Vector here = evaluate(conditions_, u);
    for (Index k = 0; k < here.size(); ++k) {
        const bool is_inside = at_start[k] != 0 && formulas_.jumping_states.empty();
        if (here[k] != 0 && !is_inside) return fmt::format("the event on line {} would fire", formulas_.event_lines[k]);
    }
    return "";
}

}  // namespace odec::equilibria
