#include "compiler/symbolic/cd_split.hpp"

#include <algorithm>
#include <numeric>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "odec/errors.hpp"
#include "runtime/support/wording.hpp"

namespace odec::compiler {
namespace {

// Each equation is visited with all that it shares, which is quadratic for a model where all read all.
constexpr std::size_t max_visited_nodes = 30'000'000;

struct Equation {
    std::vector<int> reads;  // Other states.
    bool reads_itself = false;
    std::size_t costly_operations = 0;
};

std::vector<Equation> survey(Graph& graph, std::span<const NodeId> rates) {
    std::vector<Equation> equations(rates.size());
    std::size_t visited = 0;
    for (std::size_t i = 0; i < rates.size(); ++i) {
        const Subgraph part = graph.subgraph(rates.subspan(i, 1), [&](NodeId id) { return graph.is_invariant(id); });
        visited += part.nodes.size();
        if (visited > max_visited_nodes) {
            throw Error("the equations share too many terms for the CD split; try " +
                        option_setting(Option::Base, "midpoint") + " or another method");
        }
        for (const NodeId id : part.nodes) {
            const Node node = graph[id];
            if (graph.is_invariant(id)) continue;
            if (node.op == Op::Div || has_trait(node.op, Trait::Elementary | Trait::Special))
                ++equations[i].costly_operations;
            if (node.op != Op::Variable || node.space != Space::State) continue;
            if (node.index == i) {
                equations[i].reads_itself = true;
            } else {
                equations[i].reads.push_back(static_cast<int>(node.index));
            }
        }
    }
    return equations;
}

/// Greedy colouring in breadth-first order, which finds two colours whenever two suffice.
std::vector<std::size_t> colour(const std::vector<Equation>& equations) {
    constexpr auto none = ~std::size_t{0};
    std::vector<std::vector<int>> neighbours(equations.size());
    for (std::size_t i = 0; i < equations.size(); ++i) {
        for (const int j : equations[i].reads) {
            neighbours[i].push_back(j);
            neighbours[j].push_back(static_cast<int>(i));
        }
    }
    std::vector<std::size_t> colours(equations.size(), none);
    std::vector<std::size_t> taken_by(equations.size() + 1, none);
    std::vector<bool> queued(equations.size());
    std::vector<std::size_t> queue;
    for (std::size_t next = 0, seed = 0; next < equations.size(); ++next) {
        while (next == queue.size() && queued[seed]) ++seed;
        if (next == queue.size()) {
            queue.push_back(seed);
            queued[seed] = true;
        }
        const std::size_t i = queue[next];
        for (const int j : neighbours[i]) {
            if (colours[j] != none) taken_by[colours[j]] = i;
            if (!queued[j]) queue.push_back(j);
            queued[j] = true;
        }
        for (colours[i] = 0; taken_by[colours[i]] == i;) ++colours[i];
    }
    return colours;
}

std::vector<int> order_of(const std::vector<Equation>& equations) {
    const std::vector<std::size_t> colours = colour(equations);
    std::vector<std::size_t> cost(equations.size());
    std::vector<bool> is_explicit(equations.size(), true);
    for (std::size_t i = 0; i < equations.size(); ++i) {
        cost[colours[i]] += equations[i].costly_operations;
        if (equations[i].reads_itself) is_explicit[colours[i]] = false;
    }
    std::vector<int> order(equations.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](int i) {
        const std::size_t group = colours[i];
        return std::tuple<std::size_t, bool, std::size_t, bool, int>(cost[group], is_explicit[group], group,
                                                                     !equations[i].reads_itself, i);
    });
    return order;
}

/// Long sums become balanced trees, so that changing one term leaves all but a few partial sums shared.
Nodes balance_long_sums(Graph& graph, std::span<const NodeId> roots) {
    constexpr std::size_t long_sum = 16;
    const Subgraph part = graph.subgraph(roots);
    std::vector<std::uint32_t> users(part.nodes.size());
    std::vector<std::uint32_t> terms(part.nodes.size(), 1);
    for (const auto& operands : part.operands) {
        for (const std::uint32_t operand : operands) {
            if (operand != no_node) ++users[operand];
        }
    }
    for (const std::uint32_t root : part.roots) ++users[root];
    std::vector<bool> is_inner(part.nodes.size());
    const auto is_sum = [&](std::uint32_t at) { return graph[part.nodes[at]].op == Op::Add; };
    for (std::uint32_t at = 0; at < terms.size(); ++at) {
        if (!is_sum(at)) continue;
        terms[at] = 0;
        for (const std::uint32_t operand : std::span(part.operands[at]).first(2)) {
            is_inner[operand] = is_sum(operand) && users[operand] == 1;
            terms[at] += is_inner[operand] ? terms[operand] : 1;
        }
    }
    Nodes image;
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const auto at = static_cast<std::uint32_t>(image.size());
        if (is_inner[at] || terms[at] < long_sum) return image.emplace_back(graph.remake(id, operands));
        Nodes sum;
        for (std::vector<std::uint32_t> open{at}; !open.empty();) {
            const auto pair = part.operands[open.back()];
            open.pop_back();
            for (const std::uint32_t operand : std::span(pair).first(2)) {
                is_inner[operand] ? open.push_back(operand) : sum.push_back(image[operand]);
            }
        }
        for (std::size_t i = 0; i + 1 < sum.size(); i += 2) sum.push_back(graph.make(Op::Add, sum[i], sum[i + 1]));
        return image.emplace_back(sum.back());
    });
}

