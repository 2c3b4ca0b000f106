#include "compiler/lowering/switches.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <tuple>
#include <unordered_map>

#include "compiler/lowering/continuation.hpp"
#include "compiler/lowering/corners.hpp"
#include "compiler/lowering/edges.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

using Kind = runtime::Switch::Kind;

bool is_kink(Op op) { return op == Op::Abs || op == Op::Min || op == Op::Max; }

/// Beside the conditions: the angles that have a cut, and the one root that passes through its branch point.
bool may_switch(Op op) {
    return has_trait(op, Trait::Switching) || op == Op::Atan2 || op == Op::Atan || op == Op::Cbrt;
}

/// A nonnegative state may dip below zero within a step, which a root or a logarithm must not see.
Nodes clamp_where_limited(Graph& graph, const CheckedModel& model, const Nodes& rates) {
    if (std::ranges::none_of(model.states, &State::nonnegative)) return rates;
    const Subgraph part = graph.subgraph(rates);
    Nodes limited;
    std::ranges::copy_if(part.nodes, std::back_inserter(limited),
                         [&](NodeId id) { return has_branch_point(graph, id); });
    const Nodes clamped = graph.substitute(limited, [&](Space space, std::size_t index) {
        const bool clamps = space == Space::State && model.states[index].nonnegative;
        return clamps ? graph.make(Op::Max, graph.state(index), Graph::zero) : no_node;
    });
    return graph.rewrite(part, [&](NodeId id, const auto&) {
        const auto found = std::ranges::lower_bound(limited, id);
        return found != limited.end() && *found == id ? clamped[found - limited.begin()] : no_node;
    });
}

/// A root of a square has a corner, as a power of a size.
Nodes show_sizes(Graph& graph, const Nodes& rates) {
    return graph.rewrite(graph.subgraph(rates), [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (graph[id].op != Op::Pow || !graph.varies(operands[0]) || !(graph.value_of(operands[1]).value_or(1) < 0.5))
            return no_node;
        const Node base = graph[operands[0]];
        if (base.op != Op::Mul || base.operand[0] != base.operand[1] || graph.value_of(operands[1]) < 0) return no_node;
        return apply(Op::Pow, size_of({graph, base.operand[0]}), 2 * Expr(graph, operands[1])).id;
    });
}

struct Fraction {
    Expr numerator, denominator;
};

/// Over one denominator, whose zeros are the poles of the quotients and tangents in its outer `levels` operations.
Fraction as_fraction(Expr u, int levels) {
    Graph& graph = *u.graph;
    const Node node = graph[u.id];
    const Expr one = u.number(1);
    if (levels == 0 || !graph.varies(u.id)) return {u, one};
    const Expr a(graph, node.operand[0]);
    const Expr b(graph, node.operand[1]);
    if (node.op == Op::Tan) return {apply(Op::Sin, a), apply(Op::Cos, a)};
    if (!has_trait(node.op, Trait::Rational) || node.arity == 0) return {u, one};
    const auto [p, q] = as_fraction(a, levels - 1);
    if (node.op == Op::Neg) return {-p, q};
    if (node.op == Op::Div && !graph.varies(b.id)) return {p / b, q};
    const auto [r, s] = as_fraction(b, levels - 1);
    if (node.op == Op::Mul) return {p * r, q * s};
    if (node.op == Op::Div) return {p * s, q * r};
    return q.id == s.id ? Fraction{apply(node.op, p, r), q} : Fraction{apply(node.op, p * s, r * q), q * s};
}

class Exposer {
public:
    Exposer(Graph& graph, const CheckedModel& model, bool has_many_kinks)
        : graph_(graph), model_(model), has_many_kinks_(has_many_kinks) {}

