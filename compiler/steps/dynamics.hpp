// The vocabulary in which whole steps are written: vectors of expressions, and f at any point.
#pragma once

#include <memory>

#include "compiler/codegen/routine.hpp"
#include "compiler/symbolic/arguments.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/enclosure.hpp"
#include "compiler/symbolic/expr.hpp"
#include "runtime/contract/kernel.hpp"
#include "runtime/contract/layouts.hpp"

namespace odec::compiler {

constexpr Space space_of(runtime::Array array) {
    constexpr std::array spaces{Space::Clock, Space::State, Space::Extra, Space::Result};
    return spaces[static_cast<std::size_t>(array)];
}

class Dynamics {
public:
    /// The equations may be followed by their tangents in some directions.
    Dynamics(Graph& owner, Nodes equations, std::size_t directions = 0)
        : graph(owner), rates(std::move(equations)), size(rates.size()), own(size / (1 + directions)) {}

    Expr number(DoubleDouble value) const { return {graph, graph.constant(value)}; }
    template <runtime::Array Which>
    Expr input(runtime::Field<Which> field) const {
        return {graph, graph.variable(space_of(Which), field.offset)};
    }
    template <runtime::Array Which>
    Nodes inputs(runtime::Field<Which> field) const {
        Nodes result;
        for (std::size_t i = 0; i < field.size; ++i) result.push_back(input(field[i]).id);
        return result;
    }
    Nodes zeros() const { return Nodes(size, Graph::zero); }

    Nodes at(std::span<const NodeId> expressions, Expr t, const Nodes& x) const;
    Nodes f(Expr t, const Nodes& x) const { return at(rates, t, x); }
    /// sum + factor · v.
    Nodes plus(Nodes sum, Expr factor, const Nodes& v) const;
    Nodes plus(Nodes sum, DoubleDouble factor, const Nodes& v) const { return plus(std::move(sum), number(factor), v); }
    /// In a tree, which is shorter to wait for than a chain.
    Expr reduce(Op op, Nodes v) const;
    /// The largest magnitude. A NaN may be lost.
    Expr largest(Nodes v) const;
    /// 0, or NaN if an element is not finite.
    Expr poison(Nodes v) const;

    /// Without the columns of states that never change, so that solving with it leaves them exact.
    SymbolicMatrix solver_jacobian(std::span<const NodeId> of) const;
    /// The same, with shared sums as unknowns of their own.
    SymbolicMatrix bordered_solver_jacobian(std::span<const NodeId> of) const;
    std::size_t cost() const;

    Graph& graph;
    Nodes rates;
    std::size_t size;
    std::size_t own;
};

/// What a step that judges itself must know of the model beside its rates.
struct StepChecks {
    const Arguments& arguments;
    bool has_branch_points;
    const Nodes& screened;             ///< See screened_functions().
    const std::vector<bool>& markers;  ///< See marking_switches().
    std::size_t vectors;               ///< See runtime::count_looped_vectors().
};

struct CellRoutine;

/// A routine, with what the runtime must know to call it.
struct Blueprint {
    Routine routine;
    std::vector<runtime::Pattern> patterns;
    std::size_t products = 0;
    std::size_t saved = 0;
    std::size_t phases = 0;
    std::size_t distances = 0;
    bool has_looped_phase = false;
    Enclosure enclosure;
    std::shared_ptr<const CellRoutine> cells;  ///< If set, it takes the place of the routine.

    template <runtime::Array Which>
    void store(runtime::Field<Which> field, std::span<const NodeId> values) {
        routine.store(space_of(Which), field.offset, values);
    }
    template <runtime::Array Which>
    void store(runtime::Field<Which> field, Expr value) {
        routine.store(space_of(Which), field.offset, value.id);
    }
};

// Each gives nothing if its straight-line code would be too large.
std::optional<Blueprint> fixed_loop(const Dynamics& dynamics, const StepChecks& checks,
                                    const runtime::KernelRequest& request);
std::optional<Blueprint> cd_steps(const Dynamics& dynamics, const runtime::KernelRequest& request);
std::optional<Blueprint> corrector_step(const Dynamics& dynamics, Corrector mode);
std::optional<Blueprint> series_newton(const Dynamics& dynamics, bool is_hybrid);
std::optional<Blueprint> shifted_lu(const Dynamics& dynamics, const runtime::KernelRequest& request);
std::optional<Blueprint> rosenbrock_step(const Dynamics& dynamics, const StepChecks& checks);
std::optional<Blueprint> taylor_step(const Dynamics& dynamics, const StepChecks& checks,
                                     const runtime::KernelRequest& request);
std::optional<Blueprint> taylor_crossing(const Dynamics& dynamics, const StepChecks& checks, int order);

Blueprint taylor_order(const Dynamics& dynamics, bool is_first);
Blueprint series_terms(const Dynamics& dynamics, bool is_hybrid);
/// h² f′ and then h³ f″, on the solution through x.
Nodes higher_terms(const Dynamics& d, Expr t, Expr h, const Nodes& x);

}  // namespace odec::compiler
