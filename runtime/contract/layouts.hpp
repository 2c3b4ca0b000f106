// Where each kernel finds its arguments and leaves its results. The generator and the runtime both use these names.
//
// The clock starts with t and the state with x, which is where the model's expressions read them. A kernel that is not
// listed here is a plain function of those two.
#pragma once

#include <array>
#include <cstddef>

#include "runtime/contract/kernel.hpp"
#include "runtime/formulas/resolution.hpp"

namespace odec::runtime {

/// The four arrays that every kernel is given.
enum class Array { Clock, State, Extra, Result };

/// Consecutive elements of one array.
template <Array Which>
struct Field {
    std::size_t offset = 0;
    std::size_t size = 1;

    [[nodiscard]] Field operator[](std::size_t i) const { return {offset + i}; }
    template <class Element>
    [[nodiscard]] Element* in(Element* array) const {
        return array + offset;
    }
};

using ClockField = Field<Array::Clock>;
using StateField = Field<Array::State>;
using ExtraField = Field<Array::Extra>;
using ResultField = Field<Array::Result>;

/// The runtime reads vectors four doubles at a time.
inline std::size_t in_quads(std::size_t count) { return (count + 3) / 4 * 4; }

/// Fields lie in the order in which a layout declares them.
class Layout {
public:
    explicit Layout(std::size_t state_count) : n(state_count) {}

    [[nodiscard]] std::size_t size(Array which) const { return sizes_[static_cast<std::size_t>(which)]; }

    std::size_t n;

protected:
    ClockField clock(std::size_t count = 1) { return add<Array::Clock>(count); }
    StateField state(std::size_t count) { return add<Array::State>(count); }
    ExtraField extra(std::size_t count) { return add<Array::Extra>(count); }
    ResultField result(std::size_t count) { return add<Array::Result>(count); }
    /// With room up to a whole quad, which holds zeros.
    StateField padded_state(std::size_t count) { return {state(in_quads(count)).offset, count}; }
    ExtraField padded_extra(std::size_t count) { return {extra(in_quads(count)).offset, count}; }
    ResultField padded_result(std::size_t count) { return {result(in_quads(count)).offset, count}; }

private:
    template <Array Which>
    Field<Which> add(std::size_t count) {
        std::size_t& used = sizes_[static_cast<std::size_t>(Which)];
        used += count;
        return {used - count, count};
    }

    std::array<std::size_t, 4> sizes_{};
};

/// f′ and f″, the total derivatives of f by time.
struct DerivativesLayout : Layout {
    using Layout::Layout;

    ClockField t = clock();
    StateField x = state(n);
    ResultField first = result(n);
    ResultField second = result(n);
};

/// The phases and distances of formulas/resolution.hpp. Each field starts on a whole quad.
struct ArgumentsLayout : Layout {
    ArgumentsLayout(std::size_t state_count, std::size_t phase_count, std::size_t distance_count)
        : Layout(state_count),
          phases{result(in_quads(phase_count)).offset, phase_count},
          distances{result(in_quads(distance_count)).offset, distance_count} {}

    ResultField phases, distances;
    ClockField t = clock();
    StateField x = state(n);
};

/// The result is positive if any term is not resolved.
struct LoopExcessLayout : Layout {
    using Layout::Layout;

    ClockField t = clock();
    ClockField step = clock();
    StateField points = state(resolution::samples * in_quads(n));  ///< Each is padded.
    ResultField excess = result(1);

    [[nodiscard]] StateField point(std::size_t sample) const { return {points.offset + sample * in_quads(n), n}; }
};

/// The derivative of each switching function in a given direction.
struct SwitchSlopesLayout : Layout {
    using Layout::Layout;

    ClockField t = clock();
    ClockField t_change = clock();
    StateField x = state(n);
    ExtraField x_change = extra(n);
};

/// What the assignments of an event read beside t and x, where there are tangents. See events/saltation.hpp.
struct InstantLayout : Layout {
    InstantLayout(std::size_t own_states, std::size_t direction_count)
        : Layout(own_states), directions(direction_count) {}

    std::size_t directions;
    ExtraField shifts = extra(directions);
    ExtraField drifts = extra(n);
};

/// What depends on the modes that are marked unknown. Each result is 0 if nothing does.
struct MasksLayout : Layout {
    MasksLayout(std::size_t state_count, std::size_t switch_count, std::size_t function_count)
        : Layout(state_count), switches(switch_count), functions(function_count) {}

