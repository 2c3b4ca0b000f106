// One step of a map, or of dx = a dt + Σ b_k dW_k by the Itô–Taylor schemes of Kloeden and Platen, Numerical Solution
// of Stochastic Differential Equations, sections 10.2 to 10.4. L_k is the derivative along b_k.
#include <cmath>
#include <map>
#include <numbers>

#include "compiler/steps/kernels.hpp"
#include "compiler/steps/unit_vectors.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

using runtime::Recurrence;

constexpr std::size_t max_looped_operations = 3000;

/// For each of some functions, a value for some of the noises.
using ByNoise = std::vector<std::map<int, NodeId>>;

ByNoise rows_of(const SymbolicMatrix& matrix) {
    ByNoise rows(matrix.row_starts.size() - 1);
    for (std::size_t i = 0; i < rows.size(); ++i) {
        for (int k = matrix.row_starts[i]; k < matrix.row_starts[i + 1]; ++k)
            rows[i][matrix.columns[k]] = matrix.entries[k];
    }
    return rows;
}

Nodes entries_of(const ByNoise& rows) {
    Nodes entries;
    for (const auto& row : rows) {
        for (const auto& [noise, entry] : row) entries.push_back(entry);
    }
    return entries;
}

/// The Jacobian by the noises, which trade places with the states for that.
ByNoise diffusion_of(Graph& graph, const Nodes& rates) {
    const auto trade = [&](Space space, std::size_t index) {
        return space == Space::State   ? graph.variable(Space::Extra, index)
               : space == Space::Extra ? graph.state(index)
                                       : no_node;
    };
    const auto is_noisy = [&](NodeId total) { return graph.depends_on(total, Space::Extra); };
    SymbolicMatrix matrix = jacobian(graph, graph.substitute(unroll(graph, rates, is_noisy), trade));
    matrix.entries = graph.substitute(matrix.entries, trade);
    return rows_of(matrix);
}

class NoisyStep {
public:
    NoisyStep(const Dynamics& d, const Lowered& lowered, const runtime::RecurrenceLayout& layout)
        : d_(d),
          layout_(layout),
          noises_(static_cast<int>(lowered.noises)),
          h_(d.input(layout.step)),
          b_(diffusion_of(d.graph, lowered.noisy_rates)) {}

    std::optional<Nodes> take(Recurrence scheme) {
        next_ = d_.plus(d_.inputs(layout_.x), h_, d_.rates);
        add_terms(b_, [&](int k) { return increment(k); });
        if (scheme == Recurrence::Euler) return next_;
        const ByNoise along_b = along_noises(entries_of(b_));
        if (scheme == Recurrence::Milstein) return add_milstein(along_b) ? std::optional(next_) : std::nullopt;
        const bool are_apart = entries_of(along_b).size() == count_own(b_, along_b);
        if (!are_apart) return std::nullopt;
        add_milstein(along_b);
        add_ito_taylor(own(b_, along_b));
        return next_;
    }

private:
    Expr expr(NodeId id) const { return {d_.graph, id}; }
    /// ΔW, and ΔZ = ∫ (W − W₀) dt.
    Expr increment(int k) const { return apply(Op::Sqrt, h_) * d_.input(layout_.draws[k]); }
    Expr area(int k) const {
        return 0.5 * h_ *
               (increment(k) + apply(Op::Sqrt, h_) * std::numbers::inv_sqrt3 * d_.input(layout_.draws[noises_ + k]));
    }

    template <class Weight>
    void add_terms(const ByNoise& terms, Weight weight) {
        for (std::size_t i = 0; i < d_.size; ++i) {
            for (const auto& [k, term] : terms[i]) next_[i] = mul_add(expr(term), weight(k), expr(next_[i])).id;
        }
    }

