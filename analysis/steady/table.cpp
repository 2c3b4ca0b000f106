#include "analysis/steady/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {

void add_cell(Solution& table, double value) { table.values.push_back(value == 0 ? 0 : value); }

SteadyOptions checked(const SteadyOptions& request) {
    constexpr std::size_t max_count = 100'000;
    if (!(request.skip >= 0) || std::isinf(request.skip))
        throw Error(fmt::format("the time to skip must be 0 or more, not {}", request.skip));
    if (request.count > max_count) throw Error(fmt::format("a branch may ask for at most {} steps", max_count));
    return request;
}

std::size_t count_of(const SteadyOptions& request) {
    constexpr std::size_t default_count = 100;
    return request.count > 0 ? request.count : default_count;
}

void require_effect(const System& system, const Varied& varied) {
    if (varied.heading.ends_with("(0)") && !system.has_totals())
        throw Error("the model conserves no total, so its equilibria do not depend on " + varied.heading);
}

Names columns_of(const Model& model, const Names& varied, const Names& last, const Names& reserved) {
    Names columns = varied;
    columns.insert(columns.end(), model.columns().begin() + 1, model.columns().end());
    for (const Names& names : {last, reserved}) {
        for (const std::string& own : names) {
            std::string other = own + "_";
            while (std::ranges::count(columns, other) > 0) other += "_";
            std::ranges::replace(columns, own, other);
        }
    }
    columns.insert(columns.end(), last.begin(), last.end());
    return columns;
}

void add_values(System& system, const Vector& u, Solution& table) {
    const InterruptScope none({});
    for (const double value : u.head(system.n)) add_cell(table, value);
    for (const double value : system.outputs(u)) add_cell(table, value);
}

void add_row(System& system, const Point& point, Equilibria& table) {
    if (!system.inputs.heading.empty()) add_cell(table, point.u[system.n]);
    add_values(system, point.u, table);
    const Mode& leading = point.stability.modes[0];
    const bool is_neutral = std::abs(leading.growth) <= leading.error && !system.model().is_map;
    add_cell(table, point.stability.is_stable() && point.kind.empty() ? 1 : 0);
    add_cell(table, is_neutral ? 0 : leading.value.real());
    add_cell(table, point.stability.is_defined() ? std::abs(leading.value.imag()) : undefined);
    table.points.emplace_back(point.kind);
}

void add_diagram(System& system, const Model& model, const Diagram& diagram, Equilibria& table) {
    table.columns = columns_of(model, {system.inputs.heading}, verdict_columns(), {"point", "branch"});
    table.columns.insert(table.columns.begin(), "branch");
    table.warnings = diagram.warnings;
    if (diagram.branches.empty()) return fail(table, diagram.failure);
    for (std::size_t k = 0; k < diagram.branches.size(); ++k) {
        for (const Point& point : diagram.branches[k]) {
            table.values.push_back(static_cast<double>(k + 1));
            add_row(system, point, table);
        }
    }
}

void fail(Outcome& outcome, std::string message) {
    outcome.status = Status::Failed;
    outcome.message = std::move(message);
}

void close_table(const System& system, Outcome& outcome) {
    if (const auto& timed = system.formulas().timed_outputs; !timed.empty() && outcome.ok())
        outcome.warnings.push_back(compiler::in_quotes(timed[0]) + " depends on t, and is given at the start time");
    if (auto warning = system.inputs.start_warning()) outcome.warnings.push_back(std::move(*warning));
    outcome.stats = system.stats;
}

}  // namespace odec::equilibria
