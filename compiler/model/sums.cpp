// The evaluator's dealings with sums. One is written out term by term, unless it is long, dense and repeated: then its
// term is read once, with the counter for its index. Whatever goes wrong in that, it is written out after all, which
// also reports any error.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "compiler/model/evaluator.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

using namespace syntax;

namespace {

// Below these, code that is written out is quick to compile, and shares more: a pair's force, for one.
constexpr double min_looped_terms = 10'000;
constexpr std::size_t min_loop_length = 16;
constexpr double min_loop_repeats = 16;
// With a smaller share of its terms kept, a sum is better written out, and its Jacobian is sparse.
constexpr std::size_t max_sparsity = 8;

// The steps of a sum's frame.
enum : std::uint8_t { bounds_known = 2, filter_known, term_known, loop_filter_known, loop_term_known };
// What the frame saves once it has failed as a loop.
constexpr std::size_t abandoned = 1;

/// Now and then a sum is written out, to see whether it is still dense: the first time, the 16th, the 256th.
bool is_trial(int evaluations) {
    const auto count = static_cast<unsigned>(evaluations);
    return std::has_single_bit(count) && std::countr_zero(count) % 4 == 0;
}

/// Such arithmetic is exact, so it may be rearranged.
bool is_whole_number(Graph& graph, NodeId root) {
    constexpr double largest = 1e7;
    int products = 0;
    return std::ranges::all_of(graph.subgraph({&root, 1}).nodes, [&](NodeId id) {
        const Op op = graph[id].op;
        if (const auto number = graph.value_of(id)) return *number == std::rint(*number) && std::abs(*number) < largest;
        if (op == Op::Mul) return ++products == 1;
        return op == Op::Add || op == Op::Sub || op == Op::Neg || id == graph.counter();
    });
}

}  // namespace

// False if the sum is finished already, or goes on as a loop.
bool Evaluator::begin_sum() {
    constexpr int trusted_evaluations = 2;
    const ExprId sum = frames_.back().expression;
    const auto is_index = [](const Value& value) {
        return value.is_number() && value.number == std::rint(value.number) && std::abs(value.number) <= max_index;
    };
    if (loop_ && !std::ranges::all_of(std::span(values_).last(2), is_index)) {
        abandon_loop();
        return false;
    }
    const auto high = integer(pop(), tree_[tree_.children(sum)[1]].at, "a range's end");
    const auto low = integer(pop(), tree_[tree_.children(sum)[0]].at, "a range's start");
    SumRecord& record = sums_[sum];
    if (!low || !high || (record.total && record.low == *low && record.high == *high)) {
        finish(low && high ? *record.total : Value::failure());
        return false;
    }
    const Bounds bounds{*low, *high};
    // Of two long sums, the inner one makes the shorter code.
    if (loop_ && bounds.size() >= min_loop_length) {
        abandon_loop();
        return false;
    }
    record = {*low, *high, std::nullopt, record.evaluations + 1, 0, record.stays_loop};
    const auto terms = static_cast<double>(bounds.size());
    if (terms > max_elements) {
        source_.refuse(tree_[sum].at, fmt::format("this sum has {} terms; the limit is {}", terms, max_elements));
    }
    if (record.stays_loop && !is_trial(record.evaluations) && !loop_ && bounds.size() >= min_loop_length) {
        begin_loop(bounds);
        return false;
    }
    // Once a sum proves to be repeated, the loops around it tell early whether it will pass the limit.
    const double in_all = repeats_.back() * std::max(terms, 1.0);
    const std::size_t limit = record.stays_loop ? max_looped_terms : max_expansion_work;
    if (record.evaluations > trusted_evaluations && in_all > static_cast<double>(limit)) {
        source_.refuse(tree_[sum].at,
                       fmt::format("the repeats of this sum have {} terms in all; the limit is {}", in_all, limit));
    }
    write_out(bounds);
    return true;
}

// While it is written out, the stack holds the first index, the last index and the total so far.
void Evaluator::write_out(Bounds bounds) {
    repeats_.push_back(repeats_.back() * static_cast<double>(std::max<std::size_t>(bounds.size(), 1)));
    locals_.push_back({bounds.first - 1.0});
    values_.insert(values_.end(), {{static_cast<double>(bounds.first)}, {static_cast<double>(bounds.last)}, {0}});
}

void Evaluator::end_sum() {
    const ExprId sum = frames_.back().expression;
    const auto held = std::span(values_).last(3);
    const Bounds bounds{static_cast<int>(held[0].number), static_cast<int>(held[1].number)};
    const Value total = held[2];
    locals_.pop_back();
    repeats_.pop_back();
    values_.resize(values_.size() - held.size());
    SumRecord& record = sums_[sum];
    // A closed sum is remembered, so that a mean field in every equation is worked out once.
    if (meanings_[sum].kind == Meaning::Kind::ClosedSum && frames_.back().draws == randomness.draws()) {
        record = {bounds.first, bounds.last, total, record.evaluations};
    } else if (!loop_ && frames_.back().saved != abandoned &&
               (record.stays_loop || std::has_single_bit(static_cast<unsigned>(record.evaluations)))) {
        record.stays_loop = !total.failed() && graph_.varies(node(total)) && should_loop(bounds, record.kept_terms);
        // All the equations of a statement then round alike.
        if (record.stays_loop) return begin_loop(bounds);
    }
    finish(total);
}