    std::size_t switches, functions;
    StateField x = state(n);
    ExtraField unknown = extra(switches);
    ResultField in_function = result(functions);
    ResultField in_model = result(1);  ///< In any rate or trigger.
};

/// The array of modes, which every kernel reads. Only a model that can slide has more than the first row.
struct ModeLayout {
    /// The modes of switch i on the two sides of the surface that the solution slides along; otherwise NaN.
    [[nodiscard]] std::size_t below(std::size_t i) const { return switches + i; }
    [[nodiscard]] std::size_t above(std::size_t i) const { return 2 * switches + i; }
    /// For the switch that defines a surface: the direction of time, ±1, while the solution slides, and otherwise 0.
    [[nodiscard]] std::size_t slides(std::size_t i) const { return 3 * switches + i; }
    [[nodiscard]] std::size_t size(bool can_slide) const { return can_slide ? 4 * switches : switches; }

    std::size_t switches = 0;
};

/// CD steps from several points, side by side.
struct CdLayout : Layout {
    static constexpr std::size_t max_stages = 8;

    CdLayout(std::size_t state_count, int stage_count)
        : Layout(state_count), stages(static_cast<std::size_t>(stage_count)) {}

    [[nodiscard]] StateField x(std::size_t stage) const { return {starts.offset + stage * in_quads(n), n}; }
    [[nodiscard]] ResultField next(std::size_t stage) const { return {ends.offset + stage * in_quads(n), n}; }

    std::size_t stages;
    ClockField times = clock(max_stages);
    ClockField steps = clock(max_stages);
    StateField starts = state(stages * in_quads(n));
    ExtraField atol = extra(n);
    ResultField ends = result(stages * in_quads(n));
    ResultField unsolved = padded_result(1);  ///< How many equations Newton's method left open.
};

/// The new point of an implicit linear formula, x = known + γ f(t, x), from a predicted one: by two of Newton's
/// iterations, or by one correction.
struct CorrectorLayout : Layout {
    using Layout::Layout;

    ClockField t = clock();
    ClockField gamma = clock();
    StateField predicted = padded_state(n);
    StateField known = padded_state(n);
    ResultField next = padded_result(n);
    ResultField rate = padded_result(n);    ///< The f that the formula keeps.
    ResultField change = padded_result(n);  ///< By the last iteration, or what a second correction would make.
};

/// h f, h² f′ and h³ f″ along any curve through x with the given first two derivatives, in units of the step.
struct SeriesLayout : Layout {
    SeriesLayout(std::size_t state_count, bool is_hybrid) : Layout(state_count), ends(is_hybrid ? n : 0) {}

    std::size_t ends;
    ClockField t = clock();
    ClockField step = clock();
    ClockField end_time = clock();
    StateField x = padded_state(n);
    StateField slope = padded_state(n);
    StateField curvature = padded_state(n);
    StateField end = padded_state(ends);  ///< TDHLM's new point, where only h f is wanted.
    std::array<ResultField, 3> terms{padded_result(n), padded_result(n), padded_result(n)};
    ResultField end_term = padded_result(ends);
};

/// Factors z − h J for one or two real shifts z, and a complex one. The result has CompiledKernel::saved numbers.
struct ShiftedFactorLayout : Layout {
    ShiftedFactorLayout(std::size_t state_count, std::size_t saved_count) : Layout(state_count), saved(saved_count) {}

    std::size_t saved;
    ClockField t = clock();
    ClockField step = clock();
    ClockField shifts = clock(4);  ///< By ShiftRow.
    StateField x = state(n);
    ResultField factors = result(saved);
};

/// Solves with those factors, by ShiftRow.
struct ShiftedSolveLayout : Layout {
    ShiftedSolveLayout(std::size_t state_count, std::size_t saved_count) : Layout(state_count), saved(saved_count) {}

    std::size_t saved;
    std::array<StateField, 4> right{padded_state(n), padded_state(n), padded_state(n), padded_state(n)};
    ExtraField factors = extra(saved);
    std::array<ResultField, 4> solution{padded_result(n), padded_result(n), padded_result(n), padded_result(n)};
};

/// The factors and two whole iterations of formulas/series_newton.hpp, for a model so small that calls would show.
struct SeriesNewtonLayout : Layout {
    SeriesNewtonLayout(std::size_t state_count, std::size_t saved_count) : Layout(state_count), saved(saved_count) {}