    /// They follow those that have been exposed already. The `corners` stay as they are written.
    void expose_rates(std::span<const NodeId> rates, const std::unordered_set<NodeId>& corners = {}) {
        const std::size_t first = result.rates.size();
        result.rates.insert(result.rates.end(), rates.begin(), rates.end());
        const Subgraph part = graph_.subgraph(rates, [&](NodeId id) { return !graph_.varies(id); });
        const auto count = [&](auto test) { return static_cast<std::size_t>(std::ranges::count_if(part.nodes, test)); };
        result.has_branch_points |=
            !corners.empty() || count([&](NodeId id) { return has_branch_point(graph_, id); }) > 0;
        if (count([&](NodeId id) { return (may_switch(graph_[id].op) || is_piece(id)) && graph_.varies(id); }) == 0)
            return;
        const auto is_state_kink = [&](NodeId id) {
            return (is_kink(graph_[id].op) || graph_[id].op == Op::Cbrt) && graph_.depends_on(id, Space::State);
        };
        const auto is_looped_kink = [&](NodeId id) { return is_state_kink(id) && graph_.is_in_loop(id); };
        const bool watches_kinks =
            !has_many_kinks_ && count(is_state_kink) <= max_watched_kinks && count(is_looped_kink) == 0;
        result.has_branch_points = result.has_branch_points || !watches_kinks;

        const std::vector<Use> uses = survey(part);
        std::size_t at = 0;
        const Nodes exposed = graph_.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
            const Use use = uses[at++];
            const Op op = graph_[id].op;
            if (!graph_.varies(id) || (!watches_kinks && is_state_kink(id))) return no_node;
            if (op == Op::Equal && !holds_on_a_side(operands))
                return or_identity(graph_.remake(id, operands), operands);
            if (corners.contains(id) || (is_sampled() && !is_scheduled(id, operands))) return no_node;
            // The clamp of a nonnegative state is watched by its pin.
            if (use.feeds_branch_point && op == Op::Max && operands[1] == Graph::zero && is_pinned(operands[0]))
                return no_node;
            state_ = std::min(first + use.state, model_.states.size() - 1);
            if (op == Op::Equal) return or_identity(freeze(op, operands), operands);
            return is_piece(id) ? freeze_piece(id, operands) : freeze(op, operands);
        });
        std::ranges::copy(exposed, &result.rates[first]);
        state_.reset();
    }

    void expose_triggers(const Nodes& conditions) {
        const Subgraph part = graph_.subgraph(conditions, [&](NodeId id) { return !graph_.varies(id); });
        result.triggers = graph_.rewrite(part, [&](NodeId id, std::array<NodeId, 3> operands) {
            const Op op = graph_[id].op;
            if (!graph_.varies(id) || is_kink(op) || op == Op::Cbrt) return no_node;
            if (is_piece(id)) return freeze_piece(id, operands);
            if (op != Op::Not && op != Op::And && op != Op::Or) return freeze(op, operands);
            for (std::size_t i = 0; i < graph_[id].arity; ++i) operands[i] = as_truth(operands[i]);
            return graph_.remake(id, operands);
        });
        for (std::size_t i = 0; i < model_.events.size(); ++i) result.triggers[i] = as_truth(result.triggers[i]);
    }

    /// A pinned state rests at zero until its rate turns positive.
    void pin(std::size_t state, bool is_watched) {
        const Expr x(graph_, graph_.state(state));
        const Expr rate(graph_, result.rates[state]);
        if (!is_watched) {
            result.has_branch_points = true;
            result.rates[state] = select(apply(Op::And, x <= 0, rate < 0), x.number(0), rate).id;
            return;
        }
        const Expr mode(graph_, graph_.variable(Space::Mode, result.switches.size()));
        result.switches.push_back(
            {.kind = Kind::Pin, .in_rates = true, .depth = shape_of(rate.id).depth, .state = state});
        result.functions.push_back(select(mode, -rate, x).id);
        result.rates[state] = select(mode, x.number(0), rate).id;
    }

    Switched result;

