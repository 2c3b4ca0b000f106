// Taylor-mode differentiation. Coefficient k of any term is linear in coefficient k of its operands and in sums
// Σ a[j] b[k − j] over 0 < j < k, which need only lower coefficients. The rules come from each function's derivative.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

class TaylorRules {
public:
    struct Factor {
        std::size_t term;
        bool is_weighted;  ///< Coefficient j is taken j times.
        auto operator<=>(const Factor&) const = default;
    };
    using Product = std::pair<Factor, Factor>;

    /// What coefficient k ≥ 1 is computed from.
    struct Order {
        Expr inverse;  ///< 1/k.
        Expr time;
        std::span<const NodeId> states;
        std::span<const NodeId> sums;  ///< For each product.
        /// Where coefficient 0 of something is to be had.
        std::function<NodeId(NodeId)> at_start;
    };

    /// False if a function has derivatives that never repeat, as a Bessel function or a host's own does.
    static bool exist_for(Graph& graph, std::span<const NodeId> rates);

    TaylorRules(Graph& graph, std::span<const NodeId> rates);

    /// Coefficient 0 of the rates.
    [[nodiscard]] const Nodes& rates() const { return values_; }
    [[nodiscard]] const std::vector<Product>& products() const { return products_; }
    /// Coefficient k of every term.
    [[nodiscard]] Nodes coefficients(const Order& order) const;
    /// That of each rate, from those.
    [[nodiscard]] Nodes of_rates(const Nodes& coefficients) const;

private:
    /// weight · (an operand's coefficient, or a product's sum, which is divided by k if a factor is weighted).
    struct Part {
        NodeId weight;
        std::size_t index;
        bool is_sum;
    };
    struct Rule {
        NodeId node;
        std::vector<Part> parts;
        NodeId scale = Graph::one;
        NodeId condition = Graph::zero;  ///< Of a Select.
    };

    void start_as_written(std::span<const NodeId> rates);
    bool moves(NodeId id);
    std::size_t term_of(NodeId id);
    Rule rule_for(NodeId id);
    void add_operand(Rule& rule, Expr weight, Expr operand);
    void add_product(Rule& rule, Expr weight, Expr left, Expr right, bool is_weighted);
    void add_chain_rule(Rule& rule, std::size_t which);

    Graph& graph_;
    Nodes rates_;  // Regrouped so that like products are one.
    Nodes values_;
    std::vector<bool> moves_;
    std::map<NodeId, std::size_t> terms_;
    std::vector<Rule> rules_;
    std::map<Product, std::size_t> product_numbers_;
    std::vector<Product> products_;
};

}  // namespace odec::compiler
