#include "analysis/cycles/field.hpp"

#include "compiler/symbolic/direction.hpp"

namespace odec::cycles {

using SwitchKind = runtime::Switch::Kind;

Field::Field(const Model& model, const equilibria::Inputs& given, const std::string& period_formula)
    : inputs(given), formulas_(model, given, period_formula), modes_(formulas_.switches.size()) {
    compiler::Graph& graph = formulas_.model.graph;
    field_ = differentiate(formulas_.rates);
    kernel_.emplace(formulas_.model, field_.nodes, modes_.size(), !inputs.heading.empty(),
                    inputs.program->uses_cache());
    switching_ = differentiate(formulas_.functions);
    for (const Reset& reset : formulas_.resets) resets_.push_back(differentiate(reset.values));
    functions_ = {graph, formulas_.functions};
    outputs_ = {graph, formulas_.outputs};
    const bool has_period = formulas_.period != compiler::no_node;
    period_ = {graph, std::array{has_period ? formulas_.period : graph.constant(equilibria::undefined)}};
    set_p(inputs.own_value);
}

Field::Differentiated Field::differentiate(const compiler::Nodes& roots) {
    compiler::Graph& graph = formulas_.model.graph;
    const std::size_t count = formulas_.model.parameters.size();
    compiler::Direction varied;
    for (std::size_t k = 0; k < count; ++k) {
        const bool follows = k + formulas_.totals.size() >= count || (k < inputs.follows.size() && inputs.follows[k]);
        varied.parameters.push_back(follows ? graph.variable(compiler::Space::Extra, k) : compiler::Graph::zero);
    }
    compiler::SymbolicMatrix matrix = tangent_matrix(graph, roots, {&varied, 1}, size(), compiler::Overflow::Saturates);
    compiler::Nodes nodes = roots;
    nodes.insert(nodes.end(), matrix.entries.begin(), matrix.entries.end());
    return {nodes, {std::move(matrix.row_starts), std::move(matrix.columns)}, {graph, nodes}};
}

Vector Field::values_at(double p) {
    const auto [parameters, start] = inputs.at(p);
    const Index count = std::ssize(formulas_.model.parameters);
    Index place = count - std::ssize(formulas_.totals);
    const Index known = std::min(place, parameters.size());
    Vector values = Vector::Zero(count + 1);
    values.head(known) = parameters.head(known);
    for (const Vector& weights : formulas_.totals) values[place++] = weights.dot(start);
    period_.evaluate({values.data()}, &values[count], scratch_);
    return values;
}

void Field::set_p(double p) {
    if (p == p_) return;
    p_ = p;
    values_ = values_at(p);
    changes_.reset();
    kernel_->bind(values_.data());
}

void Field::set_modes(const Modes& modes) {
    // To the rates, an equality never holds. Its side only tells when it is crossed.
    for (std::size_t k = 0; k < modes.size(); ++k)
        modes_[k] = formulas_.switches[k].kind == SwitchKind::Zero ? 0 : modes[k];
    kernel_->set_modes(modes_);
}

const double* Field::changes() {
    if (inputs.heading.empty() && !changes_) changes_ = Vector::Zero(values_.size());
    if (changes_) return changes_->data();
    const double step = 4e-6 * std::max(std::abs(p_), 1e-4 * inputs.range.width_at(p_));
    for (const auto& [low, high] : {std::pair{p_ - step, p_ + step}, {p_, p_ + step}, {p_ - step, p_}}) {
        changes_ = (values_at(high) - values_at(low)) / (high - low);
        if ((changes_->array().isFinite() || !values_.array().isFinite()).all()) break;
    }
    kernel_->set_extra(changes_->data());
    return changes_->data();
}

double Field::period_slope() { return changes()[values_.size() - 1]; }

const StageKernel& Field::at_stages(const double* stages, bool with_p) {
    (with_p ? stats.jacobian_evals : stats.rhs_evals) += degree;
    if (with_p) changes();
    kernel_->evaluate(stages);
    return *kernel_;
}

Linearised Field::unpack(const Vector& results, const runtime::Pattern& pattern) const {
    const Index rows = std::ssize(pattern.row_starts) - 1;
    Linearised found{results.head(rows), Matrix::Zero(rows, size() + 1)};
    for (Index i = 0; i < rows; ++i) {
        for (int at = pattern.row_starts[i]; at < pattern.row_starts[i + 1]; ++at)
            found.slopes(i, pattern.columns[at]) = results[rows + at];
    }
    return found;
}

Linearised Field::linearised(const double* x) {
    ++stats.jacobian_evals;
    return unpack(evaluate(field_.tape, x, changes()), pattern());
}

Vector Field::evaluate(const compiler::Tape& tape, const double* x, const double* extra) {
    Vector results(tape.results());
    tape.evaluate({values_.data(), nullptr, x, modes_.data(), extra}, results.data(), scratch_);
    return results;
}

Vector Field::outputs(const double* x) { return evaluate(outputs_, x); }

Vector Field::switching_functions(const double* x) { return evaluate(functions_, x); }

Linearised Field::excess(const Crossing& crossing, const double* x) {
    const Linearised all = unpack(evaluate(switching_.tape, x, changes()), switching_.pattern);
    const auto row = static_cast<Index>(crossing.index);
    return {Vector::Constant(1, all.value[row] - crossing.level), all.slopes.row(row)};
}

Linearised Field::jump(const Crossing& crossing, const double* x) {
    const Index d = size();
    Linearised state{Eigen::Map<const Vector>(x, d), Matrix::Identity(d, d + 1)};
    for (const std::size_t event : crossing.events) {
        const Linearised next =
            unpack(evaluate(resets_[event].tape, state.value.data(), changes()), resets_[event].pattern);
        state = {next.value, next.slopes.leftCols(d).lazyProduct(state.slopes)};
        state.slopes.col(d) += next.slopes.col(d);
    }
    return state;
}

Modes Field::modes_at(const double* x) {
    Modes modes(modes_.size());
    int depth = -1;
    for (const runtime::Switch& about : formulas_.switches) depth = std::max(depth, about.depth);
    for (; depth >= 0; --depth) {
        const Vector g = switching_functions(x);
        for (std::size_t k = 0; k < modes.size(); ++k) modes[k] = side_of(k, g[static_cast<Index>(k)]);
        set_modes(modes);
    }
    return modes;
}

double Field::side_of(std::size_t index, double g) const {
    const runtime::Switch& about = formulas_.switches[index];
    switch (about.kind) {
        case SwitchKind::Floor: return std::floor(g);
        case SwitchKind::Piece:
            return static_cast<double>(std::ranges::upper_bound(*about.knots, g) - about.knots->begin());
        case SwitchKind::NonNegative: return g >= 0 ? 1 : 0;
        default: return g > 0 ? 1 : 0;
    }
}

double Field::nearest_level(std::size_t index, double g) const {
    const runtime::Switch& about = formulas_.switches[index];
    if (about.kind == SwitchKind::Piece)
        return std::ranges::min(*about.knots, {}, [&](double knot) { return std::abs(knot - g); });
    return about.kind == SwitchKind::Floor ? std::round(g) : 0;
}

}  // namespace odec::cycles
