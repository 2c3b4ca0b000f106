// The evaluator's dealings with elements: their indices, their definitions and the loops that make them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/model/evaluator.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler {

using namespace syntax;

std::optional<double> Evaluator::constant(Value value, Offset at, std::string_view what) {
    if (value.is_number()) return value.number;
    if (!value.failed()) {
        if (const auto number = graph_.precise_value_of(value.node)) return number->high;
        source_.error(
            at, fmt::format("{} must be fixed at compile time: it can use 'const' names, but no parameter, state or t",
                            what));
    }
    return std::nullopt;
}

std::optional<int> Evaluator::integer(Value value, Offset at, std::string_view what) {
    const auto number = constant(value, at, what);
    if (!number) return std::nullopt;
    // All arithmetic is real, so 0.1*N may be a few roundings from the whole number that is meant.
    const double whole = std::rint(*number);
    if (std::abs(whole) > max_index) {
        source_.error(at, fmt::format("{} is {}, beyond the limit of {}", what, *number, max_index));
    } else if (std::abs(*number - whole) <= 1e-14 * std::max(1.0, std::abs(whole))) {
        return static_cast<int>(whole);
    } else {
        source_.error(at, fmt::format("{} must be a whole number, but is {}", what, *number));
    }
    return std::nullopt;
}

std::optional<ElementKey> Evaluator::make_key(ExprId name, std::span<const Value> indices) {
    if (meanings_[name].kind != Meaning::Kind::Symbol) return std::nullopt;
    ElementKey key{.symbol = meanings_[name].index};
    for (const Value& value : indices) {
        const auto index = integer(value, tree_[tree_.children(name)[key.rank]].at, "an index");
        if (!index) return std::nullopt;
        key.indices.at(key.rank++) = *index;
    }
    return key;
}

std::optional<ElementKey> Evaluator::key_of(ExprId target) {
    std::array<Value, max_indices> indices;
    std::size_t count = 0;
    for (const ExprId index : tree_.children(target)) indices.at(count++) = evaluate(index);
    return make_key(target, std::span(indices).first(count));
}

ElementId Evaluator::find(const ElementKey& key, Offset at) {
    const ElementId id = elements_.find(key);
    if (id != none && (declared_ || elements_[id].kind() == Definition::Kind::Constant ||
                       elements_[id].kind() == Definition::Kind::Let))
        return id;
    if (source_.has_error_at(at) || incomplete_[name_of(key.symbol)]) return none;
    if (declared_) {
        source_.error(at, elements_.explain_missing(key));
    } else {
        source_.error(at, in_quotes(elements_.name(key)) +
                              " is needed at compile time for a range or an index, so it must be a 'const'");
    }
    return none;
}

// Puts the indices of the element's definition in scope, and returns the base of that scope.
std::size_t Evaluator::start(ElementId id) {
    const std::size_t base = locals_.size();
    elements_[id].stage = Element::Stage::Started;
    started_.push_back(id);
    repeats_.push_back(static_cast<double>(elements_.siblings(elements_[id])));
    for (const int binding : elements_.bindings(elements_[id])) locals_.push_back({static_cast<double>(binding)});
    return base;
}

void Evaluator::complete(ElementId id, Value value, std::size_t base) {
    Element& element = elements_[id];
    locals_.resize(base);
    started_.pop_back();
    repeats_.pop_back();
    const Offset at = tree_[element.definition->target].at;
    if (element.kind() == Definition::Kind::Constant) {
        const std::string name = elements_.name(element.key);
        const auto given = options_.constants.find(name);
        if (!value.is_number() && !constant(value, at, "the constant " + in_quotes(name))) value = Value::failure();
        if (given != options_.constants.end())
            value = graph_.is_precise() ? precise(as_decimal(given->second)) : Value{given->second};
        if (const auto& exact = source_.precise_constants; exact && exact->contains(name))
            value = precise(exact->at(name));
    } else if (element.kind() == Definition::Kind::Parameter && !value.failed() && !graph_.is_invariant(node(value))) {
        source_.error(at, "the parameter " + in_quotes(elements_.name(element.key)) +
                              " depends on a state or on t; for a named expression write 'let'");
    }
    element.value = element.kind() == Definition::Kind::Table ? value : limits_.named(value, id);
    element.stage = Element::Stage::Done;
}