private:
    struct Use {
        bool feeds_branch_point = false;
        std::size_t state = 0;
    };

    /// How a value changes between one crossing or event and the next.
    enum class Course : std::uint8_t { Constant, LinearInTime, Other };

    struct Shape {
        Course course = Course::Constant;
        int depth = 0;   ///< As of a switch with this function.
        int degree = 0;  ///< In t and the states that move, with every mode fixed. 2 stands for all but the affine.
    };

    [[nodiscard]] bool is_piece(NodeId id) const { return graph_.calls(id, Native::Role::Piece); }
    [[nodiscard]] bool is_sampled() const { return model_.is_map || !model_.noises.empty(); }

    /// A noisy path crosses a level without end, and a map never does. So their equations hold their conditions as
    /// written, but for those of noise that follow t alone, on which a step can end.
    [[nodiscard]] bool is_scheduled(NodeId id, const std::array<NodeId, 3>& operands) const {
        const auto reads_past = [&] { return is_piece(id) && !graph_.natives()[graph_[id].index].knots; };
        return !model_.is_map && !reads_past() &&
               std::ranges::none_of(std::span(operands).first(graph_[id].arity), [&](NodeId operand) {
                   return graph_.depends_on(operand, Space::State) || graph_.depends_on(operand, Space::Extra);
               });
    }

    [[nodiscard]] bool is_pinned(NodeId id) const {
        const Node node = graph_[id];
        return node.op == Op::Variable && node.space == Space::State && model_.states[node.index].nonnegative;
    }

    [[nodiscard]] std::vector<Use> survey(const Subgraph& part) const {
        std::vector<Use> uses(part.nodes.size());
        for (std::size_t i = part.roots.size(); i-- > 0;) uses[part.roots[i]].state = i;
        for (std::size_t at = uses.size(); at-- > 0;) {
            const bool feeds = uses[at].feeds_branch_point || has_branch_point(graph_, part.nodes[at]);
            for (const std::uint32_t operand : part.operands[at]) {
                if (operand != no_node) uses[operand] = {uses[operand].feeds_branch_point || feeds, uses[at].state};
            }
        }
        return uses;
    }

    [[nodiscard]] Shape shape_of_variable(const Node& node) const {
        if (node.space == Space::Clock) return {Course::LinearInTime, 0, 1};
        if (node.space == Space::State) return result.is_constant[node.index] ? Shape{} : Shape{Course::Other, 0, 1};
        if (node.space != Space::Mode) return {};
        // While the solution slides, the mode of a switch in the states is a weight that varies.
        const runtime::Switch& about = result.switches[node.index];
        return {about.is_timed ? Course::Constant : Course::Other, about.depth + 1};
    }

    Shape shape_of(NodeId root) {
        const Subgraph part = graph_.subgraph({&root, 1}, [&](NodeId id) { return shapes_.contains(id); });
        for (const NodeId id : part.nodes) {
            if (shapes_.contains(id)) continue;
            const Node node = graph_[id];
            Shape shape = node.op == Op::Variable ? shape_of_variable(node) : Shape{};
            std::array<bool, 3> moves{};
            std::array<bool, 3> moves_between_modes{};
            for (std::size_t i = 0; i < node.arity; ++i) {
                const Shape operand = shapes_.at(node.operand[i]);
                shape = {std::max(shape.course, operand.course), std::max(shape.depth, operand.depth),
                         std::max(shape.degree, operand.degree)};
                moves[i] = operand.course != Course::Constant;
                moves_between_modes[i] = operand.degree > 0;
            }
            const bool is_looped = has_trait(node.op, Trait::OfSums);
            if ((is_looped || !is_linear(node.op, moves)) && shape.course != Course::Constant)
                shape.course = Course::Other;
            if (node.arity > 0 && (is_looped || !is_linear(node.op, moves_between_modes)) && shape.degree > 0)
                shape.degree = 2;
            shapes_.emplace(id, shape);
        }
        return shapes_.at(root);
    }

    /// An equality that holds only at instants means nothing to the rates.
    bool holds_on_a_side(const std::array<NodeId, 3>& sides) {
        const NodeId g = graph_.make(Op::Sub, sides[0], sides[1]);
        return graph_.varies(g) && is_level_on_a_side(g, inner_corners(g));
    }

    /// An equality's sides may be one function in two spellings, between some corners and for some values of the
    /// parameters. Under held modes both are smooth, so they are if they agree at a point that has no relation to the
    /// model.
    NodeId or_identity(NodeId equality, const std::array<NodeId, 3>& sides) {
        constexpr double rounding = 1e-14;
        const std::vector<std::size_t> inner = inner_corners(graph_.make(Op::Sub, sides[0], sides[1]));
        if (inner.empty()) return equality;
        for (const std::size_t i : inner) result.switches[i].jumps = result.switches[i].can_slide = true;
        const auto is_kept = [&](NodeId term) {
            return !graph_.varies(term) || graph_.calls(term, Native::Role::Past);
        };
        const Nodes values = graph_.rewrite(graph_.subgraph({sides.data(), 2}, is_kept), [&](NodeId term, const auto&) {
            const Node node = graph_[term];
            if (node.op != Op::Variable || node.space != Space::State) return no_node;
            return graph_.constant(0.5 + std::sin(1.0 + node.index) / 4);
        });
        const Expr a(graph_, values[0]);
        const Expr b(graph_, values[1]);
        const Expr agree = apply(Op::LessEqual, size_of(a - b), rounding * (size_of(a) + size_of(b)));
        return graph_.make(Op::Or, equality, agree.id);
    }

    Expr mode(Kind kind, Expr g, bool jumps = true) {
        if (!graph_.varies(g.id)) return mode_at(kind, g);
        const std::vector<std::size_t> inner = state_ && jumps ? inner_corners(g.id) : std::vector<std::size_t>();
        if (!is_level_on_a_side(g.id, inner)) {
            if (!state_ || kind != Kind::Zero) return add_switch(kind, g, jumps, Native::zero);
            return shape_of(g.id).degree == 0 ? mode_at(kind, g) : g.number(0);
        }
        // Then it is the inner switch that makes f jump, as in min(u, 1) == u, and the solution may slide along that.
        runtime::Switch& about = result.switches[inner.back()];
        about.jumps = about.can_slide = true;
        return select({graph_, graph_.variable(Space::Mode, inner.back())},
                      mode(kind, {graph_, on_side(g.id, inner.back(), Graph::one)}),
                      mode(kind, {graph_, on_side(g.id, inner.back(), Graph::zero)}));
    }

    /// The switches in the states, with two sides, that g reads.
    std::vector<std::size_t> inner_corners(NodeId g) {
        std::vector<std::size_t> inner;
        for (const NodeId id :
             graph_.subgraph({&g, 1}, [&](NodeId term) { return !graph_.depends_on(term, Space::Mode); }).nodes) {
            if (graph_[id].op != Op::Variable || graph_[id].space != Space::Mode) continue;
            const runtime::Switch& about = result.switches[graph_[id].index];
            const bool has_two_sides = about.kind == Kind::Positive || about.kind == Kind::NonNegative;
            if (has_two_sides && graph_.depends_on(result.functions[graph_[id].index], Space::State))
                inner.push_back(graph_[id].index);
        }
        return inner;
    }

    NodeId on_side(NodeId g, std::size_t inner, NodeId side) {
        const NodeId mode = graph_.variable(Space::Mode, inner);
        const Subgraph part = graph_.subgraph({&g, 1}, [&](NodeId id) { return !graph_.depends_on(id, Space::Mode); });
        return graph_.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
            if (id == mode) return side;
            return graph_[id].op == Op::Sub && operands[0] == operands[1] && graph_.varies(operands[0]) ? Graph::zero
                                                                                                        : no_node;
        })[0];
    }

    /// Whether g is 0 throughout some branch of those switches, unless they are too many to try.
    bool is_level_on_a_side(NodeId g, std::span<const std::size_t> inner) {
        constexpr std::size_t most = 4;
        if (inner.empty() || inner.size() > most) return g == Graph::zero;
        return std::ranges::any_of(std::array{Graph::zero, Graph::one}, [&](NodeId side) {
            return is_level_on_a_side(on_side(g, inner.back(), side), inner.first(inner.size() - 1));
        });
    }

    NodeId freeze_piece(NodeId id, const std::array<NodeId, 3>& operands) {
        const Node node = graph_[id];
        const Expr g(graph_, operands[node.arity - 1]);
        return graph_.varies(g.id) ? add_switch(Kind::Piece, g, graph_.natives()[node.index].jumps, node.index).id
                                   : no_node;
    }

    /// `native` is that of a Piece.
    Expr add_switch(Kind kind, Expr g, bool jumps, std::uint32_t native) {
        const auto [entry, is_new] = known_.try_emplace({kind, g.id, native}, result.switches.size());
        if (is_new) {
            const Shape shape = shape_of(g.id);
            result.switches.push_back({.kind = kind,
                                       .is_timed = shape.course != Course::Other && !model_.is_map,
                                       .is_affine = shape.degree <= 1,
                                       .depth = shape.depth,
                                       .knots = kind == Kind::Piece ? graph_.natives()[native].knots : nullptr});
            result.functions.push_back(g.id);
        }
        runtime::Switch& about = result.switches[entry->second];
        about.jumps = about.jumps || jumps;
        if (state_) {
            about.in_rates = true;
            about.can_slide = about.can_slide || (jumps && !about.is_timed && graph_.depends_on(g.id, Space::State));
            about.state = *state_;
        }
        return {graph_, graph_.variable(Space::Mode, entry->second)};
    }

    /// A number that stands for a condition, as in `not mod(t, 7)`, is compared with 0.
    NodeId as_truth(NodeId value) {
        return graph_.varies(value) ? apply(Op::Not, mode(Kind::Zero, {graph_, value})).id : value;
    }

    /// The angle runs on past ±π, for a quarter turn, until the mode of y has changed.
    Expr unwrapped_angle(Expr y, Expr x) {
        constexpr double pi = std::numbers::pi;
        const Expr angle = apply(Op::Atan2, y, x);
        if (!graph_.varies(y.id)) return select(y, angle, pi * mode(Kind::Positive, -x));
        if (graph_.value_of(x.id) > 0) return angle;
        const Expr is_above = mode(Kind::NonNegative, y);
        const Expr unwrapped = angle + 2 * pi * select(is_above, angle < -pi / 2, -(pi / 2 < angle));
        if (graph_.varies(x.id)) return unwrapped;
        return select(0 < x, angle, select(x, unwrapped, pi * (is_above - 0.5)));
    }

    /// atan jumps by π where its argument passes a pole, as in atan(y/x) and atan(tan(u)).
    NodeId angle_through_pole(Expr slope) {
        constexpr int levels = 6;
        const auto [y, x] = as_fraction(slope, levels);
        if (!graph_.varies(x.id)) return no_node;
        const Expr sign = select(mode(Kind::NonNegative, x), x.number(1), x.number(-1));
        return apply(Op::Atan2, sign * y, sign * x).id;
    }

    NodeId freeze(Op op, const std::array<NodeId, 3>& operands) {
        if (!may_switch(op)) return no_node;
        const Expr a(graph_, operands[0]);
        const Expr b(graph_, operands[1]);
        // A condition on modes alone changes only when they do.
        if (!graph_.varies(a.id) && (builtin(op).arity == 1 || !graph_.varies(b.id))) return no_node;
        switch (op) {
            case Op::Less: return mode(Kind::Positive, b - a).id;
            case Op::LessEqual: return mode(Kind::NonNegative, b - a).id;
            case Op::Equal: return mode(Kind::Zero, a - b).id;
            case Op::Heav: return mode(Kind::NonNegative, a).id;
            case Op::Abs: return select(mode(Kind::NonNegative, a, false), a, -a).id;
            case Op::Min: return select(mode(Kind::NonNegative, b - a, false), a, b).id;
            case Op::Max: return select(mode(Kind::NonNegative, a - b, false), a, b).id;
            case Op::Floor: return mode(Kind::Floor, a).id;
            case Op::Ceil: return (-mode(Kind::Floor, -a)).id;
            case Op::Mod: return (a - b * mode(Kind::Floor, a / b)).id;
            case Op::Atan2: return unwrapped_angle(a, b).id;
            case Op::Atan: return angle_through_pole(a);
            case Op::Cbrt: {
                // As sign(a)·|a|^(1/3), so that a solution can come to rest on a = 0, which it reaches in finite time.
                const Expr root = apply(Op::Cbrt, size_of(a));
                return select(mode(Kind::NonNegative, a), root, -root).id;
            }
            default: break;
        }
        const Expr above = mode(Kind::Positive, a);
        return (above - mode(Kind::Positive, -a)).id;
    }

    Graph& graph_;
    const CheckedModel& model_;
    bool has_many_kinks_;
    std::map<std::tuple<Kind, NodeId, std::uint32_t>, std::size_t> known_;
    std::unordered_map<NodeId, Shape> shapes_;
    std::optional<std::size_t> state_;  // Whose rate is being read, if any.
};

}  // namespace

