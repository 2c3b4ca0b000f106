#include "compiler/model/evaluator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {

using namespace syntax;
using Is = Meaning::Kind;

Evaluator::Evaluator(const SyntaxTree& tree, const std::vector<Meaning>& meanings, const CompileOptions& options,
                     Elements& elements, CheckedModel& model, Source& source, ConstantLimits& limits)
    : delays(model),
      randomness(model),
      tree_(tree),
      meanings_(meanings),
      options_(options),
      elements_(elements),
      graph_(model.graph),
      source_(source),
      limits_(limits),
      tables_(elements, model.graph),
      is_costly_(tree.definitions.size()),
      incomplete_(tree.name_count()),
      natives_(options.functions.size(), none) {
    for (const NameId name : tree.excused) excuse(name);
}

Value Evaluator::evaluate(ExprId expression) { return run(expression, 0); }

Value Evaluator::run(ExprId expression, std::size_t base) {
    push(expression, base);
    while (!frames_.empty()) {
        switch (tree_[frames_.back().expression].kind) {
            case Expression::Kind::Apply: step_apply(); break;
            case Expression::Kind::Call: step_call(); break;
            case Expression::Kind::Lookup: step_lookup(); break;
            case Expression::Kind::Sum: step_sum(); break;
            default: step_name();
        }
    }
    return pop();
}

void Evaluator::spend(Offset at) {
    constexpr std::size_t work_between_polls = 1U << 18U;
    if (work_ % work_between_polls == work_between_polls - 1) poll_interrupt();
    if (++work_ > max_expansion_work) {
        source_.refuse(at, fmt::format("the model expands to more than the limit of {} terms", max_expansion_work));
    }
    if (graph_.size() > max_operations) {
        source_.refuse(at, fmt::format("the model expands to more than the limit of {} operations", max_operations));
    }
}

void Evaluator::push(ExprId expression, std::size_t base) {
    const Expression& use = tree_[expression];
    spend(use.at);
    if (use.kind == Expression::Kind::Number) {
        values_.push_back(graph_.is_precise() ? precise_literal(use) : Value{use.number});
    } else if (meanings_[expression].kind == Is::Local) {
        const std::size_t place = base + meanings_[expression].index;
        values_.push_back(limits_.named(locals_[place], -1 - static_cast<std::int64_t>(place)));
    } else {
        frames_.push_back({.expression = expression, .base = base, .draws = randomness.draws()});
    }
}

Value Evaluator::pop() {
    const Value value = values_.back();
    values_.pop_back();
    return value;
}

void Evaluator::finish(Value result, std::size_t operands) {
    values_.resize(values_.size() - operands);
    values_.push_back(result);
    frames_.pop_back();
}

// False once every child's value is on the stack.
bool Evaluator::next_child() {
    Frame& frame = frames_.back();
    const auto children = tree_.children(frame.expression);
    if (frame.step >= children.size()) return false;
    push(children[frame.step++], frame.base);
    return true;
}

Value Evaluator::apply(Op op, Value a, Value b, Value c) {
    if (a.failed() || b.failed() || c.failed()) return Value::failure();
    if (loop_ && op == Op::Mod) return remainder_in_loop(a, b);
    return limits_.follow(op, {a, b, c}, fold(op, a, b, c));
}

Value Evaluator::fold(Op op, Value a, Value b, Value c) {
    const Builtin& info = builtin(op);
    if (a.is_number() && b.is_number() && c.is_number() && !graph_.is_precise()) {
        // As in the graph, there is no negative zero.
        return {info.value(a.number, b.number, c.number) + 0.0};
    }
    const NodeId first = node(a);
    const NodeId second = info.arity > 1 ? node(b) : no_node;
    return value_of(graph_.make(op, first, second, info.arity > 2 ? node(c) : no_node));
}

Value Evaluator::value_of(NodeId id) const {
    const auto number = graph_.value_of(id);
    return number ? Value{*number} : Value{0, id};
}

/// The tree holds a double, so the digits are read again where the number stands. One that a translation has made
/// stands nowhere.
Value Evaluator::precise_literal(const Expression& use) {
    const std::u32string_view rest = source_.text().substr(std::min<std::size_t>(use.at, source_.text().size()));
    constexpr std::size_t longest_numeral = 400;
    const auto written = read_decimal(to_utf8(rest.substr(0, longest_numeral)));
    return precise(written && written->high == use.number ? *written : as_decimal(use.number));
}