    std::size_t saved;
    ClockField t = clock();
    ClockField step = clock();
    ClockField end_time = clock();
    ClockField beta = clock();
    ClockField phi = clock();
    ClockField inverse_gamma = clock();
    ClockField alpha = clock();
    ClockField alpha_slope = clock();
    ClockField shifts = clock(4);
    ClockField inward = clock(16);  ///< Row after row.
    ClockField outward = clock(16);
    StateField start = state(n);
    /// x, u, p, q, known and known_y.
    std::array<ExtraField, 6> guess{padded_extra(n), padded_extra(n), padded_extra(n),
                                    padded_extra(n), padded_extra(n), padded_extra(n)};
    /// x, u, p, q and r.
    std::array<ResultField, 5> solution{padded_result(n), padded_result(n), padded_result(n), padded_result(n),
                                        padded_result(n)};
    std::array<ResultField, 2> changes{padded_result(n), padded_result(n)};  ///< Their sizes, in each iteration.
    ResultField factors = padded_result(saved);                              ///< For ShiftedFilter.
};

/// One step of Rodas5P.
struct RosenbrockLayout : Layout {
    explicit RosenbrockLayout(std::size_t state_count, std::size_t screened_count = 0)
        : Layout(state_count), screened(screened_count) {}

    std::size_t screened;
    ClockField t = clock();
    ClockField step = clock();
    ClockField rtol = clock();
    ClockField last_step = clock();  ///< These three are a PredictiveRule.
    ClockField last_error = clock();
    ClockField max_factor = clock();
    ClockField low = clock(screened);  ///< The ranges of the switching functions.
    ClockField high = clock(screened);
    StateField x = state(n);
    ExtraField atol = extra(n);
    ResultField next = result(n);
    std::array<ResultField, 3> dense{result(n), result(n), result(n)};
    ResultField error = result(1);     ///< In tolerances.
    ResultField proposal = result(1);  ///< The length of the next step, if this one passes.
    ResultField excess = result(1);    ///< At most 0 if the step is resolved. Not written if every step is.
    ResultField is_clear = result(1);  ///< Whether it stays within those ranges. Not written if there are none.
};

/// The first crossing of a switch in a step.
struct CrossingFields {
    ResultField is_found;
    ResultField is_mark;      ///< It is found, serves only for a report, and is the only one in the step.
    ResultField fraction, x;  ///< Just past it.
    ResultField before;       ///< The switching functions just short of it.
};

/// One Taylor step. The series is in powers of time over `unit`, so that no scale of time overflows it. A wide kernel
/// that has CompiledKernel::products does not write the series, but expects to find it.
struct TaylorStepLayout : Layout {
    TaylorStepLayout(std::size_t state_count, int series_order, std::size_t screened_count)
        : Layout(state_count), order(static_cast<std::size_t>(series_order)), screened(screened_count) {}

    /// For k from 1 to the order.
    [[nodiscard]] ResultField coefficient(std::size_t k) const { return {series.offset + (k - 1) * n, n}; }

    std::size_t order, screened;
    ClockField t = clock();
    ClockField unit = clock();
    ClockField rtol = clock();
    ClockField most_units = clock();   ///< The longest step to take.
    ClockField low = clock(screened);  ///< The ranges of the switching functions.
    ClockField high = clock(screened);
    StateField x = state(n);
    ExtraField atol = extra(n);
    ResultField series = result(order * n);
    ResultField next = result(n);
    ResultField allowed_units = result(1);  ///< The longest step that the tolerance allows.
    ResultField excess = result(1);         ///< At most 0 if the step is resolved. Not written if every step is.
    ResultField is_clear = result(1);       ///< Whether it stays within those ranges. Not written if there are none.
    CrossingFields crossing{result(1), result(1), result(1), result(screened > 0 ? n : 0), result(screened)};
};

/// Order k of a Taylor series that the runtime builds one order at a time. Order 0 writes `saved`, and reads only
/// `t`, `scale` and `x`.
struct TaylorOrderLayout : Layout {
    TaylorOrderLayout(std::size_t state_count, std::size_t product_count, std::size_t saved_count)
        : Layout(state_count), products(in_quads(product_count)), saved_size(in_quads(saved_count)) {}

