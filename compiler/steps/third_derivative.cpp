// The parts of Newton's iteration for TDHLM and TDMM. runtime/solvers/series_solver.hpp explains them.
#include "compiler/steps/static_lu.hpp"

namespace odec::compiler {
namespace {

using runtime::KernelKind;
using Solve = runtime::ShiftedSolveLayout;

constexpr std::size_t max_factor_operations = 6000;

struct ShiftedFactors {
    ShiftedFactors(const SymbolicMatrix& jacobian, Expr h, const std::array<Expr, 4>& shifts, bool has_second)
        : first(jacobian, shifts[Solve::FirstReal], h),
          complex(jacobian, {shifts[Solve::RealPart], shifts[Solve::ImaginaryPart]}, h) {
        if (has_second) second.emplace(jacobian, shifts[Solve::SecondReal], h);
    }

    void for_each_entry(const std::function<void(Expr&)>& visit) {
        first.for_each_entry(visit);
        complex.for_each_entry(visit);
        if (second) second->for_each_entry(visit);
    }

    StaticLu first;
    BasicStaticLu<ComplexExpr> complex;
    std::optional<StaticLu> second;
};

Blueprint solve_with(const Dynamics& d, ShiftedFactors factors, std::size_t saved, bool is_first_only) {
    const Solve layout(d.size, saved);
    std::size_t place = 0;
    factors.for_each_entry([&](Expr& entry) { entry = d.input(layout.factors[place++]); });
    Blueprint blueprint{{.keep_straight = true, .stores_quads = true}};
    const auto solve_real = [&](const StaticLu& lu, Solve::Row row) {
        blueprint.store(layout.solution[row], lu.solve(d.inputs(layout.right[row])));
    };
    solve_real(factors.first, Solve::FirstReal);
    if (is_first_only) return blueprint;
    if (factors.second) solve_real(*factors.second, Solve::SecondReal);
    std::vector<ComplexExpr> values(d.size);
    for (std::size_t i = 0; i < d.size; ++i)
        values[i] = {d.input(layout.right[Solve::RealPart][i]), d.input(layout.right[Solve::ImaginaryPart][i])};
    values = factors.complex.solve(std::move(values));
    for (std::size_t i = 0; i < d.size; ++i) {
        blueprint.store(layout.solution[Solve::RealPart][i], values[i].re);
        blueprint.store(layout.solution[Solve::ImaginaryPart][i], values[i].im);
    }
    return blueprint;
}

}  // namespace

Blueprint series_terms(const Dynamics& d, bool is_hybrid) {
    const runtime::SeriesLayout layout(d.size, is_hybrid);
    const Expr h = d.input(layout.step);
    // Each derivative of the curve lies one row after the one before it.
    const auto along_curve = [&](Space space, std::size_t index) {
        if (space == Space::State) return d.graph.state(index + layout.slope.offset - layout.x.offset);
        return space == Space::Clock && index == layout.t.offset ? h.id : Graph::zero;
    };
    Blueprint blueprint{{.stores_quads = true}};
    Nodes derivative = d.rates;
    for (std::size_t k = 0; k < layout.terms.size(); ++k) {
        if (k > 0) derivative = directional_derivative(d.graph, derivative, along_curve);
        blueprint.store(layout.terms[k], d.plus(d.zeros(), h, derivative));
    }
    if (is_hybrid)
        blueprint.store(layout.end_term, d.plus(d.zeros(), h, d.f(d.input(layout.end_time), d.inputs(layout.end))));
    return blueprint;
}

std::optional<Blueprint> shifted_lu(const Dynamics& d, const runtime::KernelRequest& request) {
    if (d.size > max_static_lu_size || d.cost() > max_factor_operations) return std::nullopt;
    const runtime::ShiftedFactorLayout layout(d.size, 0);
    std::array<Expr, 4> shifts;
    for (std::size_t row = 0; row < shifts.size(); ++row) shifts[row] = d.input(layout.shifts[row]);
    ShiftedFactors factors(d.solver_jacobian(d.rates), d.input(layout.step), shifts, request.is_hybrid);

    Blueprint blueprint{{.keep_straight = true}};
    factors.for_each_entry([&](Expr& entry) { blueprint.store(layout.factors[blueprint.saved++], entry); });
    if (count_operations(d.graph, blueprint.routine) > max_factor_operations) return std::nullopt;
    if (request.kind == KernelKind::ShiftedFactor) return blueprint;
    return solve_with(d, std::move(factors), blueprint.saved, request.kind == KernelKind::ShiftedFilter);
}

}  // namespace odec::compiler