// The first elements of a statement show whether all of them would pass a limit, so that need not be waited for.
void Evaluator::check_forecast(const Element& element) {
    constexpr std::size_t least_sample = 16;
    // Terms that two elements share, or a range that shrinks, make the first ones twice as large as the mean.
    constexpr double margin = 2;
    if (forecast_.definition != element.definition) forecast_ = {element.definition, 0, graph_.size(), work_};
    const std::size_t sample = forecast_.elements++;
    if (sample < least_sample) return;
    const double repeats = static_cast<double>(elements_.siblings(element)) / static_cast<double>(sample);
    const auto check = [&](std::size_t used, std::size_t limit, std::string_view what) {
        constexpr std::size_t least_share = 32;
        const double expected = repeats * static_cast<double>(used);
        if (used < limit / least_share || expected < margin * static_cast<double>(limit)) return;
        source_.refuse(tree_[element.definition->target].at,
                       fmt::format("this statement expands to some {:.2g} {}; the limit is {}", expected, what, limit));
    };
    check(graph_.size() - forecast_.nodes, max_operations, "operations");
    check(work_ - forecast_.work, max_expansion_work, "terms");
}

Value Evaluator::definition_of(ElementId element) {
    if (elements_[element].stage != Element::Stage::Done) {
        const std::size_t base = start(element);
        complete(element, run(elements_[element].definition->value, base), base);
        check_forecast(elements_[element]);
    }
    return elements_[element].value;
}

void Evaluator::report_cycle(ElementId id) {
    constexpr std::ptrdiff_t most_named = 50;
    const Offset at = tree_[elements_[id].definition->target].at;
    if (source_.has_error_at(at)) return;
    const auto name = [&](ElementId member) {
        return elements_.name(elements_[member].key, elements_.order(elements_[member]));
    };
    const auto first = std::ranges::find(started_, id);
    const auto last = first + std::min(started_.end() - first, most_named);
    std::string members;
    for (auto member = first; member != last; ++member) members += name(*member) + " -> ";
    source_.error(at,
                  "these definitions form a cycle: " + members + (last != started_.end() ? "... -> " : "") + name(id));
}

// The value of a name whose definition is Done. For a state, that is its highest derivative.
Value Evaluator::read(const Element& element, const Expression& use) {
    const std::size_t order = elements_.order(element);
    if (use.primes == order)
        return element.kind() == Definition::Kind::Parameter ? Value{0, graph_.parameter(element.slot)} : element.value;
    if (element.value.failed()) return element.value;
    // A fixed boundary of a chain of second-order equations is at rest.
    if (order == 0 && element.key.rank > 0 && graph_.is_invariant(node(element.value))) return {0};
    const std::string name = in_quotes(elements_.name(element.key));
    source_.error(use.at, order == 0 ? name + " is not a state, so it takes no prime"
                                     : fmt::format("the equation of {} is only of order {}", name, order));
    return Value::failure();
}

bool Evaluator::expand(const Loops& loops, const Visit& visit) { return expand_from(loops, 0, 1, visit); }

// `count` is the size of the outer ranges, so that a huge product is refused before it is begun.
bool Evaluator::expand_from(const Loops& loops, std::size_t depth, double count, const Visit& visit) {
    if (depth == loops.ranges.size()) {
        if (loops.filter == none) return visit(locals_);
        const auto kept = constant(evaluate(loops.filter), tree_[loops.filter].at, "the condition of a 'for'");
        return kept && (*kept == 0 || visit(locals_));
    }
    const Range& range = loops.ranges[depth];
    const Offset at = tree_[range.high].at;
    const auto low = integer(evaluate(range.low), tree_[range.low].at, "a range's start");
    const auto high = integer(evaluate(range.high), at, "a range's end");
    if (!low || !high) return false;
    count *= static_cast<double>(*high) - *low + 1;
    if (const std::size_t limit = loops.filter == none ? max_elements : max_expansion_work;
        count > static_cast<double>(limit)) {
        source_.refuse(at, fmt::format("this statement expands to {} elements; the limit is {}", count, limit));
    }
    bool going = true;
    for (int index = *low; going && index <= *high; ++index) {
        spend(at);
        locals_.push_back({static_cast<double>(index)});
        going = expand_from(loops, depth + 1, count, visit);
        locals_.pop_back();
    }
    return going;
}

}  // namespace odec::compiler