void Evaluator::step_sum() {
    Frame& frame = frames_.back();
    const auto children = tree_.children(frame.expression);
    if (frame.step < bounds_known) return static_cast<void>(next_child());
    if (frame.step > term_known) return step_loop();
    if (frame.step == bounds_known) {
        if (frame.saved != abandoned && !begin_sum()) return;
    } else if (frame.step == term_known) {
        const Value term = pop();
        if (!term.is_number() || term.number != 0) ++sums_[frame.expression].kept_terms;
        values_.back() = apply(Op::Add, values_.back(), term);
    } else if (loop_ && !values_.back().is_number()) {
        return abandon_loop();
    } else if (const auto kept = constant(pop(), tree_[children[3]].at, "the condition of a 'for'"); !kept) {
        values_.back() = Value::failure();
    } else if (*kept != 0) {
        frame.step = term_known;
        return push(children[2], frame.base);
    }
    if (++locals_.back().number > values_[values_.size() - 2].number || values_.back().failed()) return end_sum();
    frame.step = children.size() > 3 ? filter_known : term_known;
    push(children.back(), frame.base);
}

bool Evaluator::should_loop(Bounds bounds, std::size_t kept_terms) const {
    // XPPAUT's rule for a zero divisor, and the limits of constants, each need the terms one by one.
    // Loops hold only doubles.
    if (divisions_ != nullptr || limits_.keeps_formulas() || graph_.is_precise()) return false;
    return bounds.size() >= min_loop_length && repeats_.back() >= min_loop_repeats &&
           repeats_.back() * static_cast<double>(bounds.size()) >= min_looped_terms &&
           max_sparsity * kept_terms >= bounds.size();
}

void Evaluator::begin_loop(Bounds bounds) {
    Frame& frame = frames_.back();
    const auto children = tree_.children(frame.expression);
    loop_ = {bounds, frames_.size(), values_.size(), locals_.size(), repeats_.size(), call_depth_, work_};
    locals_.push_back({0, graph_.counter()});
    frame.step = children.size() > 3 ? loop_filter_known : loop_term_known;
    if (frame.step == loop_term_known) values_.push_back({1});
    push(children.back(), frame.base);
}

// The stack holds the filter, and then the term.
void Evaluator::step_loop() {
    Frame& frame = frames_.back();
    if (values_.back().failed()) return abandon_loop();
    if (frame.step == loop_filter_known) {
        const NodeId filter = node(values_.back());
        if (!is_fixed_by_counter(graph_, filter)) return abandon_loop();
        loop_->guards.push_back(filter);
        frame.step = loop_term_known;
        return push(tree_.children(frame.expression)[2], frame.base);
    }
    const NodeId term = node(pop());
    const NodeId kept = graph_.make(Op::Select, node(pop()), term, Graph::zero);
    const Bounds bounds = loop_->bounds;
    looped_terms_ += bounds.size();
    if (looped_terms_ > max_looped_terms) {
        source_.refuse(tree_[frame.expression].at,
                       fmt::format("the model's sums have more than the limit of {} terms", max_looped_terms));
    }
    loop_.reset();
    locals_.pop_back();
    finish({0, graph_.make(Op::Total, kept, graph_.constant(bounds.first), graph_.constant(bounds.last))});
}

void Evaluator::abandon_loop() {
    frames_.resize(loop_->frames);
    values_.resize(loop_->values);
    locals_.resize(loop_->locals);
    repeats_.resize(loop_->repeats);
    call_depth_ = loop_->call_depth;
    write_out(loop_->bounds);
    loop_.reset();
    Frame& frame = frames_.back();
    sums_[frame.expression].stays_loop = false;
    frame.step = bounds_known;
    frame.saved = abandoned;
}

// Called before each child of an `if` whose condition is no number, and after the last.
void Evaluator::step_if_in_loop() {
    const std::uint32_t step = frames_.back().step;
    if (step >= 2) loop_->guards.pop_back();
    if (step == 1) loop_->guards.push_back(node(values_.back()));
    if (step == 2) loop_->guards.push_back(graph_.make(Op::Not, node(values_[values_.size() - 2])));
}

// The indices are on the stack.
void Evaluator::read_in_loop() {
    const ExprId name = frames_.back().expression;
    const Expression& use = tree_[name];
    if (meanings_[name].kind != Meaning::Kind::Symbol) return abandon_loop();
    Nodes indices;
    for (const Value& index : std::span(values_).last(use.child_count)) {
        if (index.failed()) return abandon_loop();
        indices.push_back(node(index));
    }
    std::size_t work = 0;
    const NodeId found = tables_.read({meanings_[name].index, use.primes}, indices, loop_->guards, loop_->bounds, work);
    work_ += work;
    loop_->work += work;
    if (found == no_node) return abandon_loop();
    finish(value_of(found), use.child_count);
}

// An index that wraps round is common, and there is no vector form of the exact remainder.
Value Evaluator::remainder_in_loop(Value a, Value b) {
    if (a.is_number() || !b.is_number() || !is_whole_number(graph_, a.node) || !is_whole_number(graph_, node(b)))
        return fold(Op::Mod, a, b, {});
    return fold(Op::Sub, a, fold(Op::Mul, b, fold(Op::Floor, fold(Op::Div, a, b, {}), {}, {}), {}), {});
}

}  // namespace odec::compiler
