#include "compiler/symbolic/removable.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "compiler/symbolic/local_series.hpp"
#include "compiler/symbolic/logarithms.hpp"

namespace odec::compiler {
namespace {

// Terms deeper than this in a product count as variables of their own.
constexpr std::size_t max_surveyed_nodes = 96;
constexpr std::size_t max_factors = 24;
constexpr std::size_t max_guesses = 128;
constexpr int max_zeros = 3;

bool is_product(Op op) { return op == Op::Mul || op == Op::Div || op == Op::Neg; }

bool is_resolved(const Graph& graph, NodeId id) {
    return graph[id].op == Op::Select && graph[graph[id].operand[0]].op == Op::NearZero;
}

Expr power(Expr base, double exponent) { return apply(Op::Pow, base, base.number(exponent)); }

/// A product of factors above and below a bar.
struct Fraction {
    explicit Fraction(Graph& graph) : sides{Expr(graph, Graph::one), Expr(graph, Graph::one)} {}
    void multiply(std::size_t side, Expr factor) { sides[side] = sides[side] * factor; }
    [[nodiscard]] Expr value() const { return sides[0] / sides[1]; }

    std::array<Expr, 2> sides;
};

/// The factors of a product that vanish at z = z₀, and their quotient.
class CommonZero {
public:
    CommonZero(Expr z, Expr centre) : centre_(centre), offset_(z - centre), written_(*z.graph), expanded_(*z.graph) {}

    void add(std::size_t side, Expr factor, LocalSeries series) {
        orders_[side] += series.order();
        written_.multiply(side, factor);
        Expr sum = factor.number(0);
        for (std::size_t k = series.coefficients.size(); k-- > 0;) sum = sum * offset_ + series.coefficients[k];
        expanded_.multiply(side, sum);
        factors_.push_back(std::move(series));
    }

    /// For a factor |u|, which was added with the series of u.
    void add_sign_of(Expr u) {
        if (std::erase(signs_, u.id) == 0) signs_.push_back(u.id);
    }

    /// Nothing at a pole.
    [[nodiscard]] std::optional<Expr> quotient() const {
        if (orders_[1] == 0 || orders_[0] < orders_[1]) return std::nullopt;
        Graph& graph = *offset_.graph;
        Expr near = expanded_.value() * power(offset_, static_cast<double>(orders_[0] - orders_[1]));
        for (const NodeId u : signs_) near = near * apply(Op::Sign, {graph, u});

        // Bounds that hold for a whole run make one radius. Those that vary are summed as squares, which needs no root.
        Expr inverse_radius = near.number(0);
        Expr excess = near.number(0);
        for (const LocalSeries& series : factors_) {
            for (const auto& [scale, exponent] : series.bounds) {
                const auto k = static_cast<double>(exponent);
                if (graph.is_invariant(scale.id)) {
                    inverse_radius = inverse_radius + power(size_of(scale), 1 / k);
                } else {
                    excess = excess + power(scale * power(offset_, k), 2);
                }
            }
        }
        const Expr holds = vanishes(inverse_radius);
        if (holds.id == Graph::zero) return std::nullopt;
        const Expr zero = near.number(0);
        if (excess.id != Graph::zero) {
            const Expr is_near = apply(Op::NearZero, excess + power(offset_ * inverse_radius, 2), holds);
            return select(is_near, near, written_.value());
        }
        const Expr radius = select(holds, 1 / inverse_radius, zero);
        if (graph.value_of(radius.id) == std::numeric_limits<double>::infinity()) return near;
        return select(apply(Op::NearZero, offset_, radius), near, written_.value());
    }

private:
    /// Whether the dropped coefficients move no factor's zero by more than rounding does.
    [[nodiscard]] Expr vanishes(Expr inverse_radius) const {
        constexpr double rounding = 1e-14;
        const Graph& graph = *centre_.graph;
        const Expr reach = select(inverse_radius, 10 / inverse_radius, centre_.number(0));
        const Expr length = graph.is_invariant(centre_.id) ? size_of(centre_) + reach : centre_;
        Expr all = centre_.number(1);
        for (const LocalSeries& series : factors_) {
            for (std::size_t k = 0; k < series.order(); ++k) {
                if (series.dropped[k].id == Graph::zero) continue;
                const Expr scale = series.coefficients[0] * power(length, static_cast<double>(series.order() - k));
                const Expr share = series.dropped[k] / (scale + std::numeric_limits<double>::min());
                all = all * apply(Op::NearZero, share, share.number(rounding));
            }
        }
        return all;
    }

