// The evaluator's dealings with tables, earlier times and random draws.
#include <fmt/format.h>

#include <cmath>

#include "compiler/model/evaluator.hpp"

namespace odec::compiler {

using namespace syntax;
using Is = Meaning::Kind;

void Evaluator::step_lookup() {
    if (next_child()) return;
    if (loop_) return abandon_loop();
    const ExprId lookup = frames_.back().expression;
    const Value named = values_[values_.size() - 2];
    const Value place = values_.back();
    const Is kind = meanings_[lookup].kind;
    if (named.failed() || place.failed() || kind == Is::Unknown) return finish(Value::failure(), 2);
    const NodeId found = kind == Is::Table
                             ? interpolants_[static_cast<std::size_t>(named.number)].at({graph_, node(place)}).id
                             : delays.earlier(node(named), node(place), tree_[lookup].at);
    finish(value_of(found), 2);
}

Value Evaluator::call_special(Is kind, Offset at, Value a, Value b) {
    if (a.failed() || b.failed()) return Value::failure();
    if (kind == Is::Delay)
        return a.is_number() ? a : Value{0, delays.earlier(a.node, graph_.make(Op::Sub, graph_.time(), node(b)), at)};
    if (!declared_) {
        source_.error(at, "a range or an index cannot draw a random number");
        return Value::failure();
    }
    const Value draw{0, randomness.draw(kind == Is::Normal, at)};
    return apply(Op::Add, a, apply(Op::Mul, kind == Is::Normal ? b : apply(Op::Sub, b, a), draw));
}

std::optional<csv::Samples> Evaluator::samples_in_file(const Table& table, Offset at) {
    if (sample_files_.empty()) {
        for (const Table& each : tree_.tables) sample_files_[each.file].expect(each.columns);
    }
    try {
        return sample_files_[table.file].read(source_.files.locate(table.file), table.columns,
                                              [&](const std::string& warning) { source_.warn(at, warning); });
    } catch (const Error& error) {
        source_.error(at, error.what());
        return std::nullopt;
    }
}

std::optional<Interpolant> Evaluator::interpolate(const Table& table, const std::string& name, Offset at) {
    std::optional<csv::Samples> found = table.samples.empty() ? samples_in_file(table, at) : csv::Samples{};
    if (!found) return std::nullopt;
    csv::Samples& samples = *found;
    std::vector<Value> values;
    const auto add = [&](const Table::Sample& sample) {
        const Offset here = tree_[sample.place].at;
        const auto place = constant(evaluate(sample.place), here, "the place of a sample");
        const Value value = evaluate(sample.value);
        if (!place || value.failed()) return false;
        std::string fault = samples.places.empty() ? "" : csv::fault_of_order(samples.places.back(), *place);
        if (!std::isfinite(*place) || !std::isfinite(value.number)) fault = "a sample must be finite";
        if (!value.is_number() && !graph_.is_invariant(value.node)) fault = "a sample cannot depend on a state or on t";
        if (values.size() == max_samples) fault = fmt::format("a table may have {} samples", max_samples);
        if (!fault.empty()) source_.error(here, fault);
        samples.places.push_back(*place);
        samples.values.push_back(value.number);
        values.push_back(value);
        return fault.empty();
    };
    for (const Table::Sample& sample : table.samples) {
        if (!expand(sample.loops, [&](auto) { return add(sample); })) return std::nullopt;
    }
    if (samples.places.empty()) {
        source_.error(at, "this table has no samples");
        return std::nullopt;
    }
    if (std::ranges::all_of(values, &Value::is_number))
        return Interpolant(graph_, name, table.interpolation, std::move(samples.places), samples.values);
    if (values.size() > max_variable_samples) {
        source_.error(at, fmt::format("a table whose values use parameters may have {} samples", max_variable_samples));
        return std::nullopt;
    }
    std::vector<Expr> formulas;
    formulas.reserve(values.size());
    for (const Value& value : values) formulas.emplace_back(graph_, node(value));
    return Interpolant(graph_, name, table.interpolation, std::move(samples.places), formulas);
}

void Evaluator::define_table(ElementId id) {
    const std::size_t base = start(id);
    const Definition& definition = *elements_[id].definition;
    auto interpolant =
        interpolate(tree_.tables[definition.table], elements_.name(elements_[id].key), tree_[definition.target].at);
    complete(id, interpolant ? Value{static_cast<double>(interpolants_.size())} : Value::failure(), base);
    if (interpolant) interpolants_.push_back(std::move(*interpolant));
}

}  // namespace odec::compiler
