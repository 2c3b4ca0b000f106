// A perturbed run meets the surface g = 0 later by dτ = −dg/ġ. With the jump x⁺ = a(t, x), and the rates f⁻ before it
// and f⁺ after it, a tangent s becomes
//     s⁺ = da[s + f⁻ dτ, dτ] − f⁺ dτ.
// In a map, and for a scheduled event, dτ is 0.
#include "compiler/variational/jumps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <utility>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

/// Jumps times the size of the equations, since each jump has its own copy of the rates.
constexpr double max_jump_work = 1e8;

/// Where first − second is zero.
using Surface = std::pair<NodeId, NodeId>;

/// A node that is constant on each side of a surface.
struct Step {
    NodeId node;
    double below;
    double above;
};

bool is_comparison(Op op) { return op == Op::Less || op == Op::LessEqual || op == Op::Equal; }
bool is_periodic_step(Op op) { return op == Op::Floor || op == Op::Ceil || op == Op::Mod; }
bool is_step(Op op) { return op == Op::Less || op == Op::LessEqual || op == Op::Heav || op == Op::Sign; }

[[noreturn]] void refuse(const std::string& place, const std::string& cause) {
    throw Error(fmt::format("derivatives cannot be carried through {}: {}", place, cause));
}

std::string place_of(const Event& event) { return fmt::format("the event on line {}", event.line); }

class Jumps {
public:
    Jumps(CheckedModel& model, const Nodes& rates, std::span<const Direction> directions)
        : model_(model), graph_(model.graph), rates_(rates), directions_(directions), given_(model.events) {
        for (const Schedule& schedule : model.schedules) given_.push_back(schedule.event);
        for (const Direction& direction : directions) {
            for (std::size_t i = 0; i < direction.parameters.size(); ++i) {
                if (direction.parameters[i] != Graph::zero) perturbed_.insert(graph_.parameter(i));
            }
        }
    }

    void add() {
        const Subgraph equations = graph_.subgraph(rates_);
        const auto steps = model_.is_map ? std::map<Surface, std::vector<Step>>{} : find_steps(equations);
        const auto size = static_cast<double>(equations.nodes.size() + rates_.size() * directions_.size());
        if (static_cast<double>(steps.size() + given_.size()) * size > max_jump_work) {
            refuse(fmt::format("{} events and switches", steps.size() + given_.size()), "the model is too large");
        }
        for (const Schedule& schedule : model_.schedules) {
            if (!model_.is_map && std::ranges::any_of(schedule.timings, [&](NodeId time) { return moves(time); }))
                refuse(place_of(schedule.event), "its times move with the perturbation");
        }
        for (std::size_t i = 0; i < given_.size(); ++i) {
            if (!given_[i].assignments.empty()) extend_event(i, steps);
        }
        for (const auto& [surface, nodes] : steps) note_sides(surface, nodes, -1);
        for (const auto& [surface, nodes] : steps) add_crossings(equations, surface, nodes);
    }

private:
    Expr expr(NodeId id) { return {graph_, id}; }
    NodeId gap(Surface surface) { return graph_.make(Op::Sub, surface.first, surface.second); }
    NodeId target_of(const Assignment& assignment) { return graph_.variable(assignment.target, assignment.index); }

    /// What the target then holds.
    NodeId value_of(const Assignment& assignment) {
        const bool is_clamped = assignment.target == Space::State && model_.states[assignment.index].nonnegative;
        const Expr value = expr(assignment.value);
        return is_clamped ? select(value < 0, value.number(0), value).id : value.id;
    }

    template <class Test>
    bool contains(NodeId root, const Test& test) {
        return std::ranges::any_of(graph_.subgraph(std::span(&root, 1)).nodes, test);
    }

    /// Whether a perturbation can change the value.
    bool moves(NodeId root) {
        return graph_.depends_on(root, Space::State) ||
               contains(root, [&](NodeId id) { return perturbed_.contains(id); });
    }

    [[nodiscard]] bool is_held_piece(NodeId id) const {
        return graph_.calls(id, Native::Role::Piece) && graph_.natives()[graph_[id].index].jumps;
    }

    /// A table whose values are formulas picks among them by comparing its piece, and is no less continuous for that.
    [[nodiscard]] bool is_jump(NodeId id) const {
        const Node node = graph_[id];
        if (graph_.is_invariant(id)) return false;
        if (is_step(node.op)) return !graph_.calls(node.operand[0], Native::Role::Piece);
        return is_periodic_step(node.op) || is_held_piece(id);
    }

    bool is_continuous(NodeId root) {
        return !contains(root, [&](NodeId id) { return is_jump(id); });
    }

    bool is_changed_by(NodeId root, const Event& event) {
        std::set<NodeId> targets;
        for (const Assignment& assignment : event.assignments) targets.insert(target_of(assignment));
        return contains(root, [&](NodeId id) { return targets.contains(id); });
    }

    std::string equation_with(NodeId node) {
        const auto rate = std::ranges::find_if(
            rates_, [&](NodeId root) { return contains(root, [&](NodeId id) { return id == node; }); });
        const State& state = model_.states[static_cast<std::size_t>(rate - rates_.begin())];
        return fmt::format("the equation of '{}' on line {}", state.name, state.line);
    }