    Expr centre_, offset_;
    Fraction written_, expanded_;
    std::array<std::size_t, 2> orders_{};
    std::vector<LocalSeries> factors_;
    Nodes signs_;
};

/// Looks for a term z of a product, and a value of it at which factors on both sides vanish.
class ZeroSearch {
public:
    ZeroSearch(Graph& graph, NodeId product) : graph_(graph) {
        std::size_t size = 0;
        part_ = graph.subgraph(std::array{product}, [&](NodeId id) {
            return ++size > max_surveyed_nodes || is_resolved(graph, id) || has_trait(graph[id].op, Trait::OfSums);
        });
        const Product whole = split([](std::uint32_t) { return true; });
        factors_ = whole.factors;
        sides_.resize(part_.nodes.size());
        for (const auto [at, side] : factors_) sides_[at] |= 1U << side;
        for (std::size_t at = sides_.size(); at-- > 0;) {
            for (const std::uint32_t operand : part_.operands[at]) {
                if (operand != no_node) sides_[operand] |= sides_[at];
            }
        }
        for (const auto [at, side] : whole.inner_products) sides_[at] |= 1U << side;
    }

    /// With the first common zero resolved, or no_node.
    NodeId run(const UsualValue& usual, Nodes* coincidences = nullptr) {
        if (!take_sample(usual)) return no_node;
        guess_zeros();
        std::vector<Candidate> candidates;
        for (const Guess& guess : guesses_) {
            if (sides_[guess.at] != both_sides) continue;
            Candidate candidate = survey(guess);
            if (coincidences != nullptr && (candidate.zeros[0] > 0) != (candidate.zeros[1] > 0))
                list_other_side(candidate, *coincidences);
            if (candidate.zeros[0] > 0 && candidate.zeros[1] > 0) candidates.push_back(std::move(candidate));
        }
        // Best is a term that explains the whole divisor, then one that moves, then the largest, which serves all
        // the terms within it.
        std::ranges::sort(candidates, std::greater(), [&](const Candidate& candidate) {
            const std::uint32_t at = candidate.guess->at;
            return std::tuple{candidate.zeros[1], !graph_.is_invariant(part_.nodes[at]), at,
                              &guesses_.back() - candidate.guess};
        });
        for (const Candidate& candidate : candidates) {
            if (const NodeId resolved = resolve(candidate); resolved != no_node) return resolved;
        }
        return no_node;
    }

private:
    static constexpr std::uint8_t both_sides = 3;

    struct Factor {
        std::uint32_t at;
        std::size_t side;  ///< 1 below the bar.
    };
    struct Product {
        std::vector<Factor> factors;
        std::vector<Factor> inner_products;
        bool is_negative = false;
    };
    /// That the term at a position has some value. That follows from the guess for a term that uses it, if any.
    struct Guess {
        std::uint32_t at;
        Estimate value;
        std::optional<std::size_t> parent;
        std::size_t operand = 0;
    };
    struct Candidate {
        const Guess* guess;
        Product product;
        Sample sample;
        std::array<int, 2> zeros{};  ///< The factors that vanish, on each side.

        [[nodiscard]] bool vanishes(std::uint32_t at) const {
            return sample.follows[at] && sample.values[at].is_zero();
        }
    };

    [[nodiscard]] bool is_leaf(std::uint32_t at) const { return part_.operands[at][0] == no_node; }
    [[nodiscard]] Op op(std::uint32_t at) const { return is_leaf(at) ? Op::Variable : graph_[part_.nodes[at]].op; }
    [[nodiscard]] Expr term(std::uint32_t at) const { return {graph_, part_.nodes[at]}; }

    template <class MaySplit>
    [[nodiscard]] Product split(MaySplit may_split) const {
        Product product{.factors = {{part_.roots[0], 0}}};
        std::vector<Factor>& factors = product.factors;
        for (std::size_t i = 0; i < factors.size();) {
            const auto [at, side] = factors[i];
            if (!is_product(op(at)) || factors.size() >= max_factors || !may_split(at)) {
                ++i;
                continue;
            }
            product.inner_products.push_back(factors[i]);
            const std::size_t first = graph_.is_swapped(part_.nodes[at]) ? 1 : 0;
            factors[i].at = part_.operands[at][first];
            if (op(at) == Op::Neg) {
                product.is_negative = !product.is_negative;
            } else {
                factors.push_back({part_.operands[at][1 - first], op(at) == Op::Div ? 1 - side : side});
            }
        }
        return product;
    }

