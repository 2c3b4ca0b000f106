#include "compiler/model/cell_reader.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

using syntax::Definition;
using syntax::ExprId;

namespace {

// A longer sum that differs from cell to cell is all-to-all, and Op::Total serves that better.
constexpr std::size_t max_terms_in_a_cell = 15;
// As in ConstantLimits.
constexpr double lost_fraction = 1e-4;

std::uint64_t name_bit(std::size_t number) { return std::uint64_t{1} << (number % 64); }

}  // namespace

CellReader::CellReader(CellExpander& expander, const CellSet& cells, const CellRow& sample)
    : tape(cells.rank, sample),
      expander_(expander),
      tree_(expander.tree),
      graph_(expander.graph),
      locals_(cells.outer) {
    for (std::size_t k = 0; k < cells.rank; ++k) locals_.push_back({tape.index(k)});
}

void CellReader::require(Step condition) { require_for_loops(tape.decide(condition)); }

NodeId CellReader::input(Step step, bool is_parameter) {
    const auto is_same = [&](const Input& known) { return known.step == step && known.is_parameter == is_parameter; };
    const auto number = static_cast<std::size_t>(std::ranges::find_if(inputs, is_same) - inputs.begin());
    if (number == inputs.size()) inputs.push_back({step, is_parameter});
    return graph_.parameter(expander_.model.first_input + number);
}

NodeId CellReader::column(Step number) {
    return tape.is_fixed(number) ? graph_.constant(tape.sample(number)) : input(number, false);
}

NodeId CellReader::node(const Term& term) {
    return !term.is_number() ? term.node : tape.decide(term.step) ? column(term.step) : Graph::zero;
}

NodeId CellReader::state(Step place) {
    const auto is_same = [&](Step known) { return tape.sample(known) == tape.sample(place); };
    const auto number = static_cast<std::size_t>(std::ranges::find_if(states, is_same) - states.begin());
    if (number == states.size()) states.push_back(place);
    if (states[number] != place) require(tape.apply(Op::Equal, states[number], place));
    require_for_loops(number < first_sum_variable);
    return graph_.state(number);
}

void CellReader::fix_order_of_states() {
    std::vector<Step> sorted = states;
    std::ranges::sort(sorted, {}, [&](Step place) { return tape.sample(place); });
    for (std::size_t k = 1; k < sorted.size(); ++k) require(tape.apply(Op::Less, sorted[k - 1], sorted[k]));
}

CellReader::Step CellReader::either(Step a, Step b) {
    if (a == b || tape.is_fixed(a)) return tape.sample(a) != 0 ? a : b;
    return tape.is_fixed(b) ? either(b, a) : tape.apply(Op::Or, a, b);
}

// A quotient of constants has a limit to find only if its divisor is small, some digits have cancelled, and both sides
// read one named number. Such a model is left to ConstantLimits.
void CellReader::watch_for_limits(Op op, const Term& a, const Term& b, Term& result) {
    const bool is_product = op == Op::Mul || op == Op::Div || op == Op::Pow || op == Op::Neg;
    if (has_trait(op, Trait::Switching | Trait::Logical) ? op != Op::Abs : !is_product && !result.is_number()) return;
    result.names = a.names | b.names;
    result.has_small_divisor = either(a.has_small_divisor, b.has_small_divisor);
    result.has_cancelled = either(a.has_cancelled, b.has_cancelled);
    const Step lost = tape.number(lost_fraction);
    if (!is_product && op != Op::Exp && result.is_number()) {
        const Step least = tape.apply(Op::Mul, lost, tape.apply(Op::Abs, a.step));
        const Step is_small = tape.apply(Op::NearZero, result.step, least);
        result.has_cancelled = either(result.has_cancelled, tape.apply(Op::And, result.step, is_small));
    }
    const bool is_inverse =
        op == Op::Pow && b.is_number() && tape.decide(tape.apply(Op::Less, b.step, IndexTape::zero));
    if (const Term& divisor = is_inverse ? a : b; (op == Op::Div || is_inverse) && divisor.is_number()) {
        require(divisor.step);
        result.has_small_divisor = either(result.has_small_divisor, tape.apply(Op::NearZero, divisor.step, lost));
    }
    if (is_product && (a.names & b.names) != 0 && result.has_small_divisor != IndexTape::zero)
        require(tape.apply(Op::Not, tape.apply(Op::And, result.has_small_divisor, result.has_cancelled)));
}

CellReader::Term CellReader::make(Op op, NodeId a, NodeId b, NodeId c) {
    const NodeId made = graph_.make(op, a, b, c);
    const auto folded = graph_.value_of(made);
    return folded ? Term{tape.number(*folded)} : Term{.node = made};
}

