// With f⁻ below the surface g = 0 and f⁺ above it, the solution follows F = f⁻ + λ(f⁺ − f⁻), where λ makes dg/dt = 0.
// Where several surfaces meet, F is linear in the weight of each, and the weights solve one equation for each surface.
#include "compiler/lowering/sliding.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <unordered_map>

#include "compiler/lowering/continuation.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/scales.hpp"
#include "runtime/contract/layouts.hpp"

namespace odec::compiler {
namespace {

using Kind = runtime::Switch::Kind;

// Beyond a few times the model's own. A term that is not linear in its switches doubles with each of them.
constexpr std::size_t max_added_nodes = 100'000;
constexpr std::size_t max_growth = 8;
// For surfaces whose switches multiply each other. Newton's method starts at most 1/2 from each weight.
constexpr int newton_iterations = 6;

class SlidingField {
public:
    SlidingField(Graph& graph, const Switched& switched, const runtime::Surfaces& surfaces)
        : graph_(graph),
          switched_(switched),
          surfaces_(surfaces),
          layout_{switched.switches.size()},
          max_nodes_(max_growth * graph.size() + max_added_nodes),
          modes_(switched.switches.size(), no_node) {}

    std::optional<Switched> build() {
        // The unknowns would have to differ between the two sides.
        const auto moves_unknowns = [&](std::size_t i) {
            return switched_.switches[i].in_constraints && switched_.switches[i].jumps;
        };
        for (const auto& surface : surfaces_) {
            if (std::ranges::any_of(surface, moves_unknowns)) return std::nullopt;
        }
        if (!find_modes()) return std::nullopt;
        const Nodes sided_rates = on_sides(with_level_roots(switched_.rates));
        const Nodes field = blend(sided_rates);
        Nodes levels;
        for (const auto& surface : surfaces_) levels.push_back(switched_.functions[surface.front()]);
        const Nodes drifts = total_derivative(graph_, levels, field);
        const Nodes weights = solve(drifts);
        if (is_too_large()) return std::nullopt;

        Switched result = switched_;
        result.rates = with_weights(field, weights);
        for (std::size_t s = 0; s < surfaces_.size(); ++s) follow_exactly(s, levels[s], result.rates);
        // A function that reads a rate, as for a peak, must see the same exact value.
        for (std::size_t i = 0; i < sided_rates.size(); ++i) blended_[sided_rates[i]] = result.rates[i];
        result.functions = with_weights(blend(on_sides(switched_.functions)), weights);
        for (std::size_t s = 0; s < surfaces_.size(); ++s) {
            Nodes ends = weights;
            ends[s] = Graph::zero;
            const Expr from_below = flag(s) * expr(with_weights({drifts[s]}, ends).front());
            ends[s] = Graph::one;
            const Expr from_above = flag(s) * expr(with_weights({drifts[s]}, ends).front());
            result.functions.push_back(apply(Op::Min, from_below, -from_above).id);
        }
        return is_too_large() ? std::nullopt : std::optional(std::move(result));
    }

private:
    using Support = std::vector<std::size_t>;

    Expr expr(NodeId id) { return {graph_, id}; }
    Expr mode(std::size_t index) { return expr(graph_.variable(Space::Mode, index)); }
    Expr flag(std::size_t s) { return mode(layout_.slides(surfaces_[s].front())); }
    // Two kinds of placeholder, neither of which reaches a kernel: the side of each surface, 0 or 1, and its weight.
    Expr side(std::size_t s) { return expr(graph_.variable(Space::Local, s)); }
    Expr weight(std::size_t s) { return expr(graph_.variable(Space::Extra, s)); }
    [[nodiscard]] bool is_too_large() const { return graph_.size() > max_nodes_; }

    Nodes replace(const Nodes& roots, Space space, const std::function<NodeId(std::size_t)>& value) {
        const Subgraph part = graph_.subgraph(roots, [&](NodeId id) { return !graph_.depends_on(id, space); });
        return graph_.rewrite(part, [&](NodeId id, const auto&) {
            const Node node = graph_[id];
            return node.op == Op::Variable && node.space == space ? value(node.index) : no_node;
        });
    }

    Nodes on_sides(const Nodes& roots) {
        return replace(roots, Space::Mode, [&](std::size_t i) { return i < modes_.size() ? modes_[i] : no_node; });
    }

    Nodes with_weights(const Nodes& roots, const Nodes& weights) {
        return replace(roots, Space::Extra, [&](std::size_t s) { return weights[s]; });
    }

