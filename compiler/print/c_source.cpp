#include "compiler/print/c_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/model/singularities.hpp"
#include "compiler/print/c_helpers.hpp"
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
void {prefix}_derive_parameters(double *p) {{
    (void)p;
{derived}}}

void {prefix}_default_parameters(double *p) {{
{defaults}    {prefix}_derive_parameters(p);
}}

/* t is the start time. */
void {prefix}_initial_state(double t, const double *p, double *x) {{
    (void)t, (void)p;
{initial}}}

void {prefix}_f(double t, const double *x, const double *p, double *out) {{
    (void)t, (void)x, (void)p;
{f}}}

/* The total derivatives f' and f'' by t, along the solution through x. */
void {prefix}_derivatives(double t, const double *x, const double *p, double *first, double *second) {{
    (void)t, (void)x, (void)p;
{derivatives}}}

/* One value for each entry of {prefix}_columns. */
void {prefix}_sparse_jacobian(double t, const double *x, const double *p, double *out) {{
    (void)t, (void)x, (void)p, (void)out;
{jacobian}}}

/* Dense, row after row. */
void {prefix}_jacobian(double t, const double *x, const double *p, double *out) {{
    int k = {prefix}_nonzero_count;
    {prefix}_sparse_jacobian(t, x, p, out);
    for (int row = {states} - 1; row >= 0; --row) {{
        for (int column = {states} - 1; column >= 0; --column) {{
            const int stored = k > {prefix}_row_starts[row] && {prefix}_columns[k - 1] == column;
            const double value = stored ? out[--k] : 0.0;
            out[(size_t)row * {states} + column] = value;
        }}
    }}
}}
)";

constexpr std::size_t items_a_line = 16;

std::string list_of(const std::vector<int>& numbers) {
    std::string text;
    for (std::size_t i = 0; i < numbers.size(); ++i) {
        text += (i == 0 ? "" : i % items_a_line == 0 ? ",\n    " : ", ") + std::to_string(numbers[i]);
    }
    return text.empty() ? "0" : text;  // C has no empty arrays.
}

/// Names hold only letters, digits, brackets and primes, so none needs escaping.
template <class Named>
std::string names_of(const std::vector<Named>& items) {
    std::string text;
    for (std::size_t i = 0; i < items.size(); ++i) {
        text += '"' + items[i].name + ((i + 1) % items_a_line == 0 ? "\",\n    " : "\", ");
    }
    return text;
}

/// Statements that store root i in `target(i)`.
std::string assignments(Printer& printer, std::span<const NodeId> roots,
                        const std::function<std::string(std::size_t)>& target) {
    const Listing listing = printer.print(roots);
    std::string text;
    for (const auto& term : listing.terms) text += fmt::format("    const double {} = {};\n", term.name, term.text);
    for (std::size_t i = 0; i < roots.size(); ++i) text += fmt::format("    {} = {};\n", target(i), listing.results[i]);
    return text;
}

auto element_of(std::string_view array) {
    return [array](std::size_t index) { return fmt::format("{}[{}]", array, index); };
}

/// The parameters that read others, each after those that it reads.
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

}  // namespace

std::string c_source(CheckedModel model, std::string_view prefix) {
    if (const std::string_view obstacle = obstacle_in(model); !obstacle.empty())
        throw Error(fmt::format("{} cannot be exported: the C file holds only formulas for x' = f(t, x, p)", obstacle));
    Graph& graph = model.graph;
    Printer printer(model, Language::C);
    const auto parameter = [&](std::size_t i) {
        return assignments(printer, std::array{model.parameters[i].value}, [i](auto) { return element_of("p")(i); });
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

    const std::string initial = assignments(printer, starts, element_of("x"));
    const std::string f = assignments(printer, rates, element_of("out"));
    const std::string derivatives = assignments(
        printer, both, [size](std::size_t i) { return element_of(i < size ? "first" : "second")(i % size); });
    const std::string entries = assignments(printer, matrix.entries, element_of("out"));

    using fmt::arg;
    return fmt::format(layout, arg("prefix", prefix), arg("states", size), arg("parameters", model.parameters.size()),
                       arg("state_names", names_of(model.states)), arg("parameter_names", names_of(model.parameters)),
                       arg("nonzeros", matrix.entries.size()), arg("row_starts", list_of(matrix.row_starts)),
                       arg("columns", list_of(matrix.columns)), arg("derived", derived), arg("defaults", defaults),
                       arg("initial", initial), arg("f", f), arg("derivatives", derivatives), arg("jacobian", entries),
                       arg("helpers", c_helpers(defaults + derived + initial + f + derivatives + entries)));
}

}  // namespace odec::compiler