    std::size_t products, saved_size;
    ClockField t = clock();      ///< Its coefficient k.
    ClockField scale = clock();  ///< The unit of time over k + 1.
    ClockField k = clock();
    ClockField inverse_k = clock();
    StateField x = state(n);  ///< Coefficient k.
    ExtraField saved = extra(saved_size);
    ExtraField inner_sums = extra(products);  ///< Each product's terms that hold neither coefficient 0 nor k.
    ResultField left = result(products);      ///< Coefficient k of each product's two factors.
    ResultField right = result(products);
    ResultField next = result(in_quads(n));  ///< Coefficient k + 1 of x.
};

/// The loop of a fixed-step method, which takes `count` steps in place. Point 1 is the newest. It halts before a step
/// that the scanner would look into, in any lane.
struct FixedLoopLayout : Layout {
    FixedLoopLayout(std::size_t state_count, const FixedScheme& scheme, std::size_t screened_count,
                    std::size_t vector_count)
        : Layout(state_count),
          points(scheme.points),
          rate_points(scheme.keeps_rates() ? points : 0),
          screened(screened_count),
          vectors(points == 1 && rate_points == 0 ? vector_count : 0) {}

    [[nodiscard]] StateField x(int point) const { return {values.offset + (point - 1) * n, n}; }
    [[nodiscard]] StateField f(int point) const { return {rates.offset + (point - 1) * n, n}; }

    int points, rate_points;
    std::size_t screened;
    std::size_t vectors;  ///< The Lyapunov vectors that it keeps orthonormal, which only a scheme with no past can.
    ClockField origin = clock();  ///< Of the grid.
    ClockField step = clock();
    ClockField may_halt = clock();
    ClockField low = clock(screened);  ///< The ranges of the switching functions.
    ClockField high = clock(screened);
    StateField values = state(points * n);
    StateField rates = state(rate_points * n);
    StateField index = state(1);           ///< Of point 1 on the grid.
    StateField unsolved = state(1);        ///< Counts the equations that Newton's method left open.
    StateField growth = state(vectors);    ///< The sum of the logarithms of what each has been divided by.
    StateField changes = state(screened);  ///< Of each function in the last few steps.
    ResultField has_halted = result(1);    ///< Not written if nothing is screened.
};

/// The kernel's `distances` count the divisors, and its `phases` the angles.
struct ConstraintsLayout : Layout {
    /// The kernel's patterns: of the entries; the unknowns of each block; its barriers; and where each level of blocks
    /// starts.
    static constexpr std::size_t jacobian = 0, blocks = 1, barriers = 2, levels = 3;

    ConstraintsLayout(std::size_t unknown_count, std::size_t entry_count, std::size_t divisor_count,
                      std::size_t angle_count)
        : Layout(unknown_count),
          entries(result(entry_count)),
          divisors(result(divisor_count)),
          angles(result(angle_count)) {}

    ResultField residual = result(n);
    ResultField term_sizes = result(n);  ///< Of each constraint: its rounding error over that of 1.
    ResultField entries;                 ///< Of their Jacobian by the unknowns.
    ResultField divisors, angles;        ///< The barriers between the branches of the unknowns.
};

/// The roots and fractional powers that have an edge: see compiler/lowering/edges.hpp.
struct EdgesLayout : Layout {
    /// An edge reaches from its width above 0 to this many widths below.
    static constexpr double depth = 25;

    EdgesLayout(std::size_t state_count, std::size_t edge_count) : Layout(state_count), edges(edge_count) {}

    std::size_t edges;
    ExtraField allowed = extra(n);  ///< The error of each state.
    ResultField arguments = result(edges);
    ResultField errors = result(edges);           ///< Of the arguments; 0 for a power that is whole or negative.
    ResultField are_differences = result(edges);  ///< Whether an argument is far smaller than its terms.
};

struct InvariantsLayout : Layout {
    using Layout::Layout;

    ResultField residual = result(n);
    ResultField term_sizes = result(n);
};

/// Steps of a map or of a noisy model. The loop takes `count` of them in place, with the next draws for each, but stays
/// where it is once a switching function is outside its range.
struct RecurrenceLayout : Layout {
    RecurrenceLayout(std::size_t state_count, std::size_t switch_count, std::size_t draw_count, std::size_t steps,
                     std::size_t vector_count)
        : Layout(state_count),
          vectors(vector_count),
          switches(switch_count),
          draws_per_step(draw_count),
          all_draws(steps * draw_count) {}

    std::size_t vectors, switches, draws_per_step, all_draws;
    ClockField origin = clock();
    ClockField step = clock();
    ClockField low = clock(switches);
    ClockField high = clock(switches);
    StateField x = state(n);
    StateField index = state(1);  ///< In steps from the origin.
    StateField has_halted = state(1);
    StateField growth = state(vectors);   ///< As in FixedLoopLayout.
    ExtraField draws = extra(all_draws);  ///< Unit normals.
    ResultField next = result(n);         ///< Of a single step.
};

}  // namespace odec::runtime