Expr mode_at(Kind kind, Expr g) {
    switch (kind) {
        case Kind::Positive: return 0 < g;
        case Kind::NonNegative: return g.number(0) <= g;
        case Kind::Floor: return apply(Op::Floor, g);
        default: return apply(Op::Not, g);
    }
}

Switched expose_switches(CheckedModel& model, const Nodes& rates, bool has_many_kinks) {
    Graph& graph = model.graph;
    Exposer exposer(graph, model, has_many_kinks);
    for (const NodeId rate : rates) exposer.result.is_constant.push_back(rate == Graph::zero && !model.is_map);
    exposer.result.is_constant.resize(model.states.size());
    const Nodes clamped = clamp_where_limited(graph, model, show_sizes(graph, rates));
    const std::size_t equations = model.own_states() - model.unknowns;
    exposer.expose_rates(std::span(clamped).first(equations));
    if (const Nodes constraints(clamped.begin() + static_cast<std::ptrdiff_t>(equations), clamped.end());
        !constraints.empty())
        exposer.expose_rates(constraints, find_corners(model, constraints));
    const auto pins = static_cast<std::size_t>(std::ranges::count(model.states, true, &State::nonnegative));
    if (exposer.result.has_branch_points && !model.is_map && model.noises.empty()) add_edges(model, exposer.result);
    if (!exposer.result.switches.empty()) continue_branches(graph, exposer.result);
    for (std::size_t i = 0; i < equations; ++i) {
        if (model.states[i].nonnegative && !model.is_map && model.noises.empty())
            exposer.pin(i, pins <= max_watched_kinks || !model.directions.empty());
    }
    Nodes conditions;
    for (const Event& event : model.events) conditions.push_back(event.condition);
    for (const Event& event : model.events) {
        if (event.peaks_of != no_node) conditions.push_back(event.peaks_of);
    }
    exposer.expose_triggers(conditions);
    return std::move(exposer.result);
}

}  // namespace odec::compiler