    /// On a surface g is rounding noise, which a root would magnify. So roots see a steady value of that size.
    Nodes with_level_roots(const Nodes& rates) {
        std::unordered_map<NodeId, std::size_t> surface_of;
        for (std::size_t s = 0; s < surfaces_.size(); ++s) {
            for (const std::size_t i : surfaces_[s]) {
                if (switched_.switches[i].kind != Kind::Floor && switched_.switches[i].kind != Kind::Piece)
                    surface_of[switched_.functions[i]] = s;
            }
        }
        const auto is_fixed = [&](NodeId id) { return !graph_.varies(id); };
        const Subgraph part = graph_.subgraph(rates, is_fixed);
        Nodes roots;
        std::ranges::copy_if(part.nodes, std::back_inserter(roots), [&](NodeId id) {
            // A root's edge is part of it, and the root within may have a branch for an argument that is flat.
            if (graph_[id].op == Op::Select && graph_[graph_[id].operand[0]].op == Op::NearZero) {
                id = graph_[id].operand[2];
                if (graph_[id].op == Op::Select) id = graph_[id].operand[2];
            }
            const Op op = graph_[id].op;
            return (op == Op::Sqrt || op == Op::Cbrt || op == Op::Pow) && has_branch_point(graph_, id);
        });
        const Subgraph under = graph_.subgraph(roots, is_fixed);
        Nodes levels;
        std::ranges::copy_if(under.nodes, std::back_inserter(levels),
                             [&](NodeId id) { return surface_of.contains(id); });
        if (levels.empty()) return rates;
        const Nodes sizes = magnitudes(graph_, levels);
        const Nodes steady = graph_.rewrite(under, [&](NodeId id, const auto&) {
            const auto found = std::ranges::lower_bound(levels, id);
            if (found == levels.end() || *found != id) return no_node;
            const Expr rounding = std::numeric_limits<double>::epsilon() * expr(sizes[found - levels.begin()]);
            return select(flag(surface_of[id]), rounding, expr(id)).id;
        });
        return graph_.rewrite(part, [&](NodeId id, const auto&) {
            const auto found = std::ranges::lower_bound(roots, id);
            return found != roots.end() && *found == id ? steady[found - roots.begin()] : no_node;
        });
    }

    bool find_modes() {
        for (std::size_t s = 0; s < surfaces_.size(); ++s) {
            for (const std::size_t i : surfaces_[s]) {
                if (!switched_.switches[i].jumps) continue;
                const Expr on_side = select(side(s), mode(layout_.above(i)), mode(layout_.below(i)));
                modes_[i] = select(flag(s), on_side, mode(i)).id;
            }
        }
        // A switch whose function jumps at a surface has another mode on each side, so it is evaluated on each.
        for (std::size_t i = 0; i < modes_.size(); ++i) {
            const runtime::Switch& about = switched_.switches[i];
            if (modes_[i] != no_node || about.depth == 0 || about.kind == Kind::Pin) continue;
            const NodeId g = on_sides({switched_.functions[i]}).front();
            Expr slides = expr(Graph::zero);
            for (const std::size_t s : support(g)) slides = slides + size_of(flag(s));
            if (slides.id == Graph::zero) continue;
            if (about.kind == Kind::Piece || about.in_constraints) return false;
            modes_[i] = select(slides, mode_at(about.kind, expr(g)), mode(i)).id;
        }
        return true;
    }

    /// The surfaces whose side a value depends on.
    const Support& support(NodeId root) {
        const auto is_leaf = [&](NodeId id) { return supports_.contains(id) || !graph_.depends_on(id, Space::Local); };
        if (is_leaf(root)) return supports_[root];
        for (const NodeId id : graph_.subgraph({&root, 1}, is_leaf).nodes) {
            if (is_leaf(id)) continue;
            const Node node = graph_[id];
            Support own;
            if (node.op == Op::Variable) own.push_back(node.index);
            for (const NodeId operand : node.operands()) {
                Support merged;
                std::ranges::set_union(own, supports_[operand], std::back_inserter(merged));
                own = std::move(merged);
            }
            supports_[id] = std::move(own);
        }
        return supports_[root];
    }

    /// Whether the mean of the node is its operation on the means of its operands.
    bool commutes_with_mean(NodeId id) {
        const Node node = graph_[id];
        const auto is_sided = [&](std::size_t i) { return graph_.depends_on(node.operand[i], Space::Local); };
        switch (node.op) {
            case Op::Add:
            case Op::Sub:
            case Op::Neg: return true;
            case Op::Div: return !is_sided(1);
            case Op::Select: return !is_sided(0);
            case Op::Mul: {
                const Support& left = support(node.operand[0]);
                return std::ranges::find_first_of(left, support(node.operand[1])) == left.end();
            }
            default: return false;
        }
    }