bool is_affine_in(Graph& graph, NodeId rate, NodeId variable) {
    constexpr int nonlinear = 2;
    const Subgraph part = graph.subgraph(std::array{rate});
    std::vector<int> degree(part.nodes.size());
    for (std::size_t at = 0; at < degree.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        std::array<int, 3> of{};
        for (std::size_t i = 0; i < node.arity; ++i) of[i] = degree[part.operands[at][i]];
        const int highest = std::ranges::max(of);
        switch (node.op) {
            case Op::Variable: degree[at] = part.nodes[at] == variable ? 1 : 0; break;
            case Op::Add:
            case Op::Sub:
            case Op::Neg: degree[at] = highest; break;
            case Op::Mul: degree[at] = std::min(of[0] + of[1], nonlinear); break;
            case Op::MulAdd: degree[at] = std::min(std::max(of[0] + of[1], of[2]), nonlinear); break;
            case Op::Div: degree[at] = of[1] == 0 ? highest : nonlinear; break;
            case Op::Select: degree[at] = of[0] == 0 ? highest : nonlinear; break;
            default: degree[at] = highest == 0 ? 0 : nonlinear;
        }
    }
    return degree.back() < nonlinear;
}

CdUpdate implicit_half_step(std::size_t state, Expr rate, Expr half) {
    Graph& graph = *rate.graph;
    const Expr x(graph, graph.state(state));
    const Expr slope(graph, directional_derivative(graph, std::array{rate.id}, [&](Space space, std::size_t index) {
                         return space == Space::State && index == state ? Graph::one : Graph::zero;
                     })[0]);
    if (!is_affine_in(graph, rate.id, x.id)) return {CdUpdate::Kind::Newton, state, rate.id, slope.id};
    // As a change to x, so that an equilibrium stays exactly where it is.
    return {CdUpdate::Kind::Closed, state, mul_add(half / mul_add(-half, slope, x.number(1)), rate, x).id};
}

/// One step under way.
struct CdStep {
    /// An expression of the split, with the states as they stand.
    [[nodiscard]] Expr now(NodeId expression) const {
        return {graph, graph.substitute(std::array{expression}, [&](Space space, std::size_t index) {
                    if (space == Space::Clock) return index == 0 ? t.id : step.id;
                    return space == Space::State ? x[index] : no_node;
                })[0]};
    }

    /// The reciprocal of the derivative of the half step's equation.
    [[nodiscard]] Expr damping(Expr slope) const {
        return step.number(1) / mul_add(-(step / 2), slope, step.number(1));
    }

