#include "odec/steady.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "analysis/steady/branch.hpp"
#include "analysis/steady/search.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec {
namespace equilibria {
namespace {

constexpr std::size_t default_count = 100;
constexpr std::size_t max_count = 100'000;

/// A name of the model that the table needs for itself gains an underscore.
std::vector<std::string> columns_of(const Model& model, const std::string& varied) {
    std::vector<std::string> columns(model.columns().begin() + 1, model.columns().end());
    if (!varied.empty()) columns.insert(columns.begin(), varied);
    for (const std::string own : {"stable", "re", "im", "point"}) {
        std::string other = own + "_";
        while (std::ranges::count(columns, other) > 0) other += "_";
        std::ranges::replace(columns, own, other);
    }
    columns.insert(columns.end(), {"stable", "re", "im"});
    return columns;
}

void add_row(System& system, const Point& point, Equilibria& table) {
    const auto add = [&](double value) { table.values.push_back(value == 0 ? 0 : value); };  // No −0.
    if (!system.inputs.heading.empty()) add(point.u[system.n]);
    std::ranges::for_each(point.u.head(system.n), add);
    std::ranges::for_each(system.outputs(point.u), add);
    const Mode& leading = point.stability.modes[0];
    const bool is_neutral = std::abs(leading.growth) <= leading.error && !system.model().is_map;
    add(point.stability.is_stable() && point.kind.empty() ? 1 : 0);
    add(is_neutral ? 0 : leading.value.real());
    add(point.stability.is_defined() ? std::abs(leading.value.imag()) : undefined);
    table.points.emplace_back(point.kind);
}

void fail(Equilibria& table, std::string message) {
    table.status = Status::Failed;
    table.message = std::move(message);
}

void find_one(System& system, double skip, Equilibria& table) {
    const Finding found = find_equilibrium(system, 0, skip);
    if (!found.root) return fail(table, "no equilibrium was found: " + found.remark);
    const Stability stability = system.stability(found.root->u, found.root->is_singular);
    if (!found.remark.empty()) table.warnings.push_back(found.remark);
    if (!stability.is_defined()) {
        table.warnings.emplace_back("the Jacobian is not finite at the equilibrium, so its stability is not known");
    } else if (!stability.is_stable() && stability.growing() == 0) {
        table.warnings.emplace_back(
            found.root->is_singular
                ? "the Jacobian is singular, so the equilibrium may be one of a continuum, and the eigenvalues do "
                  "not decide its stability"
                : "the leading eigenvalue neither grows nor decays, so it does not decide the stability");
    }
    add_row(system, {.u = found.root->u, .stability = stability}, table);
}

void find_branch(System& system, const SteadyOptions& request, Equilibria& table) {
    if (system.inputs.heading.ends_with("(0)") && !system.has_totals())
        throw Error("the model conserves no total, so its equilibria do not depend on " + system.inputs.heading);
    Branch branch = follow_branch(system, request.count > 0 ? request.count : default_count, request.skip);
    if (branch.points.empty()) return fail(table, branch.failure);
    table.warnings = std::move(branch.warnings);
    const InterruptScope none({});
    for (const Point& point : branch.points) add_row(system, point, table);
}

void fill(const Model& model, const SteadyOptions& request, const Options& options, Equilibria& table) {
    if (!(request.skip >= 0) || std::isinf(request.skip))
        throw Error(fmt::format("the time to skip must be 0 or more, not {}", request.skip));
    if (request.count > max_count) throw Error(fmt::format("a branch may ask for at most {} steps", max_count));
    System system(model, request, options);
    table.columns = columns_of(model, system.inputs.heading);
    if (request.vary.empty()) {
        find_one(system, request.skip, table);
    } else {
        find_branch(system, request, table);
    }
    if (const auto& timed = system.formulas().timed_outputs; !timed.empty() && table.ok())
        table.warnings.push_back(compiler::in_quotes(timed[0]) + " depends on t, and is given at the start time");
    if (auto warning = system.inputs.start_warning()) table.warnings.push_back(std::move(*warning));
    table.stats = system.stats;
}

}  // namespace
}  // namespace equilibria

Equilibria steady(const Model& model, const SteadyOptions& request, const Options& options) {
    constexpr double report_interval = 0.05;
    const auto began = std::chrono::steady_clock::now();
    const auto seconds = [&] {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    };
    Equilibria table;
    std::optional<Status> cut_short;
    try {
        double last_report = 0;
        const InterruptScope scope([&] {
            const double now = seconds();
            if (options.timeout > 0.0 && now > *options.timeout) {
                cut_short = Status::Failed;
            } else if (options.progress && now >= last_report + report_interval) {
                last_report = now;
                if (!options.progress(0, 0)) cut_short = Status::Cancelled;
            }
            if (cut_short) throw equilibria::Interruption();
        });
        equilibria::fill(model, request, options, table);
    } catch (const equilibria::Interruption&) {
        table = {};
    }
    if (cut_short) table.status = *cut_short;
    if (cut_short == Status::Failed)
        table.message = "the search reached " + option_setting(Option::Timeout, fmt::format("{}", *options.timeout));
    table.stats.method = "newton";
    table.stats.solve_seconds = seconds();
    return table;
}

}  // namespace odec
