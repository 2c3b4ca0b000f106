// Newton's iteration for TDHLM and TDMM, whole or in its parts. runtime/formulas/series_newton.hpp explains it.
#include "compiler/steps/static_lu.hpp"
#include "runtime/formulas/series_newton.hpp"

namespace odec::compiler {
namespace {

using runtime::ByShift;
using runtime::KernelKind;
using enum runtime::ShiftRow;
using Iteration = runtime::SeriesIteration<Expr, Expr, mul_add>;

constexpr std::size_t max_factor_operations = 6000;
// Past this, the runtime's sums over four states at a time gain more than its calls lose.
constexpr std::size_t max_whole_operations = 1200;
constexpr std::size_t max_whole_size = 6;

struct ShiftedFactors {
    ShiftedFactors(const SymbolicMatrix& jacobian, Expr h, const ByShift<Expr>& shifts, bool has_second)
        : graph(*h.graph),
          first(jacobian, shifts[FirstReal], h),
          complex(jacobian, {shifts[RealPart], shifts[ImaginaryPart]}, h) {
        if (has_second) second.emplace(jacobian, shifts[SecondReal], h);
    }

    void for_each_entry(const std::function<void(Expr&)>& visit) {
        first.for_each_entry(visit);
        complex.for_each_entry(visit);
        if (second) second->for_each_entry(visit);
    }

    [[nodiscard]] ByShift<Nodes> solve(ByShift<Nodes> right) const {
        right[FirstReal] = first.solve(right[FirstReal]);
        if (second) right[SecondReal] = second->solve(right[SecondReal]);
        std::vector<ComplexExpr> values(right[RealPart].size());
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = {{graph, right[RealPart][i]}, {graph, right[ImaginaryPart][i]}};
        values = complex.solve(std::move(values));
        for (std::size_t i = 0; i < values.size(); ++i) {
            right[RealPart][i] = values[i].re.id;
            right[ImaginaryPart][i] = values[i].im.id;
        }
        return right;
    }

    Graph& graph;
    StaticLu first;
    BasicStaticLu<ComplexExpr> complex;
    std::optional<StaticLu> second;
};

ByShift<Expr> four_inputs(const Dynamics& d, runtime::ClockField field, std::size_t row = 0) {
    return {d.input(field[4 * row]), d.input(field[4 * row + 1]), d.input(field[4 * row + 2]),
            d.input(field[4 * row + 3])};
}

/// h f, h² f′ and h³ f″, reading the inputs of SeriesLayout. Unless the step is given, it is one of them.
std::array<Nodes, 3> terms_along_curve(const Dynamics& d, const runtime::SeriesLayout& layout,
                                       std::optional<Expr> step = {}) {
    const Expr h = step.value_or(d.input(layout.step));
    // Each derivative of the curve lies one row after the one before it.
    const auto along_curve = [&](Space space, std::size_t index) {
        if (space == Space::State) return d.graph.state(index + layout.slope.offset - layout.x.offset);
        return space == Space::Clock && index == layout.t.offset ? h.id : Graph::zero;
    };
    std::array<Nodes, 3> terms;
    Nodes derivative = d.rates;
    for (std::size_t k = 0; k < terms.size(); ++k) {
        if (k > 0) derivative = directional_derivative(d.graph, derivative, along_curve);
        terms[k] = d.plus(d.zeros(), h, derivative);
    }
    return terms;
}

class WholeIteration {
public:
    WholeIteration(const Dynamics& d, bool is_hybrid)
        : d_(d),
          is_hybrid_(is_hybrid),
          layout_(d.size, 0),
          curve_layout_(d.size, false),
          terms_(terms_along_curve(d, curve_layout_)),
          weights_{d.input(layout_.beta), d.input(layout_.phi), d.input(layout_.inverse_gamma), d.input(layout_.alpha),
                   d.input(layout_.alpha_slope)},
          curve_(curve_layout_.size(runtime::Array::State)),
          end_(d.size) {
        for (std::size_t row = 0; row < inward_.size(); ++row) {
            inward_[row] = four_inputs(d, layout_.inward, row);
            outward_[row] = four_inputs(d, layout_.outward, row);
        }
        for (std::size_t i = 0; i < d.size; ++i) {
            const auto guess = [&](std::size_t row) { return d.input(layout_.guess[row][i]); };
            unknowns_.push_back({guess(0), guess(1), guess(2), guess(3), {}, guess(4), guess(5)});
        }
    }

    Blueprint build() {
        Blueprint blueprint{{.keep_straight = true, .stores_quads = true}};
        place();
        SymbolicMatrix jacobian = d_.solver_jacobian(d_.rates);
        jacobian.entries = d_.at(jacobian.entries, d_.input(layout_.t), curve_);
        ShiftedFactors factors(jacobian, d_.input(layout_.step), four_inputs(d_, layout_.shifts), is_hybrid_);
        for (const runtime::ResultField changes : layout_.changes) blueprint.store(changes, iterate(factors));
        for (std::size_t i = 0; i < d_.size; ++i) {
            const Iteration::Unknowns& v = unknowns_[i];
            const std::array values{v.x, v.u, v.p, v.q, v.r};
            for (std::size_t row = 0; row < values.size(); ++row)
                blueprint.store(layout_.solution[row][i], values[row]);
        }
        factors.first.for_each_entry([&](Expr& entry) { blueprint.store(layout_.factors[blueprint.saved++], entry); });
        return blueprint;
    }

private:
    void place() {
        for (std::size_t i = 0; i < d_.size; ++i) {
            Iteration::Unknowns& v = unknowns_[i];
            const Expr start = d_.input(layout_.start[i]);
            curve_[curve_layout_.x[i].offset] = (start + Iteration::constrain(v, weights_, is_hybrid_)).id;
            curve_[curve_layout_.slope[i].offset] = v.p.id;
            curve_[curve_layout_.curvature[i].offset] = v.q.id;
            end_[i] = (start + v.x).id;
        }
    }