    /// One spelling for x > c, heav(x − c) and sign(c − x). The flag says that the two sides were exchanged.
    std::pair<Surface, bool> surface_of(NodeId id) {
        const Node node = graph_[id];
        Surface sides{node.operand[0], node.arity == 2 ? node.operand[1] : Graph::zero};
        bool flipped = false;
        const auto flip = [&] {
            std::swap(sides.first, sides.second);
            flipped = !flipped;
        };
        while (sides.first == Graph::zero || sides.second == Graph::zero) {
            if (sides.first == Graph::zero) flip();
            const Node inner = graph_[sides.first];
            if (inner.op != Op::Sub && inner.op != Op::Neg) break;
            sides = inner.op == Op::Sub ? Surface{inner.operand[0], inner.operand[1]}
                                        : Surface{Graph::zero, inner.operand[0]};
        }
        if (sides.first < sides.second) flip();
        return {sides, flipped};
    }

    std::map<Surface, std::vector<Step>> find_steps(const Subgraph& equations) {
        std::map<Surface, std::vector<Step>> steps;
        for (const NodeId id : equations.nodes) {
            const Op op = graph_[id].op;
            if (!is_jump(id) || !moves(id)) continue;
            if (is_held_piece(id)) refuse(equation_with(id), "the jumps of a 'hold' table move with the perturbation");
            if (is_periodic_step(op)) {
                refuse(equation_with(id),
                       fmt::format("the jumps of '{}' move with the perturbation", builtin(op).name));
            }
            const auto [surface, flipped] = surface_of(id);
            if (!is_continuous(gap(surface)))
                refuse(equation_with(id), "one switch stands in the condition of another");
            Step step{id, builtin(op).value(-1, 0, 0), builtin(op).value(1, 0, 0)};
            if (flipped) std::swap(step.below, step.above);
            steps[surface].push_back(step);
        }
        return steps;
    }

    Expr speed(NodeId g, const Nodes& rates) { return expr(change_along(graph_, g, {{}, rates, Graph::one})); }

    /// The comparisons that can turn an event's condition true.
    std::set<Surface> surfaces_of(const Event& event) {
        const auto is_leaf = [&](NodeId id) {
            const Op op = graph_[id].op;
            return op != Op::And && op != Op::Or && op != Op::Not;
        };
        std::set<Surface> surfaces;
        for (const NodeId id : graph_.subgraph(std::span(&event.condition, 1), is_leaf).nodes) {
            if (!is_leaf(id) || graph_.is_invariant(id)) continue;
            if (!is_comparison(graph_[id].op) || !is_continuous(gap(surface_of(id).first))) {
                refuse(place_of(event), "its condition does not compare continuous values");
            }
            surfaces.insert(surface_of(id).first);
        }
        return surfaces;
    }

    /// dτ, from whichever surface is nearest in time.
    Expr delay(const std::set<Surface>& surfaces, const Direction& direction) {
        Expr result = expr(Graph::zero);
        Expr nearest = result.number(std::numeric_limits<double>::infinity());
        for (const Surface& surface : surfaces) {
            const Expr rate = speed(gap(surface), rates_);
            const Expr own = -expr(change_along(graph_, gap(surface), direction)) / rate;
            if (surfaces.size() == 1) return own;
            const Expr distance = expr(gap(surface)) / rate;
            const Expr nearer = apply(Op::NearZero, distance, nearest);
            result = select(nearer, own, result);
            nearest = select(nearer, apply(Op::Abs, distance), nearest);
        }
        return result;
    }

    /// The formula needs each surface to be reached by flowing, and not by another jump.
    void refuse_chains(std::size_t index, const std::set<Surface>& surfaces,
                       const std::map<Surface, std::vector<Step>>& steps) {
        const Event& event = given_[index];
        const bool moving = moves(event.condition);
        for (const Event& other : given_) {
            if (&other == &event || other.assignments.empty() || !is_changed_by(other.condition, event)) continue;
            if (moving || moves(other.condition)) refuse(place_of(event), "it can set off " + place_of(other));
        }
        for (const auto& [surface, nodes] : steps) {
            if (surfaces.contains(surface) || is_changed_by(gap(surface), event)) {
                refuse(place_of(event), "it can coincide with a switch in " + equation_with(nodes.front().node));
            }
        }
        for (const Parameter& parameter : model_.parameters) {
            if (moving && is_changed_by(parameter.value, event)) {
                refuse(place_of(event), fmt::format("parameter '{}' depends on one that it sets", parameter.name));
            }
        }
    }

