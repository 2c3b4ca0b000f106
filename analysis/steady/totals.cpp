#include "analysis/steady/totals.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace odec::equilibria {
namespace {

/// States within so many powers of ten of the start. Those that start at 0 take after the others.
Vector state_near(const Vector& start, double decades, unsigned seed) {
    const auto known = static_cast<double>((start.array() != 0).count());
    const double usual = known > 0 ? start.cwiseAbs().sum() / known : 1;
    const Vector centre = (start.array() != 0).select(start, 0.1 * usual * std::min(decades, 1.0));
    return centre.array() * (std::log(10.0) * decades * scattered(start.size(), seed)).array().exp();
}

/// The first sample's Jacobian, if it is far from singular, shows cheaply that nothing is conserved.
bool is_plainly_regular(const std::vector<WideRow>& rows, const Vector& x) {
    constexpr double most_magnified = 1e9;
    const Index n = x.size();
    Entries entries;
    Vector sizes = Vector::Zero(n);
    for (int i = 0; i < n; ++i) {
        for (const auto& [column, entry] : rows[i]) {
            if (column >= n) break;
            entries.emplace_back(i, column, static_cast<double>(entry.value));
            sizes[i] += entry.size * std::abs(x[column]);
        }
    }
    const auto moved = Lu(assemble(n, n, entries), x.cwiseAbs()).spread(sizes);
    return moved && relative(*moved, x.cwiseAbs()).maxCoeff() < most_magnified;
}

/// An order with little fill. Constraints come first, since a total must take the place of a state's equation.
std::vector<int> elimination_order(const compiler::SymbolicMatrix& jacobian, int states) {
    const int n = static_cast<int>(jacobian.row_starts.size()) - 1;
    Entries entries;
    for (int i = 0; i < n; ++i) {
        entries.emplace_back(i, i, 1);
        for (int at = jacobian.row_starts[i]; at < jacobian.row_starts[i + 1]; ++at)
            entries.emplace_back(i, jacobian.columns[at], 1);
    }
    Eigen::PermutationMatrix<Eigen::Dynamic> permutation;
    Eigen::AMDOrdering<int>()(assemble(n, n, entries), permutation);
    std::vector<int> order(n - states);
    std::iota(order.begin(), order.end(), states);
    std::ranges::copy_if(permutation.indices(), std::back_inserter(order), [&](int row) { return row < states; });
    return order;
}

}  // namespace

Totals::Totals(Formulas& formulas, const Inputs& inputs)
    : formulas_(&formulas),
      time_(inputs.start_time),
      residuals_(formulas.model.graph, formulas.residuals),
      jacobian_(formulas.model.graph, formulas.jacobian.entries) {
    // A value inside the range is taken first: at a round one, such as 0, more may be conserved than elsewhere.
    constexpr std::ptrdiff_t inner_probes = 7;
    std::vector<Values> probes = inputs.samples();
    if (probes.size() > 1) std::ranges::rotate(probes, probes.end() - inner_probes);
    for (const Values& values : probes) {
        if (samples_.empty()) {
            if (add_sample(values, 1)) find(values);
        } else if (!usual_.empty()) {
            const auto holds = [&](const Vector& x) { return hold_at(values.parameters, x); };
            are_weights_fixed_ = are_weights_fixed_ && std::ranges::all_of(samples_, holds);
        }
    }
}

/// As far from the start as the equations are defined.
bool Totals::add_sample(const Values& values, unsigned seed) {
    for (const double decades : {0.5, 0.1, 1e-2, 1e-4, 1e-8}) {
        const Vector x = state_near(values.start, decades, seed);
        if (!std::ranges::all_of(residuals_.evaluate(values.parameters, time_, x), &WideSum::is_finite)) continue;
        samples_.push_back(x);
        return true;
    }
    return false;
}

void Totals::find(const Values& values) {
    constexpr unsigned trials = 200;
    constexpr std::array spreads{0.3, 1.0, 3.0, 8.0};
    if (is_plainly_regular(sample_rows(values.parameters), samples_[0])) return;
    add_sample(values, 2);
    const compiler::CheckedModel& model = formulas_->model;
    order_ = elimination_order(formulas_->jacobian, static_cast<int>(model.states.size() - model.unknowns));
    usual_ = find_dependences(sample_rows(values.parameters), order_);
    for (unsigned trial = 0; trial < trials && !usual_.empty(); ++trial) {
        Vector x = state_near(values.start, spreads.at(trial % spreads.size()), trial + 3);
        if (trial % 3 == 0) {
            // What is part of a total is most likely an amount, and need only be conserved while it is positive.
            Vector signs = scattered(x.size(), trial + trials).cwiseSign();
            for (const Dependence& total : usual_) {
                for (const auto& [row, weight] : total.weights) signs[row] = 1;
            }
            x = x.cwiseProduct(signs);
        }
        if (hold_at(values.parameters, x)) continue;
        samples_.push_back(x);
        usual_ = find_dependences(sample_rows(values.parameters), order_);
    }
    std::erase_if(usual_, [&](const Dependence& total) { return total.row + model.unknowns >= model.states.size(); });
}

std::vector<WideRow> Totals::sample_rows(const Vector& parameters) const {
    const compiler::SymbolicMatrix& pattern = formulas_->jacobian;
    const int n = static_cast<int>(formulas_->residuals.size());
    std::vector<WideRow> rows(n);
    int first = 0;
    for (const Vector& x : samples_) {
        const std::vector<WideSum> slopes = jacobian_.evaluate(parameters, time_, x);
        const std::vector<WideSum> rates = residuals_.evaluate(parameters, time_, x);
        std::vector<bool> is_undefined(n + 1);
        for (std::size_t at = 0; at < slopes.size(); ++at) {
            if (!slopes[at].is_finite()) is_undefined[pattern.columns[at]] = true;
        }
        is_undefined[n] = !std::ranges::all_of(rates, &WideSum::is_finite);
        for (int i = 0; i < n; ++i) {
            const auto put = [&](int column, const WideSum& entry) {
                if (!is_undefined[column] && entry.size > 0) rows[i].emplace(first + column, entry);
            };
            for (int at = pattern.row_starts[i]; at < pattern.row_starts[i + 1]; ++at)
                put(pattern.columns[at], slopes[at]);
            put(n, rates[i]);
        }
        first += n + 1;
    }
    return rows;
}

bool Totals::hold_at(const Vector& parameters, const Vector& x) const {
    const std::vector<WideSum> rates = residuals_.evaluate(parameters, time_, x);
    return std::ranges::all_of(usual_, [&](const Dependence& total) {
        WideSum sum;
        for (const auto& [row, weight] : total.weights) sum.add(weight, rates[row]);
        return !sum.is_finite() || sum.vanishes(8 + static_cast<double>(total.weights.size()));
    });
}

std::vector<Dependence> Totals::at(const Vector& parameters) const {
    if (are_weights_fixed_) return usual_;
    const std::vector<Dependence> found = find_dependences(sample_rows(parameters), order_);
    std::vector<Dependence> totals;
    for (const Dependence& total : usual_) {
        const auto same = std::ranges::find(found, total.row, &Dependence::row);
        totals.push_back(same != found.end() ? *same : Dependence{total.row, {{total.row, undefined}}});
    }
    return totals;
}

}  // namespace odec::equilibria