    /// Gives the size of each state's change.
    Nodes iterate(const ShiftedFactors& factors) {
        const Expr t = d_.input(layout_.t);
        const std::array<Nodes, 4> terms{
            d_.plus(d_.zeros(), d_.input(layout_.step), d_.f(d_.input(layout_.end_time), end_)),
            d_.at(terms_[0], t, curve_), d_.at(terms_[1], t, curve_), d_.at(terms_[2], t, curve_)};
        const auto of_state = [&](const std::array<Nodes, 4>& rows, std::size_t i) {
            return std::array<Expr, 4>{
                {{d_.graph, rows[0][i]}, {d_.graph, rows[1][i]}, {d_.graph, rows[2][i]}, {d_.graph, rows[3][i]}}};
        };
        ByShift<Nodes> systems;
        for (std::size_t i = 0; i < d_.size; ++i) {
            const ByShift<Expr> right = Iteration::right_sides(unknowns_[i], of_state(terms, i), inward_, is_hybrid_);
            for (std::size_t row = 0; row < right.size(); ++row) systems[row].push_back(right[row].id);
        }
        systems = factors.solve(std::move(systems));
        Nodes sizes;
        for (std::size_t i = 0; i < d_.size; ++i) {
            const auto [x, u, q] = Iteration::update(unknowns_[i], of_state(systems, i), outward_, is_hybrid_);
            sizes.push_back(mul_add(d_.number(runtime::fraction_of_q), size_of(q),
                                    mul_add(d_.number(runtime::fraction_of_u), size_of(u), size_of(x)))
                                .id);
        }
        place();
        return sizes;
    }

    const Dynamics& d_;
    bool is_hybrid_;
    runtime::SeriesNewtonLayout layout_;
    runtime::SeriesLayout curve_layout_;
    std::array<Nodes, 3> terms_;
    runtime::SeriesWeights<Expr> weights_;
    Iteration::Matrix inward_, outward_;
    std::vector<Iteration::Unknowns> unknowns_;
    Nodes curve_, end_;
};

Blueprint solve_with(const Dynamics& d, ShiftedFactors factors, std::size_t saved, bool is_first_only) {
    const runtime::ShiftedSolveLayout layout(d.size, saved);
    std::size_t place = 0;
    factors.for_each_entry([&](Expr& entry) { entry = d.input(layout.factors[place++]); });
    ByShift<Nodes> systems;
    for (std::size_t row = 0; row < systems.size(); ++row) systems[row] = d.inputs(layout.right[row]);
    systems = factors.solve(std::move(systems));
    Blueprint blueprint{{.keep_straight = true, .stores_quads = true}};
    const std::size_t rows = is_first_only ? 1 : factors.second ? 4 : 3;
    for (std::size_t row = 0; row < rows; ++row) blueprint.store(layout.solution[row], systems[row]);
    return blueprint;
}

}  // namespace

std::optional<Blueprint> series_newton(const Dynamics& d, bool is_hybrid) {
    if (d.size > max_whole_size || d.cost() > max_whole_operations) return std::nullopt;
    Blueprint blueprint = WholeIteration(d, is_hybrid).build();
    if (count_operations(d.graph, blueprint.routine) > max_whole_operations) return std::nullopt;
    return blueprint;
}

Blueprint series_terms(const Dynamics& d, bool is_hybrid) {
    const runtime::SeriesLayout layout(d.size, is_hybrid);
    Blueprint blueprint{{.stores_quads = true}};
    const std::array<Nodes, 3> terms = terms_along_curve(d, layout);
    for (std::size_t k = 0; k < terms.size(); ++k) blueprint.store(layout.terms[k], terms[k]);
    if (is_hybrid) {
        blueprint.store(layout.end_term,
                        d.plus(d.zeros(), d.input(layout.step), d.f(d.input(layout.end_time), d.inputs(layout.end))));
    }
    return blueprint;
}

Nodes higher_terms(const Dynamics& d, Expr t, Expr h, const Nodes& x) {
    const runtime::SeriesLayout layout(d.size, false);
    Nodes curve(layout.size(runtime::Array::State));
    std::ranges::copy(x, layout.x.in(curve.data()));
    const std::array<Nodes, 3> terms = terms_along_curve(d, layout, h);
    std::ranges::copy(d.at(terms[0], t, curve), layout.slope.in(curve.data()));
    Nodes both = d.at(terms[1], t, curve);
    std::ranges::copy(both, layout.curvature.in(curve.data()));
    std::ranges::copy(d.at(terms[2], t, curve), std::back_inserter(both));
    return both;
}

std::optional<Blueprint> shifted_lu(const Dynamics& d, const runtime::KernelRequest& request) {
    if (d.size > max_static_lu_size || d.cost() > max_factor_operations) return std::nullopt;
    const runtime::ShiftedFactorLayout layout(d.size, 0);
    ShiftedFactors factors(d.solver_jacobian(d.rates), d.input(layout.step), four_inputs(d, layout.shifts),
                           request.is_hybrid);

    Blueprint blueprint{{.keep_straight = true}};
    factors.for_each_entry([&](Expr& entry) { blueprint.store(layout.factors[blueprint.saved++], entry); });
    if (count_operations(d.graph, blueprint.routine) > max_factor_operations) return std::nullopt;
    if (request.kind == KernelKind::ShiftedFactor) return blueprint;
    return solve_with(d, std::move(factors), blueprint.saved, request.kind == KernelKind::ShiftedFilter);
}

}  // namespace odec::compiler
