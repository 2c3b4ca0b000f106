#include "analysis/plane/paths.hpp"

#include <fmt/format.h>

#include "api/access.hpp"
#include "api/run.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::plane {
namespace {

/// Reports points that are close enough to draw, and whether an event has moved the state to one, until `see` declines.
Outcome walk(detail::Run& run, const std::function<bool(const Spot&, bool has_jumped)>& see) {
    const std::vector<const compiler::Event*> events = run.program->outline().all_events();
    std::optional<double> jump_time;
    double before = equilibria::undefined;
    bool goes_on = true;
    run.driver.observe_events([&](std::size_t event, double t, std::span<const double> /*x*/) {
        if (!events[event]->assignments.empty()) jump_time = t;
    });
    run.driver.observe_path([&](std::span<const double> row) {
        // The step that holds an event is reported after it, and up to its time.
        const bool has_jumped = jump_time == before;
        if (has_jumped) jump_time.reset();
        before = row[0];
        goes_on = goes_on && see(Spot(row[1], row[2]), has_jumped);
    });
    run.driver.finish(Rows::every_step(), [&](std::span<const double> /*row*/) {
        poll_interrupt();
        return goes_on;
    });
    return run.outcome();
}

/// It has a length of 1 in the view.
Spot eigenvector(const equilibria::Matrix& jacobian, double value, const View& view) {
    const Spot first(jacobian(0, 1), value - jacobian(0, 0));
    const Spot second(value - jacobian(1, 1), jacobian(1, 0));
    const auto length = [&](const Spot& vector) { return view.distance(Spot::Zero(), vector); };
    // Each is at right angles to one row, and its length has the units of that row's state.
    const Spot longer = length(first) * view.widths()[1] > length(second) * view.widths()[0] ? first : second;
    return longer / length(longer);
}

Manifold follow_manifold(const System& system, const Spot& saddle, const Spot& direction, double rate, const View& view,
                         const Line& equilibria) {
    constexpr double offset = 1e-6;
    constexpr double arrival = 1e-3;
    constexpr double longest = 16;
    Options options = system.inputs.run_options(0);
    options.atol = 1e-11 * view.widths().minCoeff();
    options.from = 0;
    options.to = 1e9 / rate;
    options.max_steps = 20'000;
    detail::Run run(system.inputs.program, std::move(options), 1);
    const Spot start = saddle + offset * direction;
    run.reset(std::array<detail::Setting, 2>{{{{.index = 0}, start[0]}, {{.index = 1}, start[1]}}});

    Manifold manifold{rate < 0, {saddle}};
    const View reach = view.widened(3);
    double length = 0;
    bool has_left = false;
    walk(run, [&](const Spot& spot, bool has_jumped) {
        if (has_jumped) return false;
        length += view.distance(manifold.line.back(), spot);
        manifold.line.push_back(spot);
        has_left = has_left || view.distance(saddle, spot) > 2 * arrival;
        for (const Spot& rest : equilibria) {
            if (view.distance(rest, spot) < arrival && (has_left || (rest != saddle).any()))
                manifold.destination = rest;
        }
        manifold.escapes = !reach.contains(spot);
        return !manifold.destination && !manifold.escapes && length < longest;
    });
    return manifold;
}

}  // namespace

RunPath path_of_run(const Model& model, Options options) {
    constexpr std::size_t most_points = 4'000'000;
    options.timeout.reset();
    options.progress = {};
    options.rows = Rows::every_step();
    detail::Run run(detail::Access::shared_program(model), options);
    RunPath path;
    std::size_t count = 0;
    const Outcome outcome = walk(run, [&](const Spot& spot, bool has_jumped) {
        if (has_jumped || path.pieces.empty()) path.pieces.emplace_back();
        if (spot.allFinite()) path.pieces.back().push_back(spot);
        return ++count < most_points;
    });
    path.warnings = outcome.warnings;
    path.has_failed = outcome.status == Status::Failed;
    if (path.has_failed) path.warnings.push_back("the run ends early: " + outcome.message);
    if (outcome.status == Status::Cancelled)
        path.warnings.push_back(fmt::format("the run is long, and is shown only up to t = {:.6g}", outcome.time));
    return path;
}

std::vector<Manifold> manifolds_of(System& system, const equilibria::Point& saddle, const View& view,
                                   const Line& equilibria) {
    const equilibria::Matrix jacobian(system.jacobian(saddle.u));
    const Spot origin = saddle.u.head(2);
    std::vector<Manifold> halves;
    for (const equilibria::Mode& mode : saddle.stability.modes) {
        const Spot direction = eigenvector(jacobian, mode.growth, view);
        for (const double sense : {1, -1}) {
            if (!system.obstacle(point_of(origin + 1e-6 * sense * direction)).empty()) continue;
            halves.push_back(follow_manifold(system, origin, sense * direction, mode.growth, view, equilibria));
        }
    }
    return halves;
}

Line simplified(const Line& line, const View& view) {
    constexpr double finest = 1e-3;
    Line kept;
    for (const Spot& spot : line) {
        if (kept.empty() || &spot == &line.back() || view.distance(kept.back(), spot) >= finest) kept.push_back(spot);
    }
    return kept;
}

}  // namespace odec::plane