void Evaluator::step_apply() {
    const Frame frame = frames_.back();
    const Expression& use = tree_[frame.expression];
    if (loop_ && frame.step == 1 && (use.op == Op::And || use.op == Op::Or) && !values_.back().is_number()) {
        // The second operand counts only where the first leaves the matter open.
        const NodeId first = node(values_.back());
        loop_->guards.push_back(use.op == Op::And ? first : graph_.make(Op::Not, first));
        frames_.back().saved = 1;
    }
    if (frame.step == 2 && frame.saved == 1) loop_->guards.pop_back();
    if (frame.step == 1 && (use.op == Op::And || use.op == Op::Or) && values_.back().is_number()) {
        const bool holds = values_.back().number != 0;
        if (holds == (use.op == Op::Or)) return finish({holds ? 1.0 : 0.0}, 1);
    }
    if (next_child()) return;
    const auto operands = std::span(values_).last(use.child_count);
    if (use.op == Op::Div && divisions_ != nullptr)
        divisions_->push_back({frame.expression, node(operands[0]), node(operands[1])});
    finish(apply(use.op, operands[0], use.child_count > 1 ? operands[1] : Value{}), use.child_count);
}

void Evaluator::step_if() {
    const Frame frame = frames_.back();
    if (frame.step == 1 && values_.back().failed()) return finish(Value::failure(), 1);
    if (frame.step == 1 && values_.back().is_number()) {
        frames_.pop_back();
        return push(tree_.children(frame.expression)[pop().number != 0 ? 1 : 2], frame.base);
    }
    if (loop_) step_if_in_loop();
    if (next_child()) return;
    const auto operands = std::span(values_).last(3);
    finish(apply(Op::Select, operands[0], operands[1], operands[2]), 3);
}

void Evaluator::step_call() {
    const ExprId call = frames_.back().expression;
    const Meaning& meaning = meanings_[call];
    if (meaning.kind == Is::If) return step_if();
    if (next_child()) return;
    if (meaning.kind == Is::Function) return step_function(meaning);
    const auto arguments = std::span(values_).last(tree_[call].child_count);
    Value result = Value::failure();
    if (meaning.kind == Is::Host) {
        result = call_host(meaning.index, arguments);
    } else if (meaning.kind == Is::Builtin) {
        const auto op = static_cast<Op>(meaning.index);
        result = arguments.size() == 1 ? apply(op, arguments[0]) : arguments[0];
        for (const Value& argument : arguments.subspan(1)) result = apply(op, result, argument);
    } else if (meaning.kind != Is::Unknown) {
        if (loop_) return abandon_loop();
        result = call_special(meaning.kind, tree_[call].at, arguments[0], arguments[1]);
    }
    finish(result, arguments.size());
}

Evaluator::CallKey Evaluator::call_key(std::uint32_t function, std::span<const Value> arguments) const {
    CallKey key{function};
    for (const Value& argument : arguments)
        key.insert(key.end(), {std::bit_cast<std::uint64_t>(argument.number), argument.node});
    return key;
}

