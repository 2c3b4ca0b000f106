// The hash-consed expression graph. Operands always have lower ids than their users, so no pass needs recursion.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "compiler/symbolic/op.hpp"
#include "odec/double_double.hpp"
#include "runtime/contract/past.hpp"

namespace odec::compiler {

using NodeId = std::uint32_t;
using Nodes = std::vector<NodeId>;
inline constexpr NodeId no_node = ~NodeId{0};

/// Past this a graph throws odec::Error.
inline constexpr std::size_t max_graph_nodes = 40'000'000;

/// A set of spaces.
using Reads = std::uint8_t;
constexpr Reads reads(Space space) { return static_cast<Reads>(1U << static_cast<unsigned>(space)); }

struct Node {
    Op op = Op::Constant;
    std::uint8_t arity = 0;
    Reads reads = 0;                                           ///< Every space that the value depends on.
    Space space = Space::Parameter;                            ///< Of a Variable.
    std::uint32_t index = 0;                                   ///< Of a Variable or a Native.
    std::array<NodeId, 3> operand{no_node, no_node, no_node};  ///< A Constant keeps its bits here, and in `index`.

    [[nodiscard]] std::span<const NodeId> operands() const { return {operand.data(), arity}; }
    bool operator==(const Node& other) const {
        return operand[0] == other.operand[0] && operand[1] == other.operand[1] && operand[2] == other.operand[2] &&
               op == other.op && space == other.space && index == other.index && arity == other.arity;
    }
};

static_assert(std::has_unique_object_representations_v<Node>, "lists of nodes are compared as bytes");

/// A function that generated code calls out to.
struct Native {
    enum class Role : std::uint8_t {
        Host,
        Piece,    ///< Which piece of a table, or stretch of the past, its last argument lies in.
        OfPiece,  ///< A number that belongs to a table's piece.
        Past,     ///< Of whether there is a past, a time and a stretch.
        Slope,    ///< Another function of the past, such as a derivative.
        Draw,
        Delay,  ///< Its first argument at the time of its second. A checked model has none.
    };
    /// Among the partials.
    static constexpr std::uint32_t zero = ~std::uint32_t{0};

    std::string name;
    int arity = 1;
    std::function<double(std::span<const double>)> value;
    std::vector<std::uint32_t> partials;  ///< Other natives; empty when the host gave none.
    Role role = Role::Host;
    std::shared_ptr<const std::vector<double>> knots;  ///< Of a table's Piece.
    bool jumps = false;                                ///< From one piece to the next.
    std::size_t channel = 0;                           ///< Of a Past.

    /// In place of `value`, for a function of the run's past. It is 0 while there is none, or its first argument is 0.
    std::function<double(const runtime::Past&, std::span<const double>)> of_past;

    /// NaN if the host's function throws, since no exception may cross generated code.
    double operator()(const runtime::Past* past, double a, double b, double c) const noexcept;
};

/// The part of a graph that some roots reach, numbered densely so that a pass costs no more than the part's size.
struct Subgraph {
    Nodes nodes;                                         ///< Ascending, so operands come first.
    std::vector<std::array<std::uint32_t, 3>> operands;  ///< Positions in `nodes`.
    std::vector<std::uint32_t> roots;
};

class Graph {
public:
    /// A precise graph holds and folds its constants in double-double.
    explicit Graph(bool is_precise);
    Graph() : Graph(false) {}

    static constexpr NodeId zero = 0;
    static constexpr NodeId one = 1;

    [[nodiscard]] bool is_precise() const { return is_precise_; }
    /// Unless the graph is precise, it takes the high part alone.
    NodeId constant(DoubleDouble value);
    NodeId variable(Space space, std::size_t index);
    NodeId time() { return variable(Space::Clock, 0); }
    NodeId state(std::size_t index) { return variable(Space::State, index); }
    NodeId counter() { return variable(Space::Counter, 0); }
    NodeId parameter(std::size_t index) { return variable(Space::Parameter, index); }

    /// Folds constants and drops neutral elements, but never regroups a sum or a product.
    NodeId make(Op op, NodeId a, NodeId b = no_node, NodeId c = no_node);
    NodeId call_native(std::uint32_t native, std::span<const NodeId> arguments);
    /// A node's operation on other operands.
    NodeId remake(NodeId id, const std::array<NodeId, 3>& operands);