    [[nodiscard]] Estimate compute(std::uint32_t at, const std::vector<Estimate>& values) const {
        std::array<Estimate, 3> operands;
        for (std::size_t i = 0; i < 3 && part_.operands[at][i] != no_node; ++i) {
            operands[i] = values[part_.operands[at][i]];
        }
        return estimate(op(at), operands);
    }

    /// False if usual values were asked for, and none applies.
    bool take_sample(const UsualValue& usual) {
        bool is_new = !usual;
        values_.assign(part_.nodes.size(), {});
        for (std::uint32_t at = 0; at < values_.size(); ++at) {
            const NodeId id = part_.nodes[at];
            if (const auto number = graph_.value_of(id)) {
                values_[at] = Estimate::of(*number);
            } else if (!is_leaf(at) && op(at) != Op::Native) {
                values_[at] = compute(at, values_);
            } else {
                const double given = usual && graph_[id].op == Op::Variable ? usual(graph_[id])
                                                                            : std::numeric_limits<double>::infinity();
                is_new = is_new || std::isfinite(given);
                values_[at] = Estimate::of(std::isfinite(given) ? given : 1.1 + 0.5 * std::sin(12.9898 * (at + 1)));
            }
        }
        return is_new;
    }

    /// The operation that gives an operand from the result and the other operand, and whether the result comes first.
    [[nodiscard]] std::pair<Op, bool> inverse(std::uint32_t at, std::size_t operand) const {
        switch (op(at)) {
            case Op::Add: return {Op::Sub, true};
            case Op::Sub: return {operand == 0 ? Op::Add : Op::Sub, operand == 0};
            case Op::Mul: return {Op::Div, true};
            case Op::Div: return {operand == 0 ? Op::Mul : Op::Div, operand == 0};
            default: return {Op::Neg, true};
        }
    }

    /// A factor or an argument may be 0, and the base of a power or a logarithm 1. Arithmetic is solved from there.
    void guess_zeros() {
        guesses_.clear();
        const auto guess = [&](const Guess& next) {
            const auto is_same = [&](const Guess& known) {
                return known.at == next.at && known.value.value == next.value.value;
            };
            const bool is_open = !graph_.value_of(part_.nodes[next.at]) && next.value.is_finite();
            if (is_open && guesses_.size() < max_guesses && std::ranges::none_of(guesses_, is_same))
                guesses_.push_back(next);
        };
        for (const Factor& factor : factors_) guess({factor.at, {}});
        for (std::uint32_t at = 0; at < part_.nodes.size(); ++at) {
            const auto [first, second, third] = part_.operands[at];
            if (!has_trait(op(at), Trait::Rational)) guess({first, {}});
            if (op(at) == Op::Pow) guess({second, {}});
            if (has_trait(op(at), Trait::LimitedDomain) || (op(at) == Op::Mul && first == second))
                guess({first, Estimate::of(1)});
        }
        for (std::size_t i = 0; i < guesses_.size(); ++i) {
            const Guess from = guesses_[i];
            if (is_leaf(from.at) || !has_trait(op(from.at), Trait::Rational) || op(from.at) == Op::MulAdd) continue;
            for (std::size_t k = 0; k < 2 && part_.operands[from.at][k] != no_node; ++k) {
                const auto [undo, result_first] = inverse(from.at, k);
                const Estimate other = undo == Op::Neg ? Estimate{} : values_[part_.operands[from.at][1 - k]];
                const bool stays_zero = from.value.value == 0 && result_first && is_product(undo);
                const Estimate value = stays_zero     ? Estimate{}
                                       : result_first ? estimate(undo, {from.value, other})
                                                      : estimate(undo, {other, from.value});
                guess({part_.operands[from.at][k], value, i, k});
            }
        }
    }

    /// The recursion is no deeper than the product.
    [[nodiscard]] Expr expression_of(const Guess& guess) const {
        if (!guess.parent) return {graph_, graph_.constant(guess.value.value)};
        const Guess& from = guesses_[*guess.parent];
        const Expr result = expression_of(from);
        const auto [undo, result_first] = inverse(from.at, guess.operand);
        if (result.id == Graph::zero && result_first && is_product(undo)) return result;
        if (undo == Op::Neg) return -result;
        const Expr other = term(part_.operands[from.at][1 - guess.operand]);
        return result_first ? apply(undo, result, other) : apply(undo, other, result);
    }

