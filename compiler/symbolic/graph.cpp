#include "compiler/symbolic/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "odec/errors.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/support/assert.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t initial_table_size = 1024;
constexpr int max_listed_users = 6;
constexpr NodeId nodes_between_polls = 1U << 16U;
// Higher integer powers lose more to repeated rounding than pow does.
constexpr double max_expanded_power = 32;

std::size_t hash(const Node& node) {
    constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
    std::uint64_t h = (std::uint64_t{node.index} << 16) | (std::uint64_t{static_cast<std::uint8_t>(node.op)} << 8) |
                      static_cast<std::uint8_t>(node.space);
    for (const NodeId operand : node.operand) h = (std::rotl(h * odd, 29) ^ operand);
    return (h * odd) >> 32;
}

}  // namespace

double Native::operator()(const runtime::Past* past, double a, double b, double c) const noexcept {
    const std::array arguments{a, b, c};
    if (of_past) return past != nullptr && a != 0 ? of_past(*past, arguments) : 0;
    try {
        return value(std::span(arguments).first(static_cast<std::size_t>(arity)));
    } catch (...) {
        return std::numeric_limits<double>::quiet_NaN();
    }
}

Graph::Graph(bool is_precise) : table_(initial_table_size, no_node), is_precise_(is_precise) {
    constant(0);
    constant(1);
}

NodeId Graph::append(const Node& node, bool is_swapped) {
    if (nodes_.size() >= max_graph_nodes) {
        throw Error("the model and its derivatives need more than " + std::to_string(max_graph_nodes) + " operations");
    }
    const auto id = static_cast<NodeId>(nodes_.size());
    if (id % nodes_between_polls == nodes_between_polls - 1) poll_interrupt();
    nodes_.push_back(node);
    users_.emplace_back();
    is_swapped_.push_back(is_swapped);
    return id;
}

NodeId Graph::intern(const Node& node, bool is_swapped) {
    const NodeId latest = std::ranges::max(node.operands());
    int listed = 0;
    for (NodeId user = users_[latest].first; user != no_node; user = users_[user].next, ++listed) {
        if (nodes_[user] == node) return user;
    }
    if (listed == max_listed_users) return intern_by_hash(node, is_swapped);
    const NodeId id = append(node, is_swapped);
    users_[id].next = std::exchange(users_[latest].first, id);
    return id;
}

NodeId Graph::intern_by_hash(const Node& node, bool is_swapped) {
    const std::size_t mask = table_.size() - 1;
    std::size_t slot = hash(node) & mask;
    for (; table_[slot] != no_node; slot = (slot + 1) & mask) {
        if (nodes_[table_[slot]] == node) return table_[slot];
    }
    const NodeId id = table_[slot] = append(node, is_swapped);
    if (2 * ++hashed_ > table_.size()) grow_table();
    return id;
}

void Graph::grow_table() {
    const Nodes old = std::exchange(table_, Nodes(2 * table_.size(), no_node));
    const std::size_t mask = table_.size() - 1;
    for (const NodeId id : old) {
        if (id == no_node) continue;
        std::size_t slot = hash(nodes_[id]) & mask;
        while (table_[slot] != no_node) slot = (slot + 1) & mask;
        table_[slot] = id;
    }
}

NodeId Graph::constant(DoubleDouble value) {
    // One zero, so that passes can tell it by its id.
    const auto bits_of = [](double part) { return std::bit_cast<std::array<NodeId, 2>>(part == 0 ? 0.0 : part); };
    const auto high = bits_of(value.high);
    const auto low = bits_of(is_precise_ ? value.low : 0);
    return intern_by_hash({.op = Op::Constant, .index = low[1], .operand = {high[0], high[1], ~low[0]}}, false);
}

NodeId Graph::fold(Op op, const std::array<DoubleDouble, 3>& values) {
    const auto [a, b, c] = values;
    if (!is_precise_) return constant(builtin(op).value(a.high, b.high, c.high));
    // A result such as that of 0.1·10 must be the whole number that it is but for rounding.
    const DoubleDouble result = precise_value(op, a, b, c);
    return constant(std::abs(result.low) <= double_double_epsilon * std::abs(result.high) ? result.high : result);
}

NodeId Graph::variable(Space space, std::size_t index) {
    Nodes& known = variables_[static_cast<std::size_t>(space)];
    if (index >= known.size()) known.resize(index + 1, no_node);
    if (known[index] == no_node) {
        known[index] = append(
            {.op = Op::Variable, .reads = reads(space), .space = space, .index = static_cast<NodeId>(index)}, false);
    }
    return known[index];
}