CellReader::Term CellReader::apply(Op op, const Term& a, const Term& b) {
    Term result;
    if (a.is_number() && b.is_number()) {
        result.step = tape.apply(op, a.step, b.step);
    } else if (op == Op::Pow && b.is_number()) {
        // The exponent decides whether this is a product, a root or neither.
        require(tape.apply(Op::Equal, b.step, tape.number(tape.sample(b.step))));
        result = make(op, a.node, graph_.constant(tape.sample(b.step)));
    } else {
        const NodeId first = node(a);
        result = make(op, first, builtin(op).arity > 1 ? node(b) : no_node);
    }
    watch_for_limits(op, a, b, result);
    return result;
}

CellReader::Term CellReader::evaluate(ExprId expression, std::size_t base) {
    const CellExpander::Descent descent(expander_);
    switch (tree_[expression].kind) {
        case syntax::Expression::Kind::Number: return {tape.number(tree_[expression].number)};
        case syntax::Expression::Kind::Apply: return read_operation(expression, base);
        case syntax::Expression::Kind::Call: return read_call(expression, base);
        case syntax::Expression::Kind::Sum: return read_sum(expression, base);
        case syntax::Expression::Kind::Name: return read_name(expression, base);
        default: throw UnfitForLoops();
    }
}

CellReader::Term CellReader::read_operation(ExprId expression, std::size_t base) {
    const Op op = tree_[expression].op;
    const auto children = tree_.children(expression);
    Term first = evaluate(children[0], base);
    if ((op == Op::And || op == Op::Or) && first.is_number()) {
        const bool holds = tape.decide(first.step);
        first = {tape.number(holds ? 1 : 0)};
        if (holds == (op == Op::Or)) return first;
    }
    return apply(op, first, children.size() > 1 ? evaluate(children[1], base) : Term());
}

CellReader::Term CellReader::read_in_scope(ExprId expression, std::span<const Term> scope) {
    const std::size_t base = locals_.size();
    locals_.insert(locals_.end(), scope.begin(), scope.end());
    const Term result = evaluate(expression, base);
    locals_.resize(base);
    return result;
}

CellReader::Term CellReader::read_call(ExprId call, std::size_t base) {
    const Meaning meaning = expander_.meanings[call];
    const auto children = tree_.children(call);
    if (meaning.kind == Meaning::Kind::If) {
        const Term condition = evaluate(children[0], base);
        if (condition.is_number()) return evaluate(children[tape.decide(condition.step) ? 1 : 2], base);
        const NodeId chosen = node(evaluate(children[1], base));
        return make(Op::Select, condition.node, chosen, node(evaluate(children[2], base)));
    }
    std::vector<Term> arguments;
    for (const ExprId child : children) arguments.push_back(evaluate(child, base));
    if (meaning.kind == Meaning::Kind::Function)
        return read_in_scope(tree_.definitions[meaning.index].value, arguments);
    require_for_loops(meaning.kind == Meaning::Kind::Builtin);
    const auto op = static_cast<Op>(meaning.index);
    Term result = arguments.size() == 1 ? apply(op, arguments[0], {}) : arguments[0];
    for (const Term& argument : std::span(arguments).subspan(1)) result = apply(op, result, argument);
    return result;
}

CellReader::Step CellReader::whole(const Term& term) {
    require_for_loops(term.is_number());
    if (tape.is_fixed(term.step)) return tape.number(whole_index(tape.sample(term.step)));
    return term.step;
}

CellReader::Term CellReader::read_sum(ExprId sum, std::size_t base) {
    const auto children = tree_.children(sum);
    const Step low = whole(evaluate(children[0], base));
    const Step high = whole(evaluate(children[1], base));
    const Bounds bounds{whole_index(tape.sample(low)), whole_index(tape.sample(high))};
    const bool is_closed = expander_.meanings[sum].kind == Meaning::Kind::ClosedSum;
    if (is_closed && tape.is_fixed(low) && tape.is_fixed(high) &&
        (bounds.size() > max_terms_in_a_cell || expander_.has_inner_sum(sum))) {
        const NodeId total = expander_.shared_sum(sum, bounds, locals_.size() - base);
        const auto number = graph_.value_of(total);
        return number ? Term{tape.number(*number)} : Term{.node = total};
    }
    require_for_loops(bounds.size() <= max_terms_in_a_cell);
    require(tape.apply(Op::Equal, low, tape.apply(Op::Floor, low)));
    require(tape.apply(Op::Equal, tape.apply(Op::Sub, high, low), tape.number(bounds.last - bounds.first)));
    Term total;
    for (std::size_t k = 0; k < bounds.size(); ++k) {
        locals_.push_back({tape.apply(Op::Add, low, tape.number(static_cast<double>(k)))});
        const Term filter = children.size() > 3 ? evaluate(children[3], base) : Term{tape.number(1)};
        require_for_loops(filter.is_number());
        if (tape.decide(filter.step)) total = apply(Op::Add, total, evaluate(children[2], base));
        locals_.pop_back();
    }
    return total;
}

