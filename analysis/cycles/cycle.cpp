#include "odec/cycle.hpp"

#include <fmt/format.h>

#include "analysis/cycles/atlas.hpp"
#include "analysis/steady/diagram.hpp"
#include "analysis/steady/supervision.hpp"
#include "analysis/steady/table.hpp"

namespace odec {
namespace cycles {
namespace {

std::vector<std::string> cycle_columns(const Model& model, const std::string& varied) {
    std::vector<std::string> columns{"period", "stable", "multiplier"};
    if (!varied.empty()) {
        const bool is_taken = varied == "branch" || varied == "point" || std::ranges::count(columns, varied) > 0;
        columns.insert(columns.begin(), {"branch", is_taken ? varied + "_" : varied});
    }
    for (const std::string& name : std::span(model.columns()).subspan(1))
        columns.insert(columns.end(), {"min(" + name + ")", "max(" + name + ")"});
    return columns;
}

void add_cycle(const Summary& row, Cycles& table) {
    const bool is_stable = row.stability.is_stable() && (row.kind.empty() || row.kind == "homoclinic");
    table.values.insert(table.values.end(),
                        {row.period, is_stable ? 1.0 : 0.0, std::abs(row.stability.modes[0].value)});
    for (Index i = 0; i < row.lows.size(); ++i)
        table.values.insert(table.values.end(), {row.lows[i] + 0.0, row.highs[i] + 0.0});
    table.points.emplace_back(row.kind);
}

/// It starts at the model's start time, and for a forced model at the same phase of the forcing.
Solution one_turn(Field& field, const Model& model, const Orbit& orbit) {
    Path path = path_of(field, orbit);
    const double period = orbit.period();
    const double start_time = field.inputs.start_time;
    const double first = path.times[0];
    const double from =
        field.is_forced() ? start_time + field.period() * std::ceil((first - start_time) / field.period()) : first;
    Solution turn;
    turn.columns = model.columns();
    const auto add = [&](double elapsed, Vector x) {
        if (field.is_forced()) x[x.size() - 1] = start_time + elapsed;
        turn.values.push_back(start_time + elapsed);
        std::ranges::copy(x.head(field.formulas().states), std::back_inserter(turn.values));
        std::ranges::copy(field.outputs(x.data()), std::back_inserter(turn.values));
    };
    add(0, orbit.at(from - first));
    for (const double shift : {0.0, period}) {
        for (Index k = shift > 0 ? 1 : 0; k < path.count(); ++k) {
            const double elapsed = path.times[k] + shift - from;
            if (elapsed > 0 && (elapsed < period * (1 - 1e-13) || (!field.is_forced() && shift == 0)))
                add(elapsed, path.point(k));
        }
    }
    if (field.is_forced()) add(period, orbit.at(from - first));
    return turn;
}

/// The formula must be positive, and a forcing must repeat after it.
void check_period(Field& field, double p) {
    constexpr unsigned trials = 24;
    field.set_p(p);
    const double period = field.period();
    const std::string place = field.inputs.heading.empty() ? "" : " at " + field.inputs.place(p);
    if (!(period > 0) || std::isinf(period))
        throw Error(fmt::format("the period must be positive, not {}{}", period, place));
    if (!field.is_forced()) return;
    const Index d = field.size();
    const Vector start = start_of(field, p);
    const auto rates_at = [&](Vector x, double time) {
        x[d - 1] += time;
        field.modes_at(x.data());
        return field.linearised(x.data()).value;
    };
    Matrix first(d, trials);
    Matrix later(d, trials);
    for (unsigned k = 0; k < trials; ++k) {
        const Vector draws = equilibria::scattered(d, k + 1).cwiseAbs();
        Vector x = start + 0.1 * draws.cwiseProduct((start.array() == 0).select(1.0, start));
        x[d - 1] = start[d - 1] + (k + draws[d - 1]) / trials * period;
        first.col(k) = rates_at(x, 0);
        later.col(k) = rates_at(x, period * (1 + k % 3));
    }
    const Vector misfits = (later - first).cwiseAbs().rowwise().maxCoeff();
    if ((misfits.array() > 1e-6 * first.cwiseAbs().rowwise().maxCoeff().array()).any())
        throw Error(fmt::format(
            "the equations do not repeat after the period of {}{}; give it exactly, as in 2*pi/omega", period, place));
}

Finding find_from_run(Field& field, double p, const Effort& effort) {
    const Vector start = start_of(field, p);
    field.set_p(p);
    const double period = field.period();
    if (!field.is_forced() && !std::isnan(period)) return pass_by(field, p, start, period, effort);
    Finding found = approach(field, p, start, effort);
    if (found.cycle || !field.is_forced()) return found;
    Finding passed = pass_by(field, p, start, period, effort);
    if (!passed.cycle) return found;
    passed.remark = "this is a cycle that the run only passes, since " + found.remark;
    return passed;
}

void find_single(Field& field, const Model& model, const Effort& effort, Cycles& table) {
    const Finding found = find_from_run(field, 0, effort);
    if (!found.cycle) return equilibria::fail(table, "no cycle was found: " + found.remark);
    if (!found.remark.empty()) table.warnings.push_back(found.remark);
    const Orbit orbit = found.cycle->orbit();
    if (orbit.mesh.is_coarse)
        table.warnings.emplace_back("some modes are too fast to resolve, so the multipliers may be wrong");
    add_cycle(summarise(field, orbit.mesh, found.cycle->point), table);
    std::ranges::transform(found.cycle->point.stability.modes, std::back_inserter(table.multipliers),
                           &equilibria::Mode::value);
    table.orbit = one_turn(field, model, orbit);
}

/// The first cycle that a run finds, at the model's own value or else across the range.
Finding seed_of(Field& field, Effort effort, bool has_hopf_points) {
    constexpr std::size_t most_probes = 6;
    const equilibria::Inputs& inputs = field.inputs;
    std::vector<double> probes = inputs.probes();
    probes.resize(most_probes);
    if (!inputs.range.contains(probes[0])) std::rotate(probes.begin(), probes.begin() + 1, probes.end());
    std::string trouble;
    for (std::size_t k = 0; k < (has_hopf_points ? 1 : most_probes); ++k) {
        if (k > 0 && probes[k] == probes[0]) continue;
        Finding found = find_from_run(field, probes[k], effort);
        if (found.cycle) return found;
        if (k == 0) trouble = "at " + inputs.place(probes[k]) + " " + found.remark;
    }
    return {std::nullopt, trouble};
}

/// It also fills in the table of equilibria.
std::vector<Point> hopf_points_of(equilibria::System& rest, const Model& model, std::size_t count, Cycles& table) {
    const equilibria::Diagram diagram = all_branches(rest, count, 0);
    add_diagram(rest, model, diagram, table.equilibria);
    // What the search for equilibria misses may hold a Hopf point.
    for (const std::string& warning : diagram.warnings) table.warnings.push_back("among the equilibria, " + warning);
    std::vector<Point> found;
    for (const std::vector<Point>& points : diagram.branches)
        std::ranges::copy_if(points, std::back_inserter(found),
                             [](const Point& point) { return point.kind == "hopf"; });
    return found;
}

void find_branches(Field& field, const Model& model, const CycleOptions& request, const Options& options,
                   const Effort& effort, Cycles& table) {
    const std::size_t count = equilibria::count_of(request.branch);
    std::optional<equilibria::System> rest;
    try {
        if (!field.is_forced()) rest.emplace(model, request.branch, options);
    } catch (const Error& error) {
        table.warnings.push_back(std::string("no Hopf points are sought: ") + error.what());
    }
    const std::vector<Point> hopf_points = rest ? hopf_points_of(*rest, model, count, table) : std::vector<Point>();
    Finding seed = seed_of(field, effort, !hopf_points.empty());
    Atlas atlas(field, rest ? &*rest : nullptr, {effort, count, request.doublings});
    try {
        atlas.chart(hopf_points, std::move(seed.cycle));
    } catch (const equilibria::Interruption&) {  // NOLINT(bugprone-empty-catch): the rows so far are kept.
    }
    std::ranges::copy(atlas.warnings, std::back_inserter(table.warnings));
    for (std::size_t k = 0; k < atlas.branches.size(); ++k) {
        for (const Summary& row : atlas.branches[k]) {
            table.values.insert(table.values.end(), {static_cast<double>(k + 1), row.p});
            add_cycle(row, table);
        }
    }
    if (!table.points.empty()) return;
    equilibria::fail(table,
                     "no branch of cycles was found in the range" + (seed.remark.empty() ? "" : ": " + seed.remark));
}

void fill(const Model& model, const CycleOptions& request, const Options& options, Cycles& table) {
    constexpr std::size_t most_doublings = 8;
    const bool is_single = request.branch.vary.empty();
    const Effort effort{options.rtol.value_or(is_single ? 1e-8 : 1e-6),
                        options.max_steps.value_or(is_single ? 100'000 : 20'000), request.branch.skip,
                        request.backward};
    if (std::isnan(effort.tolerance) || effort.tolerance < 1e-12 || effort.tolerance > 1e-4)
        throw Error(fmt::format("the tolerance of a cycle must lie between 1e-12 and 1e-4, not {}", effort.tolerance));
    if (request.doublings > most_doublings)
        throw Error(fmt::format("at most {} doublings are followed", most_doublings));
    Options of_runs = options;
    of_runs.rtol.reset();
    const equilibria::Inputs inputs(model, equilibria::checked(request.branch), of_runs);
    Field field(model, inputs, request.period);
    if (request.backward && (field.is_forced() || !field.formulas().resets.empty()))
        throw Error("a run goes back in time to a cycle only if the model has no forcing and no events");
    if (!request.period.empty()) {
        for (const double p : inputs.probes()) {
            if (is_single || inputs.range.contains(p)) check_period(field, p);
        }
    }
    table.columns = cycle_columns(model, inputs.heading);
    if (is_single) {
        find_single(field, model, effort, table);
    } else {
        find_branches(field, model, request, of_runs, effort, table);
    }
    if (auto warning = inputs.start_warning()) table.warnings.push_back(std::move(*warning));
    table.stats = field.stats;
}

}  // namespace
}  // namespace cycles

Cycles cycle(const Model& model, const CycleOptions& request, const Options& options) {
    Cycles table;
    equilibria::supervise(options, table, [&] { cycles::fill(model, request, options, table); });
    table.stats.method = "collocation";
    return table;
}

}  // namespace odec
