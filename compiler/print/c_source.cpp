#include "compiler/print/c_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/model/singularities.hpp"
#include "compiler/print/c_helpers.hpp"
#include "compiler/print/c_tables.hpp"
#include "compiler/print/printer.hpp"
#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {
namespace {

constexpr const char* layout =
    R"(/* The equations x' = f(t, x, p) of a model, written by odec export. C99; link with -lm.
 * x holds the states and p the parameters, in the order of their names. Results must not overlap x or p. */
#include <math.h>
#include <stddef.h>

const int {prefix}_state_count = {states};
const int {prefix}_parameter_count = {parameters};
const char *const {prefix}_state_names[] = {{{state_names}NULL}};
const char *const {prefix}_parameter_names[] = {{{parameter_names}NULL}};

/* Where the Jacobian can be non-zero, in compressed rows. */
const int {prefix}_nonzero_count = {nonzeros};
const int {prefix}_row_starts[] = {{{row_starts}}};
const int {prefix}_columns[] = {{{columns}}};
{helpers}
/* Recomputes the parameters that the model defines by others. Call it after changing those others. */
void {prefix}_derive_parameters({real} *p) {{
    (void)p;
{derived}}}

void {prefix}_default_parameters({real} *p) {{
{defaults}    {prefix}_derive_parameters(p);
}}

/* t is the start time. */
void {prefix}_initial_state({real} t, const {real} *p, {real} *x) {{
    (void)t, (void)p;
{initial}}}

void {prefix}_f({real} t, const {real} *x, const {real} *p, {real} *out) {{
    (void)t, (void)x, (void)p;
{f}}}

/* The total derivatives f' and f'' by t, along the solution through x. */
void {prefix}_derivatives({real} t, const {real} *x, const {real} *p, {real} *first, {real} *second) {{
    (void)t, (void)x, (void)p;
{derivatives}}}

/* One value for each entry of {prefix}_columns. */
void {prefix}_sparse_jacobian({real} t, const {real} *x, const {real} *p, {real} *out) {{
    (void)t, (void)x, (void)p, (void)out;
{jacobian}}}

/* Dense, row after row. */
void {prefix}_jacobian({real} t, const {real} *x, const {real} *p, {real} *out) {{
    int k = {prefix}_nonzero_count;
    {prefix}_sparse_jacobian(t, x, p, out);
    for (int row = {states} - 1; row >= 0; --row) {{
        for (int column = {states} - 1; column >= 0; --column) {{
            const int stored = k > {prefix}_row_starts[row] && {prefix}_columns[k - 1] == column;
            const {real} value = stored ? out[--k] : 0.0{suffix};
            out[(size_t)row * {states} + column] = value;
        }}
    }}
}}
)";

std::string list_of(const std::vector<int>& numbers) {
    std::vector<std::string> items;
    items.reserve(numbers.size());
    for (const int number : numbers) items.push_back(std::to_string(number));
    return c_list(items);
}

template <class Named>
std::string names_of(const std::vector<Named>& items) {
    std::vector<std::string> names;
    names.reserve(items.size());
    for (const Named& item : items) names.push_back(item.name);
    return c_names(names);
}

/// Statements that store root i in `target(i)`.
std::string statements(Printer& printer, std::string_view type, std::span<const NodeId> roots,
                       const std::function<std::string(std::size_t)>& target) {
    const Listing listing = printer.print(roots);
    std::string text;
    for (const auto& term : listing.terms) text += fmt::format("    const {} {} = {};\n", type, term.name, term.text);
    for (std::size_t i = 0; i < roots.size(); ++i) text += fmt::format("    {} = {};\n", target(i), listing.results[i]);
    return text;
}

auto element_of(std::string_view array) {
    return [array](std::size_t index) { return fmt::format("{}[{}]", array, index); };
}

/// What the model has that such a file cannot hold; otherwise nothing.
std::string_view obstacle_in(CheckedModel& model) {
    if (!model.special_kind().empty()) return model.special_kind();
    if (model.internals.key) return "a model with random draws";
    if (!model.schedules.empty()) return "a model with a schedule";
    if (std::ranges::any_of(model.events, [](const Event& event) { return event.wait != no_node; }))
        return "a model with a delayed event";
    Nodes written = rates_of(model);
    for (const State& state : model.states) written.push_back(state.initial);
    for (const Parameter& parameter : model.parameters) written.push_back(parameter.value);
    const auto looks_up = [&](NodeId id) { return model.graph.calls(id, Native::Role::Piece); };
    return std::ranges::any_of(model.graph.subgraph(written).nodes, looks_up) ? "a model with a table" : "";
}