    /// One of Newton's iterations on the half step from `old`. Gives its change.
    Expr iterate(const CdUpdate& update, Expr old, Expr slope) {
        const Expr target(graph, x[update.state]);
        const Expr change = mul_add(step / 2, now(update.value), old - target) * damping(slope);
        x[update.state] = (target + change).id;
        return change;
    }

    /// `solve` makes each Newton update, and is given the state's value at the start of the step.
    Nodes apply(const CdSplit& split, const std::function<void(const CdUpdate&, Expr)>& solve) {
        const Nodes start = x;
        for (const CdUpdate& update : split) {
            if (update.kind == CdUpdate::Kind::Newton) {
                solve(update, {graph, start[update.state]});
            } else {
                x[update.state] = now(update.value).id;
            }
        }
        return x;
    }

    Graph& graph;
    Nodes x;
    Expr t, step;
};

}  // namespace

std::vector<int> choose_cd_order(Graph& graph, std::span<const NodeId> rates) { return order_of(survey(graph, rates)); }

CdSplit split_cd(Graph& graph, std::span<const NodeId> rates, std::vector<int> order) {
    const std::vector<Equation> equations = survey(graph, rates);
    if (order.empty()) order = order_of(equations);
    const Expr t(graph, graph.time());
    const Expr step(graph, graph.variable(Space::Clock, 1));
    const Expr half = step / 2;
    const Nodes at_start = balance_long_sums(graph, rates);
    const Nodes at_end = graph.substitute(
        at_start, [&](Space space, std::size_t) { return space == Space::Clock ? (t + step).id : no_node; });

    CdSplit split;
    for (const std::size_t i : order) {
        split.push_back({CdUpdate::Kind::Forward, i, mul_add(half, {graph, at_start[i]}, {graph, graph.state(i)}).id});
    }
    if (!order.empty() && !equations[order.back()].reads_itself) {
        const std::size_t last = order.back();
        const Expr before(graph, at_start[last]);
        const Expr after(graph, at_end[last]);
        const Expr x(graph, graph.state(last));
        const Expr next = before.id == after.id ? mul_add(step, before, x) : mul_add(half, before + after, x);
        split.back() = {CdUpdate::Kind::Whole, last, next.id};
        order.pop_back();
    }
    std::ranges::reverse(order);
    for (const int i : order) split.push_back(implicit_half_step(i, {graph, at_end[i]}, half));
    return split;
}

Nodes apply_cd(Graph& graph, const CdSplit& split, Nodes x, Expr t, Expr step, int iterations,
               std::span<const NodeId> negligible, Expr& unconverged, double last_change) {
    CdStep cd{graph, std::move(x), t, step};
    return cd.apply(split, [&](const CdUpdate& update, Expr start) {
        const Expr old(graph, cd.x[update.state]);
        Expr change;
        for (int i = 0; i < iterations; ++i) {
            const Expr slope = cd.now(update.slope);
            change = cd.iterate(update, old, select(size_of(slope) < 1e300, slope, slope.number(0)));
        }
        const Expr size = size_of({graph, cd.x[update.state]}) + size_of(start);
        unconverged =
            unconverged + apply(Op::Not, size_of(change) <= last_change * size + Expr(graph, negligible[update.state]));
    });
}

Nodes apply_cd_quickly(Graph& graph, const CdSplit& split, Nodes x, Expr t, Expr step, Nodes& unsolved) {
    CdStep cd{graph, std::move(x), t, step};
    return cd.apply(split, [&](const CdUpdate& update, Expr start) {
        const Expr old(graph, cd.x[update.state]);
        cd.x[update.state] = (old + (old - start)).id;
        const Expr first_slope = cd.now(update.slope);
        cd.iterate(update, old, first_slope);
        const Expr slope = cd.now(update.slope);
        const Expr change = cd.iterate(update, old, slope);
        // The second change is about half this factor times the first, and Newton's method squares that ratio. An
        // infinite slope, which makes the change 0, makes this NaN.
        const Expr contraction = step / 2 * (slope - first_slope) * cd.damping(slope);
        const Expr left = size_of(change * contraction * contraction);
        unsolved[update.state] = (Expr(graph, unsolved[update.state]) + left).id;
    });
}

}  // namespace odec::compiler