NodeId Graph::make(Op op, NodeId a, NodeId b, NodeId c) {
    const Builtin& info = builtin(op);
    const bool swaps = has_trait(op, Trait::Commutative) && b < a;
    if (swaps) std::swap(a, b);
    Node node{.op = op, .arity = static_cast<std::uint8_t>(info.arity), .operand = {a, b, c}};
    // A stray operand would hide a node from its equals.
    ODEC_ASSERT(info.arity > 0 && std::ranges::count(node.operand, no_node) == 3 - info.arity);
    std::array<DoubleDouble, 3> values{};
    bool all_constant = true;
    for (std::size_t i = 0; i < node.arity; ++i) {
        ODEC_ASSERT(node.operand[i] < nodes_.size());
        node.reads |= nodes_[node.operand[i]].reads;
        const auto value = precise_value_of(node.operand[i]);
        all_constant = all_constant && value;
        values[i] = value.value_or(0);
    }
    if (info.traits == Trait::OfSums) {
        if (op == Op::Total) node.reads &= static_cast<Reads>(~reads(Space::Counter));
        const NodeId simpler = simplify_of_sums(op, a, b, c);
        has_totals_ = has_totals_ || op == Op::Total;
        return simpler != no_node ? simpler : intern(node);
    }
    if (all_constant && (!is_precise_ || has_precise_value(op))) return fold(op, values);
    const NodeId simpler = op != Op::Mul ? simplify(op, a, b, c)
                           : swaps       ? simplify_product(b, a)
                                         : simplify_product(a, b);
    return simpler != no_node ? simpler : intern(node, swaps);
}

NodeId Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
    const auto negated = [this](NodeId id) { return nodes_[id].op == Op::Neg ? nodes_[id].operand[0] : no_node; };
    switch (op) {
        case Op::Add:
            if (a == zero) return b;
            if (negated(b) != no_node) return make(Op::Sub, a, negated(b));
            return negated(a) != no_node ? make(Op::Sub, b, negated(a)) : no_node;
        case Op::Sub:
            if (b == zero) return a;
            if (a == zero) return make(Op::Neg, b);
            return negated(b) != no_node ? make(Op::Add, a, negated(b)) : no_node;
        case Op::MulAdd: {
            const auto is_exact_factor = [this](NodeId id) { return id == zero || id == one || value_of(id) == -1.0; };
            return c == zero || is_exact_factor(a) || is_exact_factor(b) ? make(Op::Add, c, make(Op::Mul, a, b))
                                                                         : no_node;
        }
        case Op::Div: return b == one || (a == zero && !is_invariant(b)) ? a : no_node;
        case Op::Neg: return negated(a);
        case Op::Pow: return simplify_power(a, b);
        case Op::Select:
            if (const auto condition = value_of(a)) return *condition != 0 ? b : c;
            return b == c ? b : no_node;
        case Op::And: return a == zero ? zero : no_node;
        case Op::Or: return a == one || b == one ? one : no_node;
        default: return no_node;
    }
}

NodeId Graph::simplify_of_sums(Op op, NodeId a, NodeId b, NodeId c) {
    if (op == Op::Total) return a == zero ? zero : no_node;
    if (op == Op::Join) return a == b && nodes_[a].op != Op::Join ? a : no_node;
    if (nodes_[a].op != Op::Join) return a;
    const auto given = value_of(b);
    if (!given) return no_node;
    // Out of range, the term is one that a condition leaves out.
    double place = *given > 0 ? std::min(std::floor(*given + 0.5), value_of(c).value_or(1) - 1) : 0;
    while (nodes_[a].op == Op::Join) {
        const double split = value_of(nodes_[a].operand[2]).value_or(0);
        a = nodes_[a].operand[place < split ? 0 : 1];
        if (place >= split) place -= split;
    }
    return a;
}

NodeId Graph::simplify_product(NodeId a, NodeId b) {
    if (a == zero || b == zero) return zero;
    for (const auto& [x, y] : {std::pair{a, b}, std::pair{b, a}}) {
        if (x == one) return y;
        if (value_of(x) == -1.0) return make(Op::Neg, y);
    }
    if (nodes_[a].op == Op::Neg) return make(Op::Neg, make(Op::Mul, nodes_[a].operand[0], b));
    if (nodes_[b].op == Op::Neg) return make(Op::Neg, make(Op::Mul, a, nodes_[b].operand[0]));
    // (p − q)² and (q − p)² are one number, and pair forces share much through it.
    if (const Node x = nodes_[a]; a == b && x.op == Op::Sub && x.operand[0] < x.operand[1]) {
        const NodeId flipped = make(Op::Sub, x.operand[1], x.operand[0]);
        return make(Op::Mul, flipped, flipped);
    }
    return no_node;
}