    /// The position of u, for a factor |u| or √(u²).
    [[nodiscard]] std::optional<std::uint32_t> inside_size(std::uint32_t at) const {
        const std::uint32_t inner = part_.operands[at][0];
        if (op(at) == Op::Abs) return inner;
        if (op(at) != Op::Sqrt || op(inner) != Op::Mul) return std::nullopt;
        const auto [left, right, unused] = part_.operands[inner];
        return left == right ? std::optional(left) : std::nullopt;
    }

    [[nodiscard]] Candidate survey(const Guess& guess) const {
        Sample sample{guess.at, values_, std::vector<bool>(values_.size())};
        sample.values[guess.at] = guess.value;
        sample.follows[guess.at] = true;
        for (std::uint32_t at = guess.at + 1; at < values_.size(); ++at) {
            sample.follows[at] = std::ranges::any_of(part_.operands[at], [&](std::uint32_t operand) {
                return operand != no_node && sample.follows[operand];
            });
            if (sample.follows[at] && op(at) != Op::Native) sample.values[at] = compute(at, sample.values);
        }
        Candidate candidate{&guess, split([&](std::uint32_t at) { return sample.follows[at] && at != guess.at; }), {}};
        candidate.sample = std::move(sample);
        for (const auto [at, side] : candidate.product.factors) candidate.zeros[side] += candidate.vanishes(at) ? 1 : 0;
        return candidate;
    }

    /// The values of the factors on the side that does not vanish, where the other does.
    void list_other_side(const Candidate& candidate, Nodes& values) const {
        const NodeId z = part_.nodes[candidate.guess->at];
        const NodeId centre = graph_.varies(z) ? expression_of(*candidate.guess).id : z;
        if (!graph_.is_invariant(centre) || centre == z) return;
        for (const auto [at, side] : candidate.product.factors) {
            if (candidate.zeros[side] > 0 || !candidate.sample.follows[at]) continue;
            Subgraph factor = part_;
            factor.roots = {at};
            const NodeId value =
                graph_.rewrite(factor, [&](NodeId id, const auto&) { return id == z ? centre : no_node; })[0];
            if (graph_.is_invariant(value) && !graph_.value_of(value)) values.push_back(value);
        }
    }

    [[nodiscard]] NodeId resolve(const Candidate& candidate) const {
        const Guess& guess = *candidate.guess;
        const Product& product = candidate.product;
        const Expr centre = expression_of(guess);
        SeriesExpander expander(graph_, part_, candidate.sample, centre.id);
        CommonZero zero(term(guess.at), centre);
        Fraction rest(graph_);
        for (const auto [at, side] : product.factors) {
            const auto inner = at != guess.at ? inside_size(at) : std::nullopt;
            auto series = candidate.vanishes(at) ? expander.about_zero(inner.value_or(at)) : std::nullopt;
            if (!series) {
                rest.multiply(side, term(at));
                continue;
            }
            zero.add(side, term(at), std::move(*series));
            if (inner) zero.add_sign_of(term(*inner));
        }
        const auto quotient = zero.quotient();
        if (!quotient) return no_node;
        rest.multiply(0, product.is_negative ? -*quotient : *quotient);
        return rest.value().id;
    }

    Graph& graph_;
    Subgraph part_;
    std::vector<Factor> factors_;
    std::vector<std::uint8_t> sides_;  // For each term, a bit for each side of the bar that uses it.
    std::vector<Estimate> values_;
    std::vector<Guess> guesses_;
};

/// The variables that a term reads, hashed into bits, by the side of its own fraction bar.
struct Variables {
    std::uint64_t above = 0;
    std::uint64_t below = 0;
    std::uint64_t poles = 0;  ///< Below the bar in any term of a sum.
};

/// The recursion is no deeper than `levels`.
void add_factors(Fraction& fraction, Expr term, std::size_t side, int levels) {
    Graph& graph = *term.graph;
    const Node node = graph[term.id];
    if (levels == 0 || !is_product(node.op)) return fraction.multiply(side, term);
    add_factors(fraction, {graph, node.operand[0]}, side, levels - 1);
    if (node.op == Op::Neg) return fraction.multiply(0, term.number(-1));
    add_factors(fraction, {graph, node.operand[1]}, node.op == Op::Div ? 1 - side : side, levels - 1);
}

/// A short sum of quotients whose poles may cancel, as those of 1/tanh(x) − 1/x do.
class PoleSum {
public:
    PoleSum(Graph& graph, NodeId sum) : graph_(graph), sum_(sum) {}