// Costly calls are remembered, or functions that each call the one before twice would take exponential time.
void Evaluator::step_function(const Meaning& meaning) {
    constexpr std::size_t costly_work = 1000;
    constexpr std::size_t max_depth_in_loop = 20;
    constexpr std::size_t max_work_in_loop = 10'000;
    Frame& frame = frames_.back();
    const Expression& use = tree_[frame.expression];
    const std::size_t count = use.child_count;
    if (frame.step > count) {
        const Value result = pop();
        // In a loop, a call's indices are checked under the conditions around it.
        if (work_ - frame.saved > costly_work && !loop_ && frame.draws == randomness.draws()) {
            is_costly_[meaning.index] = true;
            costly_calls_.emplace(call_key(meaning.index, std::span(values_).last(count)), result);
        }
        locals_.resize(locals_.size() - count);
        --call_depth_;
        return finish(result, count);
    }
    const auto arguments = std::span(values_).last(count);
    if (is_costly_[meaning.index]) {
        const auto known = costly_calls_.find(call_key(meaning.index, arguments));
        if (known != costly_calls_.end()) return finish(known->second, count);
    }
    // A recursion that ends by a condition on the counter has no end in a loop.
    if (loop_ && (call_depth_ - loop_->call_depth > max_depth_in_loop || work_ - loop_->work > max_work_in_loop))
        return abandon_loop();
    if (++call_depth_ > max_call_depth) {
        source_.refuse(use.at, fmt::format("calls of {} nest deeper than the limit of {}; a recursion must end by a "
                                           "condition on constants",
                                           in_quotes(tree_.spelling(use.name)), max_call_depth));
    }
    if (call_depth_ == 1) outer_call_ = {.expression = frame.expression, .saved = work_};
    if (work_ - outer_call_.saved > max_call_work) {
        source_.refuse(tree_[outer_call_.expression].at,
                       fmt::format("this call expands to more than the limit of {} terms", max_call_work));
    }
    ++frame.step;
    frame.saved = work_;
    locals_.insert(locals_.end(), arguments.begin(), arguments.end());
    push(tree_.definitions[meaning.index].value, locals_.size() - count);
}

std::uint32_t Evaluator::add_native(const Function& function, const std::string& name, int arity) {
    Native native{.name = name, .arity = arity, .value = function.value};
    for (std::size_t i = 0; i < function.derivatives.size(); ++i) {
        native.partials.push_back(add_native(function.derivatives[i], fmt::format("{}_d{}", name, i + 1), arity));
    }
    return graph_.add_native(std::move(native));
}

Value Evaluator::call_host(std::size_t host, std::span<const Value> arguments) {
    const Function& function = options_.functions[host];
    if (natives_[host] == none) natives_[host] = add_native(function, function.name, function.arity);
    Nodes nodes;
    for (const Value& argument : arguments) {
        if (argument.failed()) return argument;
        nodes.push_back(node(argument));
    }
    return {0, graph_.call_native(natives_[host], nodes)};
}

Value Evaluator::read_rate(const Element& element, const Expression& use) {
    const Value value = read(element, use);
    if (value.failed() || element.kind() != Definition::Kind::Equation || !declared_) return value;
    return {0, delays.as_rate(node(value), element.slot + elements_.order(element) - 1)};
}

void Evaluator::step_name() {
    const ExprId name = frames_.back().expression;
    const Expression& use = tree_[name];
    const Is kind = meanings_[name].kind;
    if (kind == Is::Time) return finish({0, graph_.time()});
    if (kind == Is::Pi) return finish(graph_.is_precise() ? precise(precise_pi) : Value{precise_pi.high});
    if (kind == Is::Unknown) return finish(Value::failure());
    if (next_child()) return;
    if (loop_) return read_in_loop();
    Frame& frame = frames_.back();
    if (frame.step > use.child_count) {
        const auto id = static_cast<ElementId>(frame.saved);
        complete(id, pop(), locals_.size() - elements_.bindings(elements_[id]).size());
        return finish(read_rate(elements_[id], use));
    }
    const auto key = make_key(name, std::span(values_).last(use.child_count));
    values_.resize(values_.size() - use.child_count);
    const ElementId id = key ? find(*key, use.at) : none;
    if (id == none) return finish(Value::failure());
    const Element& element = elements_[id];
    if (use.primes < elements_.order(element)) return finish({0, graph_.state(element.slot + use.primes)});
    if (element.kind() == Definition::Kind::Next || element.kind() == Definition::Kind::Unknown) {
        source_.error(use.at,
                      in_quotes(elements_.name(element.key)) + " has no differential equation, so it takes no prime");
        return finish(Value::failure());
    }
    if (element.stage == Element::Stage::Done) return finish(read_rate(element, use));
    if (element.kind() == Definition::Kind::Table) {
        source_.error(use.at, "the samples of a table can use only the tables above it");
        return finish(Value::failure());
    }
    if (element.stage == Element::Stage::Started) {
        report_cycle(id);
        return finish(Value::failure());
    }
    ++frame.step;
    frame.saved = id;
    push(element.definition->value, start(id));
}

}  // namespace odec::compiler