    ByNoise along_noises(const Nodes& functions) const {
        const ByNoise slopes = rows_of(jacobian(d_.graph, functions));
        ByNoise result(functions.size());
        for (std::size_t r = 0; r < result.size(); ++r) {
            for (const auto& [state, slope] : slopes[r]) {
                for (const auto& [k, push] : b_[state])
                    result[r][k] = (expr(result[r][k]) + expr(slope) * expr(push)).id;
            }
        }
        return result;
    }

    /// Of L_j applied to each entry (i, k) of `terms`, those with j = k.
    static ByNoise own(const ByNoise& terms, const ByNoise& along) {
        ByNoise result(terms.size());
        auto entry = along.begin();
        for (std::size_t i = 0; i < terms.size(); ++i) {
            for (const auto& [k, term] : terms[i]) {
                if (entry->contains(k)) result[i][k] = entry->at(k);
                ++entry;
            }
        }
        return result;
    }
    static std::size_t count_own(const ByNoise& terms, const ByNoise& along) {
        return entries_of(own(terms, along)).size();
    }

    /// False unless L_j b_k = L_k b_j, without which the scheme would need Lévy's areas.
    bool add_milstein(const ByNoise& along_b) {
        std::map<std::tuple<std::size_t, int, int>, std::array<NodeId, 2>> pairs;
        auto entry = along_b.begin();
        for (std::size_t i = 0; i < d_.size; ++i) {
            for (const auto& [k, push] : b_[i]) {
                for (const auto& [j, term] : *entry++) {
                    const Expr product = increment(j) * increment(k);
                    next_[i] = mul_add(expr(term), 0.5 * (j == k ? product - h_ : product), expr(next_[i])).id;
                    if (j != k) pairs[{i, std::min(j, k), std::max(j, k)}][j < k ? 0 : 1] = term;
                }
            }
        }
        Nodes sides;
        for (const auto& [place, pair] : pairs) sides.insert(sides.end(), pair.begin(), pair.end());
        return are_equal_in_pairs(sides);
    }

    /// At a few points without pattern, of any sign.
    bool are_equal_in_pairs(const Nodes& sides) const {
        constexpr int points = 6;
        constexpr double rounding = 1e-10;
        for (int point = 0; point < points; ++point) {
            const Nodes numbers = d_.graph.substitute(sides, [&](Space space, std::size_t index) {
                const double scatter =
                    std::sin(static_cast<double>((index + 1) * (static_cast<std::size_t>(space) + 7) * (point + 3)));
                if (space == Space::Mode) return scatter > 0 ? Graph::one : Graph::zero;
                return d_.graph.constant(point % 2 == 0 ? 0.5 + 0.4 * scatter : 3 * scatter);
            });
            for (std::size_t k = 0; k < numbers.size(); k += 2) {
                const auto a = d_.graph.value_of(numbers[k]);
                const auto b = d_.graph.value_of(numbers[k + 1]);
                if (a && b ? std::abs(*a - *b) > rounding * std::abs(*a) : sides[k] != sides[k + 1]) return false;
            }
        }
        return true;
    }

    /// L₀ = ∂/∂t + a·∇ + ½ Σ b_k·∇²·b_k, where the last is L_k L_k less the derivative along L_k b_k.
    Nodes generator(const Nodes& functions, const ByNoise& bends) const {
        Nodes drift = d_.rates;
        for (std::size_t i = 0; i < d_.size; ++i) {
            for (const auto& [k, bend] : bends[i]) drift[i] = (expr(drift[i]) - 0.5 * expr(bend)).id;
        }
        Nodes result = total_derivative(d_.graph, functions, drift);
        const ByNoise once = along_noises(functions);
        const ByNoise twice = own(once, along_noises(entries_of(once)));
        for (std::size_t r = 0; r < result.size(); ++r) {
            for (const auto& [k, term] : twice[r]) result[r] = (expr(result[r]) + 0.5 * expr(term)).id;
        }
        return result;
    }