    /// The series stands in near the pole alone, so the sum is rounded as written elsewhere. May be no_node.
    NodeId resolve(const UsualValue& usual) {
        if (!add_terms({graph_, sum_}, 1, max_terms)) return no_node;
        for (std::size_t j = 1; j < terms_.size(); ++j) {
            for (std::size_t i = 0; i < j; ++i) {
                if (const NodeId resolved = resolve_pair(i, j, usual); resolved != no_node) return resolved;
            }
        }
        return no_node;
    }

private:
    static constexpr int max_terms = 4;
    static constexpr int max_levels = 4;

    bool add_terms(Expr term, double sign, int levels) {
        const Node node = graph_[term.id];
        if (node.op != Op::Add && node.op != Op::Sub) {
            terms_.push_back(sign * term);
            return std::ssize(terms_) <= max_terms;
        }
        return levels > 0 && add_terms({graph_, node.operand[0]}, sign, levels - 1) &&
               add_terms({graph_, node.operand[1]}, node.op == Op::Sub ? -sign : sign, levels - 1);
    }

    NodeId resolve_pair(std::size_t i, std::size_t j, const UsualValue& usual) {
        Fraction first(graph_);
        Fraction second(graph_);
        add_factors(first, terms_[i], 0, max_levels);
        add_factors(second, terms_[j], 0, max_levels);
        const auto [a, b] = first.sides;
        const auto [c, d] = second.sides;
        if (graph_.value_of(b.id) || graph_.value_of(d.id)) return no_node;
        const NodeId joined = (b.id == d.id ? (a + c) / b : (a * d + c * b) / (b * d)).id;
        const NodeId resolved = resolve_product(graph_, joined, usual);
        if (resolved == joined) return no_node;

        const auto is_leaf = [&](NodeId id) { return is_resolved(graph_, id); };
        const Nodes old = graph_.subgraph(std::array{joined}, is_leaf).nodes;
        Expr is_near(graph_, Graph::zero);
        Expr near(graph_, graph_.rewrite(graph_.subgraph(std::array{resolved}, is_leaf), [&](NodeId id, const auto&) {
            if (is_near.id != Graph::zero || !is_leaf(id) || std::ranges::binary_search(old, id)) return no_node;
            is_near = {graph_, graph_[id].operand[0]};
            return graph_[id].operand[1];
        })[0]);
        if (is_near.id == Graph::zero) return no_node;
        for (std::size_t k = 0; k < terms_.size(); ++k) near = k == i || k == j ? near : near + terms_[k];
        return select(is_near, near, {graph_, sum_}).id;
    }

    Graph& graph_;
    NodeId sum_;
    std::vector<Expr> terms_;
};

}  // namespace

NodeId resolve_product(Graph& graph, NodeId product, const UsualValue& usual, Nodes* coincidences) {
    for (int found = 0; found < max_zeros && is_product(graph[product].op); ++found) {
        ZeroSearch search(graph, product);
        NodeId resolved = search.run({}, coincidences);
        if (resolved == no_node && usual) resolved = search.run(usual);
        if (resolved == no_node) break;
        product = resolved;
    }
    return product;
}

Nodes resolve_removable(Graph& graph, std::span<const NodeId> roots, const UsualValue& usual, Nodes* coincidences) {
    const Subgraph part =
        graph.subgraph(tame_logarithms(graph, roots), [&](NodeId id) { return is_resolved(graph, id); });
    std::vector<Variables> reads;
    reads.reserve(part.nodes.size());
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const Op op = graph[id].op;
        std::array<Variables, 3> of;
        for (std::size_t i = 0; i < of.size(); ++i) {
            if (const std::uint32_t at = part.operands[reads.size()][i]; at != no_node) of[i] = reads[at];
        }
        if (op == Op::Div) std::swap(of[1].above, of[1].below);
        Variables all{of[0].above | of[1].above | of[2].above, of[0].below | of[1].below | of[2].below};
        if (!is_product(op)) all = {all.above | all.below | (op == Op::Variable ? 1ULL << (id % 64) : 0), 0};
        const bool is_sum = op == Op::Add || op == Op::Sub;
        all.poles = is_sum ? of[0].poles | of[1].poles : all.below;
        reads.push_back(all);
        if (is_sum && (of[0].poles & of[1].poles) != 0)
            return PoleSum(graph, graph.remake(id, operands)).resolve(usual);
        // Only a product that first brings some variable to both sides of the bar is worth a search.
        const bool may_cancel = ((of[0].above & of[1].below) | (of[0].below & of[1].above)) != 0;
        return is_product(op) && may_cancel ? resolve_product(graph, graph.remake(id, operands), usual, coincidences)
                                            : no_node;
    });
}

}  // namespace odec::compiler