    /// The means over the sides. Taking them as far in as they go keeps a sum of many frictions small.
    Nodes blend(const Nodes& roots) {
        const auto is_leaf = [&](NodeId id) {
            return !graph_.depends_on(id, Space::Local) || blended_.contains(id) || !commutes_with_mean(id);
        };
        // Supports are found first, since one walk of the graph cannot run inside another.
        for (const NodeId root : roots) support(root);
        return graph_.rewrite(graph_.subgraph(roots, is_leaf), [&](NodeId id, const auto&) {
            if (!is_leaf(id)) return no_node;
            if (!graph_.depends_on(id, Space::Local) || is_too_large()) return id;
            if (const auto found = blended_.find(id); found != blended_.end()) return found->second;
            const std::size_t s = support(id).front();
            const auto on_side = [&](NodeId which) {
                const auto value = [&](std::size_t other) { return other == s ? which : no_node; };
                return expr(blend(replace({id}, Space::Local, value)).front());
            };
            const Expr below = on_side(Graph::zero);
            const NodeId mean = (below + weight(s) * (on_side(Graph::one) - below)).id;
            return blended_[id] = select(flag(s), expr(mean), below).id;
        });
    }

    /// The weights at which every drift of a flagged surface is zero.
    Nodes solve(const Nodes& drifts) {
        const std::size_t count = drifts.size();
        std::vector<Nodes> columns;
        bool is_linear = true;
        for (std::size_t s = 0; s < count && !is_too_large(); ++s) {
            columns.push_back(directional_derivative(graph_, drifts, [&](Space space, std::size_t index) {
                return space == Space::Extra && index == s ? Graph::one : Graph::zero;
            }));
            is_linear = is_linear && std::ranges::none_of(columns.back(), [&](NodeId entry) {
                            return graph_.depends_on(entry, Space::Extra);
                        });
        }
        Nodes weights(count, graph_.constant(0.5));
        for (int i = 0; i < (is_linear ? 1 : newton_iterations) && !is_too_large(); ++i) {
            std::vector<std::map<std::size_t, Expr>> rows(count);
            for (std::size_t column = 0; column < count; ++column) {
                const Nodes entries = with_weights(columns[column], weights);
                for (std::size_t s = 0; s < count; ++s) {
                    if (s == column || entries[s] != Graph::zero)
                        rows[s][column] = select(flag(s), expr(entries[s]), expr(Graph::zero));
                }
            }
            Nodes changes = with_weights(drifts, weights);
            for (std::size_t s = 0; s < count; ++s)
                changes[s] = select(flag(s), expr(changes[s]), expr(Graph::zero)).id;
            eliminate(rows, changes);
            for (std::size_t s = 0; s < count; ++s) weights[s] = (expr(weights[s]) - expr(changes[s])).id;
        }
        return weights;
    }

    /// Gauss without exchanges, as each surface attracts by its own weight. A weight with no effect is left as it is.
    void eliminate(std::vector<std::map<std::size_t, Expr>>& rows, Nodes& right) {
        const auto over = [&](Expr value, Expr pivot) { return select(pivot, value / pivot, expr(Graph::zero)); };
        for (std::size_t k = 0; k < rows.size() && !is_too_large(); ++k) {
            for (std::size_t i = k + 1; i < rows.size(); ++i) {
                const auto entry = rows[i].extract(k);
                if (entry.empty()) continue;
                const Expr factor = over(entry.mapped(), rows[k].at(k));
                for (const auto& [j, value] : rows[k]) {
                    if (j == k) continue;
                    Expr& target = rows[i].try_emplace(j, expr(Graph::zero)).first->second;
                    target = target - factor * value;
                }
                right[i] = (expr(right[i]) - factor * expr(right[k])).id;
            }
        }
        for (std::size_t k = rows.size(); k-- > 0;) {
            Expr sum = expr(right[k]);
            for (const auto& [j, value] : rows[k]) {
                if (j > k) sum = sum - value * expr(right[j]);
            }
            right[k] = over(sum, rows[k].at(k)).id;
        }
    }

    /// A surface in one state gives that state's rate outright. The rounding of the mean would let a held block creep.
    void follow_exactly(std::size_t s, NodeId g, Nodes& rates) {
        const SymbolicMatrix gradient = jacobian(graph_, {&g, 1});
        const auto moves = [&](int state) { return !switched_.is_constant[state]; };
        if (std::ranges::count_if(gradient.columns, moves) != 1) return;
        const auto state = std::ranges::find_if(gradient.columns, moves);
        const Expr by_state = expr(gradient.entries[state - gradient.columns.begin()]);
        const Expr by_time = expr(total_derivative(graph_, {&g, 1}, Nodes(rates.size(), Graph::zero)).front());
        rates[*state] =
            select(flag(s), by_time.id == Graph::zero ? by_time : -by_time / by_state, expr(rates[*state])).id;
    }

    Graph& graph_;
    const Switched& switched_;
    const runtime::Surfaces& surfaces_;
    runtime::ModeLayout layout_;
    std::size_t max_nodes_;
    Nodes modes_;  // What stands for each mode, in terms of the sides; no_node if it is the same on all.
    std::unordered_map<NodeId, Support> supports_;
    std::unordered_map<NodeId, NodeId> blended_;
};

}  // namespace

std::optional<Switched> with_sliding(Graph& graph, const Switched& switched, const runtime::Surfaces& surfaces) {
    return SlidingField(graph, switched, surfaces).build();
}

}  // namespace odec::compiler