    /// `bends` are L_k b_k.
    void add_ito_taylor(const ByNoise& bends) {
        next_ = d_.plus(next_, 0.5 * h_ * h_, generator(d_.rates, bends));
        add_terms(along_noises(d_.rates), [&](int k) { return area(k); });
        ByNoise changes = b_;
        const Nodes of_b = generator(entries_of(b_), bends);
        auto change = of_b.begin();
        for (auto& row : changes) {
            for (auto& [k, entry] : row) entry = *change++;
        }
        add_terms(changes, [&](int k) { return h_ * increment(k) - area(k); });
        add_terms(own(bends, along_noises(entries_of(bends))),
                  [&](int k) { return 0.5 * (increment(k) * increment(k) / 3 - h_) * increment(k); });
    }

    const Dynamics& d_;
    const runtime::RecurrenceLayout& layout_;
    int noises_;
    Expr h_;
    ByNoise b_;
    Nodes next_;
};

}  // namespace

std::optional<Blueprint> recurrence(const Dynamics& d, const Lowered& lowered, const runtime::KernelRequest& request) {
    Graph& graph = d.graph;
    const auto scheme = static_cast<Recurrence>(request.order);
    const Switched& switched = lowered.switched;
    const bool is_loop = request.kind == runtime::KernelKind::RecurrenceLoop;
    if (is_loop && d.cost() + lowered.looped_vectors * d.size > max_looped_operations) return std::nullopt;
    const runtime::RecurrenceLayout layout(d.size, switched.switches.size(),
                                           runtime::draws_per_step(scheme, lowered.noises), 1, lowered.looped_vectors);
    const Nodes x = d.inputs(layout.x);
    const Expr index = d.input(layout.index);
    const auto time = [&](Expr steps) { return d.input(layout.origin) + steps * d.input(layout.step); };
    const std::optional<Nodes> step = lowered.is_map ? d.rates : NoisyStep(d, lowered, layout).take(scheme);
    if (!step) return std::nullopt;
    // The model's t is the clock's first element, which here is the origin.
    Nodes next = d.at(*step, time(index), x);
    for (const std::size_t i : lowered.nonnegative) next[i] = graph.make(Op::Max, next[i], Graph::zero);
    Blueprint blueprint;
    if (!is_loop) {
        blueprint.store(layout.next, next);
        return blueprint;
    }

    const Expr has_halted = d.input(layout.has_halted);
    const Nodes functions = d.at(switched.functions, time(index + 1), next);
    Expr halts = d.number(0);
    for (std::size_t i = 0; i < functions.size(); ++i) {
        if (switched.switches[i].is_timed) continue;
        const Expr g(graph, functions[i]);
        const Expr is_outside = apply(Op::Or, g < d.input(layout.low[i]), d.input(layout.high[i]) < g);
        halts = halts.id == Graph::zero ? is_outside : apply(Op::Or, halts, is_outside);
    }
    const Expr waits = halts.id == Graph::zero ? halts : has_halted;
    const Nodes grown = d.inputs(layout.growth);
    Nodes growth = grown;
    orthonormalise(graph, 0, next, growth);
    for (std::size_t i = 0; i < d.size; ++i) next[i] = graph.make(Op::Select, waits.id, x[i], next[i]);
    for (std::size_t k = 0; k < growth.size(); ++k) growth[k] = graph.make(Op::Select, waits.id, grown[k], growth[k]);
    blueprint.routine = {.iterates = true, .extra_stride = layout.draws_per_step};
    blueprint.store(layout.x, next);
    blueprint.store(layout.index, index + (1 - waits));
    blueprint.store(layout.has_halted, apply(Op::Or, waits, halts));
    blueprint.store(layout.growth, growth);
    if (count_operations(graph, blueprint.routine) > max_looped_operations ||
        !totals_in(graph, blueprint.routine.values()).empty())
        return std::nullopt;
    return blueprint;
}

}  // namespace odec::compiler