void require_range(CheckedModel& model, const NumberType& type) {
    if (type.most == c_double.most) return;
    Nodes formulas;
    for (const NodeId* formula : model.formulas()) formulas.push_back(*formula);
    for (const NodeId id : model.graph.subgraph(formulas).nodes) {
        const double size = std::abs(model.graph.value_of(id).value_or(0));
        if (size > 0 && std::isfinite(size) && (size < type.least || size > type.most))
            throw Error(
                fmt::format("the model holds the number {}, which is outside the range of a {}", size, type.name));
    }
}

}  // namespace

std::vector<std::size_t> derived_parameters(CheckedModel& model) {
    std::vector<std::vector<std::size_t>> readers(model.parameters.size());
    std::vector<std::size_t> unready(readers.size());
    std::vector<std::size_t> order;
    for (std::size_t i = 0; i < readers.size(); ++i) {
        for (const NodeId id : model.graph.subgraph(std::array{model.parameters[i].value}).nodes) {
            if (model.graph[id].op != Op::Variable) continue;
            readers[model.graph[id].index].push_back(i);
            ++unready[i];
        }
        if (unready[i] == 0) order.push_back(i);
    }
    const auto plain = static_cast<std::ptrdiff_t>(order.size());
    for (std::size_t next = 0; next < order.size(); ++next) {
        for (const std::size_t reader : readers[order[next]]) {
            if (--unready[reader] == 0) order.push_back(reader);
        }
    }
    return {order.begin() + plain, order.end()};
}

std::string c_source(CheckedModel model, const CDialect& dialect) {
    if (const std::string_view obstacle = obstacle_in(model); !obstacle.empty())
        throw Error(fmt::format("{} cannot be exported: the C file holds only formulas for x' = f(t, x, p)", obstacle));
    return c_equations(model, dialect);
}

std::string c_equations(CheckedModel& model, const CDialect& dialect) {
    require_range(model, dialect.number);
    Graph& graph = model.graph;
    Printer printer(model, Language::C, dialect);
    const auto assignments = [&](std::span<const NodeId> roots, const std::function<std::string(std::size_t)>& target) {
        return statements(printer, dialect.number.name, roots, target);
    };
    const auto parameter = [&](std::size_t i) {
        return assignments(std::array{model.parameters[i].value}, [i](auto) { return element_of("p")(i); });
    };
    std::string defaults;
    for (std::size_t i = 0; i < model.parameters.size(); ++i) {
        if (!graph.depends_on(model.parameters[i].value, Space::Parameter)) defaults += parameter(i);
    }
    std::string derived;
    for (const std::size_t i : derived_parameters(model)) derived += parameter(i);

    const std::size_t size = model.states.size();
    Nodes starts;
    for (const State& state : model.states) starts.push_back(state.initial);
    const Nodes rates = resolve_removable(model, rates_of(model));
    const SymbolicMatrix matrix = jacobian(graph, rates);
    Nodes both = total_derivative(graph, rates, rates);
    const Nodes second = total_derivative(graph, both, rates);
    both.insert(both.end(), second.begin(), second.end());

    const std::string initial = assignments(starts, element_of("x"));
    const std::string f = assignments(rates, element_of("out"));
    const std::string derivatives =
        assignments(both, [size](std::size_t i) { return element_of(i < size ? "first" : "second")(i % size); });
    const std::string entries = assignments(matrix.entries, element_of("out"));

    using fmt::arg;
    return fmt::format(
        layout, arg("prefix", dialect.prefix), arg("real", dialect.number.name), arg("suffix", dialect.number.suffix),
        arg("states", size), arg("parameters", model.parameters.size()), arg("state_names", names_of(model.states)),
        arg("parameter_names", names_of(model.parameters)), arg("nonzeros", matrix.entries.size()),
        arg("row_starts", list_of(matrix.row_starts)), arg("columns", list_of(matrix.columns)), arg("derived", derived),
        arg("defaults", defaults), arg("initial", initial), arg("f", f), arg("derivatives", derivatives),
        arg("jacobian", entries),
        arg("helpers", c_helpers(defaults + derived + initial + f + derivatives + entries, dialect.number)));
}

}  // namespace odec::compiler