CellReader::Reference CellReader::find(ExprId name, std::size_t base) {
    const Meaning meaning = expander_.meanings[name];
    require_for_loops(meaning.kind == Meaning::Kind::Symbol);
    std::vector<Step> indices;
    std::array<double, max_indices> point{};
    for (const ExprId child : tree_.children(name)) {
        indices.push_back(whole(evaluate(child, base)));
        point.at(indices.size() - 1) = tape.sample(indices.back());
    }
    const CellStatement& statement = expander_.statement_with(meaning.index, point);
    const Step ordinal = tape.element(statement.elements, indices);
    require(tape.apply(Op::LessEqual, IndexTape::zero, ordinal));
    return {&statement, ordinal, std::move(indices)};
}

CellReader::Step CellReader::place_of(const CellStatement& statement, Step ordinal, std::size_t primes) {
    if (statement.order > 1) ordinal = tape.apply(Op::Mul, ordinal, tape.number(static_cast<double>(statement.order)));
    const std::size_t first = statement.first + primes;
    return first == 0 ? ordinal : tape.apply(Op::Add, ordinal, tape.number(static_cast<double>(first)));
}

CellReader::Step CellReader::state_named(ExprId name) {
    const Reference reference = find(name, 0);
    require_for_loops(tree_[name].primes < reference.statement->order);
    return place_of(*reference.statement, reference.ordinal, tree_[name].primes);
}

// A named expression is read again wherever it is used, with its own indices taken from those of the use.
CellReader::Term CellReader::read_definition(const Reference& reference) {
    const std::pair key{reference.statement, reference.ordinal};
    if (const auto known = definitions_.find(key); known != definitions_.end()) return known->second;
    const Definition& definition = *reference.statement->definition;
    const auto targets = tree_.children(definition.target);
    std::vector<Term> scope;
    for (std::size_t k = 0; k < definition.loops.ranges.size(); ++k) {
        const auto index = std::ranges::find_if(targets, [&](ExprId target) {
            return expander_.meanings[target].kind == Meaning::Kind::Local && expander_.meanings[target].index == k;
        });
        require_for_loops(index != targets.end());
        scope.push_back({reference.indices[static_cast<std::size_t>(index - targets.begin())]});
    }
    Term value = read_in_scope(definition.value, scope);
    if (definition.kind == Definition::Kind::Constant) require_for_loops(value.is_number());
    if (const auto given = reference.statement->given) value = {tape.number(*given)};
    if (value.is_number()) value.names |= name_bit(tree_[definition.target].name);
    return definitions_[key] = value;
}

CellReader::Term CellReader::read_name(ExprId name, std::size_t base) {
    const Meaning meaning = expander_.meanings[name];
    if (meaning.kind == Meaning::Kind::Time) return {.node = graph_.time()};
    if (meaning.kind == Meaning::Kind::Pi) return {tape.number(std::numbers::pi)};
    if (meaning.kind == Meaning::Kind::Local) {
        Term local = locals_[base + meaning.index];
        if (local.is_number()) local.names |= name_bit(63 - (base + meaning.index));
        return local;
    }
    const Reference reference = find(name, base);
    const CellStatement& statement = *reference.statement;
    const std::size_t primes = tree_[name].primes;
    if (statement.order > 0) {
        require_for_loops(primes < statement.order);
        return {.node = state(place_of(statement, reference.ordinal, primes))};
    }
    if (statement.definition->kind == Definition::Kind::Parameter) {
        require_for_loops(primes == 0);
        parameters_read.insert(&statement);
        const Step place = place_of(statement, reference.ordinal);
        return {.node = tape.is_fixed(place) ? graph_.parameter(static_cast<std::size_t>(tape.sample(place)))
                                             : input(place, true)};
    }
    const Term value = read_definition(reference);
    if (primes == 0) return value;
    // A fixed boundary of a chain of second-order equations is at rest.
    require_for_loops(!reference.indices.empty() && (value.is_number() || graph_.is_invariant(value.node)));
    return {};
}

}  // namespace odec::compiler