NodeId Graph::simplify_power(NodeId base, NodeId exponent) {
    const auto power = value_of(exponent);
    if (!power) return no_node;
    if (*power == 0.5) return make(Op::Sqrt, base);
    if (*power != std::floor(*power) || std::abs(*power) > max_expanded_power) return no_node;
    NodeId product = one;
    for (auto rest = static_cast<unsigned>(std::abs(*power)); rest != 0; rest /= 2) {
        if (rest % 2 != 0) product = make(Op::Mul, product, base);
        if (rest > 1) base = make(Op::Mul, base, base);
    }
    return *power < 0 ? make(Op::Div, one, product) : product;
}

std::uint32_t Graph::add_native(Native native) {
    natives_.push_back(std::move(native));
    return static_cast<std::uint32_t>(natives_.size() - 1);
}

NodeId Graph::call_native(std::uint32_t native, std::span<const NodeId> arguments) {
    Node node{.op = Op::Native, .arity = static_cast<std::uint8_t>(arguments.size()), .index = native};
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        node.operand.at(i) = arguments[i];
        node.reads |= nodes_[arguments[i]].reads;
    }
    return intern(node);
}

NodeId Graph::remake(NodeId id, const std::array<NodeId, 3>& operands) {
    const Node node = nodes_[id];
    const auto used = std::span(operands).first(node.arity);
    if (std::ranges::equal(used, node.operands())) return id;
    if (node.op == Op::Native) return call_native(node.index, used);
    if (is_swapped_[id]) return make(node.op, operands[1], operands[0]);
    return make(node.op, operands[0], node.arity > 1 ? operands[1] : no_node, node.arity > 2 ? operands[2] : no_node);
}

Subgraph Graph::subgraph(std::span<const NodeId> roots, const std::function<bool(NodeId)>& is_leaf) {
    constexpr std::uint32_t inner = 0;
    constexpr std::uint32_t leaf = 1;
    // From one node in this many on, a sweep down the whole graph is quicker than a search and a sort.
    constexpr std::size_t min_swept_share = 64;
    positions_.resize(nodes_.size(), no_node);
    Subgraph part;
    const auto mark = [&](NodeId id) {
        ODEC_ASSERT(id < nodes_.size());
        if (positions_[id] != no_node) return false;
        positions_[id] = is_leaf && is_leaf(id) ? leaf : inner;
        return true;
    };
    const auto inner_operands = [&](NodeId id) {
        return nodes_[id].operands().first(positions_[id] == leaf ? 0 : nodes_[id].arity);
    };
    std::ranges::copy_if(roots, std::back_inserter(part.nodes), mark);
    std::size_t next = 0;
    while (next < part.nodes.size() && min_swept_share * part.nodes.size() < nodes_.size())
        std::ranges::copy_if(inner_operands(part.nodes[next++]), std::back_inserter(part.nodes), mark);
    if (next == part.nodes.size()) {
        std::ranges::sort(part.nodes);
    } else {
        const NodeId highest = std::ranges::max(roots);
        part.nodes.clear();
        for (NodeId id = highest + 1; id-- > 0;) {
            if (positions_[id] == no_node) continue;
            part.nodes.push_back(id);
            for (const NodeId operand : inner_operands(id)) mark(operand);
        }
        std::ranges::reverse(part.nodes);
    }
    part.operands.assign(part.nodes.size(), {no_node, no_node, no_node});
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) {
        const Node& node = nodes_[part.nodes[at]];
        if (std::exchange(positions_[part.nodes[at]], at) == leaf) continue;
        for (std::size_t i = 0; i < node.arity; ++i) part.operands[at][i] = positions_[node.operand[i]];
    }
    part.roots.reserve(roots.size());
    for (const NodeId root : roots) part.roots.push_back(positions_[root]);
    for (const NodeId id : part.nodes) positions_[id] = no_node;
    return part;
}

Nodes Graph::rewrite(const Subgraph& part, const std::function<NodeId(NodeId, const std::array<NodeId, 3>&)>& rule) {
    Nodes image(part.nodes.size());
    for (std::size_t at = 0; at < image.size(); ++at) {
        const NodeId id = part.nodes[at];
        std::array<NodeId, 3> operands = nodes_[id].operand;
        for (std::size_t i = 0; i < operands.size() && part.operands[at][i] != no_node; ++i) {
            operands[i] = image[part.operands[at][i]];
        }
        const NodeId replaced = rule(id, operands);
        image[at] = replaced != no_node ? replaced : remake(id, operands);
    }
    Nodes roots;
    roots.reserve(part.roots.size());
    for (const std::uint32_t root : part.roots) roots.push_back(image[root]);
    return roots;
}

Nodes Graph::substitute(std::span<const NodeId> roots, const std::function<NodeId(Space, std::size_t)>& replace) {
    return rewrite(subgraph(roots), [&](NodeId id, const auto&) {
        const Node node = nodes_[id];
        return node.op == Op::Variable && node.space != Space::Counter ? replace(node.space, node.index) : no_node;
    });
}

}  // namespace odec::compiler