    void extend_event(std::size_t index, const std::map<Surface, std::vector<Step>>& steps) {
        const Event& event = given_[index];
        const bool shifts = !model_.is_map && moves(event.condition);
        const std::set<Surface> surfaces = shifts ? surfaces_of(event) : std::set<Surface>{};
        if (!model_.is_map) refuse_chains(index, surfaces, steps);
        const std::size_t conditions = model_.events.size();
        Event& extended = index < conditions ? model_.events[index] : model_.schedules[index - conditions].event;

        std::map<NodeId, NodeId> values;
        for (const Assignment& assignment : event.assignments) values[target_of(assignment)] = value_of(assignment);
        const Nodes rates_after = graph_.substitute(rates_, [&](Space space, std::size_t i) {
            const auto value = values.find(graph_.variable(space, i));
            return value == values.end() ? no_node : value->second;
        });

        for (const Direction& direction : directions_) {
            const Expr late = delay(surfaces, direction);
            Direction at_jump{direction.parameters, direction.states, late.id};
            Nodes tangents = carried(direction, rates_, rates_after, late);
            for (std::size_t i = 0; i < rates_.size(); ++i) {
                at_jump.states[i] = (expr(direction.states[i]) + expr(rates_[i]) * late).id;
            }
            for (const Assignment& assignment : event.assignments) {
                const Expr change = expr(change_along(graph_, value_of(assignment), at_jump));
                if (assignment.target == Space::State) {
                    tangents[assignment.index] = (change - expr(rates_after[assignment.index]) * late).id;
                } else if (change.id != Graph::zero || perturbed_.contains(target_of(assignment))) {
                    refuse(place_of(event), fmt::format("it sets '{}', which varies with the perturbation; make that a "
                                                        "state whose rate is 0",
                                                        model_.parameters[assignment.index].name));
                }
            }
            assign(extended, direction, tangents);
        }
    }

    /// The tangents of states that do not jump themselves.
    Nodes carried(const Direction& direction, const Nodes& before, const Nodes& after, Expr late) {
        Nodes tangents = direction.states;
        for (std::size_t i = 0; i < tangents.size(); ++i) {
            if (before[i] != after[i]) tangents[i] = (expr(tangents[i]) + (expr(before[i]) - expr(after[i])) * late).id;
        }
        return tangents;
    }

    void assign(Event& event, const Direction& direction, const Nodes& tangents) {
        for (std::size_t i = 0; i < tangents.size(); ++i) {
            const NodeId old = direction.states[i];
            if (tangents[i] != old) event.assignments.push_back({Space::State, graph_[old].index, tangents[i]});
        }
    }

    /// Notes the steps' values a moment before or after now. Two surfaces may be one, spelt in two ways. Their jumps
    /// add up to the whole only if each sees those before it in the list as passed, and the rest as still to come.
    void note_sides(Surface surface, const std::vector<Step>& steps, double when) {
        constexpr double moment = 1e-13;  // Relative to t; well above the error in locating a crossing.
        const Expr lead = when * moment * apply(Op::Abs, expr(graph_.time())) * speed(gap(surface), rates_);
        const Expr is_above = 0 < expr(gap(surface)) + lead;
        for (const Step& step : steps) {
            sides_[step.node] = select(is_above, lead.number(step.above), lead.number(step.below)).id;
        }
    }

    Nodes rates_on_side(const Subgraph& equations, const std::vector<Step>& steps, double Step::* side) {
        for (const Step& step : steps) sides_[step.node] = graph_.constant(step.*side);
        return graph_.rewrite(equations, [&](NodeId id, const auto& /*operands*/) {
            const auto value = sides_.find(id);
            return value == sides_.end() ? no_node : value->second;
        });
    }

    void add_crossings(const Subgraph& equations, Surface surface, const std::vector<Step>& steps) {
        const Nodes below = rates_on_side(equations, steps, &Step::below);
        const Nodes above = rates_on_side(equations, steps, &Step::above);
        note_sides(surface, steps, 1);
        const auto differing = std::ranges::mismatch(below, above).in1;
        if (differing == below.end()) return;
        const int line = model_.states[static_cast<std::size_t>(differing - below.begin())].line;
        const NodeId g = gap(surface);
        // A run that slides along the surface has other derivatives, and must fail rather than print these.
        const Expr slides = speed(g, below) * speed(g, above) < 0;
        const Expr undefined = slides.number(std::numeric_limits<double>::quiet_NaN());

        const auto add_crossing = [&](NodeId low, NodeId high, const Nodes& before, const Nodes& after) {
            Event event{.condition = graph_.make(Op::LessEqual, low, high), .line = line, .is_derived = true};
            for (const Direction& direction : directions_) {
                const Expr change = expr(change_along(graph_, g, direction));
                if (change.id == Graph::zero) continue;
                const Expr late = select(slides, undefined, -change / speed(g, before));
                assign(event, direction, carried(direction, before, after, late));
            }
            model_.events.push_back(std::move(event));
        };
        add_crossing(surface.second, surface.first, below, above);
        add_crossing(surface.first, surface.second, above, below);
    }

    CheckedModel& model_;
    Graph& graph_;
    const Nodes& rates_;
    std::span<const Direction> directions_;
    std::vector<Event> given_;
    std::map<NodeId, NodeId> sides_;  // What stands for each step while a crossing is worked out.
    std::set<NodeId> perturbed_;      // Parameters.
};

}  // namespace

void add_tangent_jumps(CheckedModel& model, const Nodes& rates, std::span<const Direction> directions) {
    model.has_tangents = true;
    Jumps(model, rates, directions).add();
}

}  // namespace odec::compiler
