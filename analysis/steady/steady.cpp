#include "odec/steady.hpp"

#include "analysis/steady/diagram.hpp"
#include "analysis/steady/search.hpp"
#include "analysis/steady/survey.hpp"
#include "analysis/steady/table.hpp"

namespace odec {
namespace equilibria {
namespace {

void find_one(System& system, const Model& model, const SteadyOptions& request, Equilibria& table) {
    const Finding found = find_equilibrium(system, 0, request.skip);
    const Stability stability = found.root ? system.stability(found.root->u, found.root->is_singular) : Stability();
    table.columns = columns_of(model, {}, verdict_columns(), {"point"});
    if (!found.root) return fail(table, "no equilibrium was found: " + found.remark);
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

void find_branch(System& system, const Model& model, const SteadyOptions& request, Equilibria& table) {
    require_effect(system, system.inputs);
    Branch branch = follow_branch(system, count_of(request), request.skip);
    table.columns = columns_of(model, {system.inputs.heading}, verdict_columns(), {"point"});
    if (branch.points.empty()) return fail(table, branch.failure);
    table.warnings = std::move(branch.warnings);
    for (const Point& point : branch.points) add_row(system, point, table);
}

void find_all(System& system, const Model& model, const SteadyOptions& request, Equilibria& table) {
    Survey survey = survey_equilibria(system, request.skip);
    table.columns = columns_of(model, {}, verdict_columns(), {"point"});
    if (survey.points.empty()) return fail(table, survey.failure);
    table.warnings = std::move(survey.warnings);
    for (const Point& point : survey.points) add_row(system, point, table);
}

void find_branches(System& system, const Model& model, const SteadyOptions& request, Equilibria& table) {
    require_effect(system, system.inputs);
    add_diagram(system, model, all_branches(system, count_of(request), request.skip), table);
}

}  // namespace
}  // namespace equilibria

Equilibria steady(const Model& model, const SteadyOptions& request, const Options& options) {
    Equilibria table;
    equilibria::supervise(options, table, [&] {
        equilibria::System system(model, equilibria::checked(request), options);
        (request.vary.empty() ? equilibria::find_one : equilibria::find_branch)(system, model, request, table);
        equilibria::close_table(system, table);
    });
    return table;
}

Equilibria all_equilibria(const Model& model, const SteadyOptions& request, const Box& box, const Options& options) {
    Equilibria table;
    equilibria::supervise(options, table, [&] {
        equilibria::System system(model, equilibria::checked(request), options, box);
        (request.vary.empty() ? equilibria::find_all : equilibria::find_branches)(system, model, request, table);
        equilibria::close_table(system, table);
    });
    return table;
}

}  // namespace odec