    std::uint32_t add_native(Native native);
    [[nodiscard]] const std::vector<Native>& natives() const { return natives_; }
    [[nodiscard]] bool calls(NodeId id, Native::Role role) const {
        return nodes_[id].op == Op::Native && natives_[nodes_[id].index].role == role;
    }

    /// A copy, since making a node may move the others.
    Node operator[](NodeId id) const { return nodes_[id]; }
    [[nodiscard]] std::size_t size() const { return nodes_.size(); }
    /// Nothing for a constant that is no double, so that no pass rounds one. To them it is like a parameter.
    [[nodiscard]] std::optional<double> value_of(NodeId id) const {
        const auto value = precise_value_of(id);
        return value && value->low == 0 ? std::optional(value->high) : std::nullopt;
    }
    [[nodiscard]] std::optional<DoubleDouble> precise_value_of(NodeId id) const {
        const Node& node = nodes_[id];
        if (node.op != Op::Constant) return std::nullopt;
        return DoubleDouble(std::bit_cast<double>(std::array{node.operand[0], node.operand[1]}),
                            std::bit_cast<double>(std::array{~node.operand[2], node.index}));
    }
    [[nodiscard]] bool depends_on(NodeId id, Space space) const { return (nodes_[id].reads & reads(space)) != 0; }
    /// Whether a commutative operation was first given its operands in the other order. The order of ids differs
    /// between identical subsystems, so a pass whose rounding depends on the order must go by this one.
    [[nodiscard]] bool is_swapped(NodeId id) const { return is_swapped_[id]; }
    /// Whether the value can change within a step.
    [[nodiscard]] bool varies(NodeId id) const { return depends_on(id, Space::State) || depends_on(id, Space::Clock); }
    /// Whether the value differs from term to term of a Total.
    [[nodiscard]] bool is_in_loop(NodeId id) const { return depends_on(id, Space::Counter); }
    /// Whether any Total has been made.
    [[nodiscard]] bool has_totals() const { return has_totals_; }
    /// Whether the value is the same throughout a run.
    [[nodiscard]] bool is_invariant(NodeId id) const { return (nodes_[id].reads & ~reads(Space::Parameter)) == 0; }

    /// Nodes for which `is_leaf` holds are included, but not looked into.
    Subgraph subgraph(std::span<const NodeId> roots, const std::function<bool(NodeId)>& is_leaf = {});
    /// The roots with each variable but the counter replaced by what `replace` returns for it; no_node keeps it.
    Nodes substitute(std::span<const NodeId> roots, const std::function<NodeId(Space, std::size_t)>& replace);
    /// Rebuilds `part` from the leaves up. `rule` sees each old node with its new operands; no_node means no change.
    Nodes rewrite(const Subgraph& part, const std::function<NodeId(NodeId, const std::array<NodeId, 3>&)>& rule);

private:
    NodeId intern(const Node& node, bool is_swapped = false);
    NodeId fold(Op op, const std::array<DoubleDouble, 3>& values);
    NodeId simplify(Op op, NodeId a, NodeId b, NodeId c);
    NodeId simplify_of_sums(Op op, NodeId a, NodeId b, NodeId c);
    NodeId simplify_product(NodeId a, NodeId b);
    NodeId simplify_power(NodeId base, NodeId exponent);
    NodeId intern_by_hash(const Node& node, bool is_swapped);
    NodeId append(const Node& node, bool is_swapped);
    void grow_table();

    /// A node is listed under its latest operand, which is nearly always in the cache, as a hash table is not.
    struct Users {
        NodeId first = no_node;
        NodeId next = no_node;  ///< In the list that this node is part of.
    };

    std::vector<Node> nodes_;
    std::vector<Users> users_;
    std::vector<bool> is_swapped_;
    std::array<Nodes, static_cast<std::size_t>(Space::Count)> variables_;
    Nodes table_;  // Constants, and what overflows the lists. Open addressing; a power of two long.
    std::size_t hashed_ = 0;
    std::vector<std::uint32_t> positions_;  // Scratch for subgraph(); all no_node between calls.
    std::vector<Native> natives_;
    bool has_totals_ = false;
    bool is_precise_;
};

}  // namespace odec::compiler
