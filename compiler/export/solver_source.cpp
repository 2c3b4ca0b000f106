#include "compiler/export/solver_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "compiler/export/c_texts.hpp"
#include "compiler/print/c_helpers.hpp"
#include "compiler/print/c_routine.hpp"
#include "compiler/print/c_source.hpp"
#include "compiler/print/c_tables.hpp"
#include "compiler/symbolic/scales.hpp"

namespace odec::compiler {
namespace {

// That of the runtime's starter, unless the numbers are too short for it.
constexpr double starter_rtol = 1e-13;
constexpr double least_starter_roundings = 32;

constexpr const char* solver_heading = R"(/* A model and its solver, written by odec export. C99; link with -lm.
 * {}
 * It uses no heap and no global state. Define $_DECLARATIONS_ONLY to include the file as a header. */
#ifndef $_DECLARED
#define $_DECLARED
#ifdef __cplusplus
extern "C" {{
#endif

typedef ` $_real;
enum {{ $_states = {}, $_parameters = {}, $_outputs = {}, $_switches = {}, $_conditions = {}, $_window = {} }};
/* In the order of x, p and y. Each list ends with a null pointer. */
extern const char *const $_state_names[], *const $_parameter_names[], *const $_output_names[];
)";

constexpr const char* after_declarations = R"(
#ifdef __cplusplus
}
#endif
#endif

#ifndef $_DECLARATIONS_ONLY
#include <float.h>
#include <math.h>
#if defined __FINITE_MATH_ONLY__ && __FINITE_MATH_ONLY__
#error "The solver relies on NaN and infinity. Compile it without -ffast-math."
#endif
)";

Routine storing(std::span<const NodeId> values) {
    Routine routine;
    routine.store(Space::Result, 0, values);
    return routine;
}

std::string literal(double value, const NumberType& type) { return number_phrase(value, Language::C, type).text; }

std::string describe_method(const runtime::Plan& plan, const std::optional<runtime::FixedScheme>& scheme) {
    using Kind = runtime::FixedScheme::Kind;
    const Kind kind = scheme ? scheme->kind : Kind::Explicit;
    return fmt::format("The method is {}{}, at a step of {}.", plan.formula ? "your own formula" : plan.method.name,
                       kind == Kind::Pec    ? " (pec)"
                       : kind == Kind::Pece ? " (pece)"
                                            : "",
                       *plan.step);
}

}  // namespace

SolverSource::SolverSource(ExportedModel& exported, const std::optional<ExportedMethod>& method, CDialect dialect)
    : exported_(exported), graph_(exported.model.graph), dialect_(std::move(dialect)), timing_dialect_(dialect_) {
    timing_dialect_.number = c_double;
    const NumberType& type = dialect_.number;
    const MethodRoutines routines = method ? method_routines(exported, *method, type.epsilon) : MethodRoutines();
    add_declarations(method, routines.window);
    equations_ = c_equations(exported.model, dialect_);

    std::vector<std::string> names;
    names.reserve(exported.model.outputs.size());
    for (const Output& output : exported.model.outputs) names.push_back(output.name);
    body_ += fmt::format("\nconst char *const {}_output_names[] = {{{}NULL}};\n", dialect_.prefix, c_names(names));
    add(fmt::format("static const double $_step = {};\n", literal(method ? *method->plan.step : 0, c_double)));
    add(fmt::format(
        "static const $_real $_epsilon = {}, $_least = {}, $_rtol = {};\n#define $_infinity (($_real)HUGE_VAL)\n",
        literal(type.epsilon, type), literal(type.least, type),
        literal(std::max(starter_rtol, least_starter_roundings * type.epsilon), type)));
    add(c_text::table_types);
    add_routine("rates", exported.switched.rates);
    add_routine("output_values", exported.outputs);
    add_parameters();
    add_switches();
    add_events();
    add(c_text::instants);
    if (method) add_steps(*method, routines);
}

void SolverSource::add(std::string_view text) { body_ += in_dialect(text, dialect_); }

std::string SolverSource::add_routine(std::string_view name, std::span<const NodeId> values) {
    return add_routine(name, storing(values), dialect_);
}

std::string SolverSource::add_routine(std::string_view name, const Routine& routine, const CDialect& dialect) {
    std::string whole_name = fmt::format("{}_{}", dialect.prefix, name);
    body_ += c_routine(graph_, routine, whole_name, dialect);
    return whole_name;
}

/// A last row of zeros keeps it from being empty.
void SolverSource::add_list(std::string_view type, std::string_view name, const std::vector<std::string>& rows) {
    std::string text = fmt::format("\nstatic const {} $_{}_list[] = {{\n", type, name);
    for (const std::string& row : rows) text += "    " + row + ",\n";
    add(text + (type == "int" ? "    0};\n" : "    {0}};\n"));
}

void SolverSource::add_declarations(const std::optional<ExportedMethod>& method, std::size_t window) {
    const CheckedModel& model = exported_.model;
    std::string text = fmt::format(solver_heading,
                                   method ? describe_method(method->plan, method->scheme) : "The host takes the steps.",
                                   model.states.size(), model.parameters.size(), model.outputs.size(),
                                   exported_.switched.switches.size(), model.events.size(), window);
    text += c_text::declarations;
    if (method) text += c_text::solver_calls;
    text += after_declarations;
    declarations_ = in_dialect(text, dialect_);
}

void SolverSource::add_parameters() {
    const CheckedModel& model = exported_.model;
    std::vector<std::string> rows;
    rows.reserve(exported_.followers.size());
    for (const std::size_t i : exported_.followers)
        rows.push_back(
            fmt::format("{{{}, {}}}", i, add_routine(fmt::format("parameter{}", i), {&model.parameters[i].value, 1})));
    add_list("$_follower", "follower", rows);
    std::vector<std::string> bounded;
    for (std::size_t i = 0; i < model.states.size(); ++i) {
        if (model.states[i].nonnegative) bounded.push_back(std::to_string(i));
    }
    add_list("int", "bounded", bounded);
    add(fmt::format("enum {{ $_followers = {}, $_bounded = {} }};\n", rows.size(), bounded.size()));
}

void SolverSource::add_switches() {
    const Switched& switched = exported_.switched;
    Nodes values = switched.functions;
    std::ranges::copy(total_derivative(graph_, switched.functions, switched.rates), std::back_inserter(values));
    const Nodes by_time = total_derivative(graph_, switched.functions, Nodes(switched.rates.size(), Graph::zero));
    const Nodes sizes = roundings(graph_, switched.functions);
    for (std::size_t i = 0; i < sizes.size(); ++i)
        values.push_back((Expr(graph_, sizes[i]) + size_of(Expr(graph_, by_time[i]) * Expr(graph_, graph_.time()))).id);
    add_routine("switching", values);

    constexpr std::array kinds{"positive", "nonnegative", "zero", "floor", "piece", "pin"};
    std::vector<std::string> rows;
    for (std::size_t i = 0; i < switched.switches.size(); ++i) {
        const runtime::Switch& about = switched.switches[i];
        std::string knots = "0, NULL, NULL";
        if (about.knots) {
            const auto native = std::ranges::find(graph_.natives(), about.knots, &Native::knots);
            knots = fmt::format("{0}, {1}_samples, {1}", about.knots->size(),
                                c_table_name(native - graph_.natives().begin(), dialect_));
        }
        rows.push_back(fmt::format("{{$_{}, {}, {}, {:d}, {:d}, {:d}, {:d}, {:d}, {}}}",
                                   kinds.at(static_cast<std::size_t>(about.kind)), about.depth, about.state,
                                   about.in_rates, about.jumps, about.can_slide, about.is_timed,
                                   exported_.reads_input(switched.functions[i]), knots));
    }
    add_list("$_switch", "switch", rows);
}

void SolverSource::add_events() {
    const CheckedModel& model = exported_.model;
    add_routine("triggers", exported_.switched.triggers);
    const std::vector<const Event*> events = model.all_events();
    std::vector<std::size_t> order(events.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t e) { return std::pair(events[e]->place, e); });

    std::vector<std::string> rows;
    std::vector<std::string> targets;
    Nodes timings;
    std::size_t most_targets = 0;
    for (const std::size_t e : order) {
        const Schedule* schedule = e < model.events.size() ? nullptr : &model.schedules[e - model.events.size()];
        Nodes times = schedule != nullptr ? schedule->timings : Nodes();
        const bool is_periodic = schedule != nullptr && schedule->is_periodic;
        // Unless they are given, a period starts with the run, which the clock then holds, and never ends.
        const auto is_open = [&](std::size_t k) {
            return is_periodic && std::isnan(graph_.value_of(times[k]).value_or(0));
        };
        if (is_open(1)) times[1] = graph_.time();
        if (is_open(2)) times[2] = graph_.constant(std::numeric_limits<double>::infinity());

        Nodes values;
        for (const Assignment& set : events[e]->assignments) values.push_back(set.value);
        rows.push_back(fmt::format("{{{}, {}, {}, {}, {}, {}, {:d}, {:d}}}",
                                   add_routine(fmt::format("jump{}", rows.size()), values), targets.size(),
                                   values.size(), schedule != nullptr ? -1 : static_cast<int>(e), timings.size(),
                                   times.size(), is_periodic, events[e]->stops));
        for (const Assignment& set : events[e]->assignments)
            targets.push_back(std::to_string(set.index + (set.target == Space::Parameter ? model.states.size() : 0)));
        timings.insert(timings.end(), times.begin(), times.end());
        most_targets = std::max(most_targets, values.size());
    }
    add_routine("timing", storing(timings), timing_dialect_);
    add_list("$_event", "event", rows);
    add_list("int", "target", targets);
    add(fmt::format("enum {{ $_events = {}, $_timings = {}, $_most_targets = {} }};\n", rows.size(), timings.size(),
                    most_targets));
}

void SolverSource::add_steps(const ExportedMethod& method, const MethodRoutines& routines) {
    add_routine("method", routines.step, dialect_);
    std::string starters;
    for (std::size_t k = 0; k < routines.starters.size(); ++k)
        starters += add_routine(fmt::format("starter{}", k), routines.starters[k], dialect_) + ", ";
    add(fmt::format(R"(
static $_routine *const $_starter_list[] = {{{}NULL}};
enum {{ $_points = {}, $_needed_points = {}, $_unknowns = {}, $_is_implicit = {:d} }};
enum {{ $_starters = {}, $_starter_order = {}, $_grace = {} }};
)",
                    starters, routines.points, method.needed_points, routines.unknowns, routines.is_implicit,
                    routines.starters.size(), routines.starter_order, routines.grace));
    add(c_text::stepping);
}

std::string SolverSource::text() const {
    std::string needs;
    const std::string code = equations_ + body_;
    for (const CDialect* dialect : {&dialect_, &timing_dialect_}) {
        needs += c_tables(graph_, code, *dialect) + c_helpers(code, dialect->number);
        if (dialect_.number.name == timing_dialect_.number.name) break;
    }
    return declarations_ + needs + "\n" + code + "#endif\n";
}

}  // namespace odec::compiler
