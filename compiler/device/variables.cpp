#include "compiler/device/variables.hpp"

#include "runtime/formulas/unit_vectors.hpp"

namespace odec::compiler::device {

Variables::Variables(const Task& given, Graph& owner) : Tracer(owner), task(given), graph(owner) {
    attach(run, Space::Local);
    const RecordLayout layout = task.layout();
    for (const auto& [part, span] : {std::pair{&window, layout.window},
                                     {&memory, layout.memory},
                                     {&rows, layout.rows},
                                     {&parameters, layout.parameters},
                                     {&modes, layout.modes},
                                     {&ranges, layout.ranges},
                                     {&growth, layout.growth},
                                     {&stretches, layout.stretches},
                                     {&tallies, layout.tallies},
                                     {&carries, layout.carries}}) {
        part->resize(span.size);
        for (Traced& variable : *part) attach(variable, Space::Local, size_++);
    }
}

Traced& Variables::temporary() { return temporaries(1)[0]; }

TracedVector& Variables::temporaries(std::size_t count) {
    TracedVector& added = temporaries_.emplace_back(count);
    for (Traced& variable : added) attach(variable, Space::Local, size_++);
    return added;
}

Place<Traced>& Variables::temporary_place() {
    Place<Traced>& added = places_.emplace_back();
    for (Traced* part : {&added.high, &added.low}) attach(*part, Space::Local, size_++);
    return added;
}

Nodes Variables::nodes(const TracedVector& values) const {
    Nodes ids;
    for (const Traced& value : values) ids.push_back(value.in(graph).id);
    return ids;
}

TracedVector Variables::traced(const Nodes& values) const {
    TracedVector all;
    for (const NodeId id : values) all.emplace_back(Expr(graph, id));
    return all;
}

TracedVector Variables::at(const Nodes& formulas, const Point& point) const {
    return traced(graph.substitute(formulas, [&](Space space, std::size_t index) {
        switch (space) {
            case Space::Clock: return point.t.in(graph).id;
            case Space::State:
                return (index < point.x.size() ? point.x[index] : point.derivatives.at(index - point.x.size()))
                    .in(graph)
                    .id;
            case Space::Parameter: return point.parameters[index].in(graph).id;
            case Space::Mode: return point.modes[index].in(graph).id;
            default: return no_node;
        }
    }));
}

TracedVector Variables::newest() const {
    return {window.begin(), window.begin() + static_cast<std::ptrdiff_t>(task.info.states)};
}

Traced Variables::are_finite(const TracedVector& values) const {
    return Traced(Dynamics(graph, {}).poison(nodes(values))) <= 0;
}

Traced Variables::largest(const TracedVector& values) const {
    return Traced(Dynamics(graph, {}).largest(nodes(values)));
}

Traced Variables::time_at(const Place<Traced>& place) const {
    return task.plan.step ? task.origin + (place.high * *task.plan.step + place.low) : place.high;
}

Traced Variables::until(const Place<Traced>& place) const {
    return (place.high - run.place.high) * task.plan.step.value_or(1) + (place.low - run.place.low);
}

/// The runtime watches the states that are small beside their atol, and follows those that turn out to matter. A
/// device cannot go back, so it follows all: no state is ever small.
TracedVector Variables::followed_atol() const {
    // No state that is followed needs more digits than this gives, whatever rtol is.
    constexpr double finest_following = 1e-8;
    const double fraction = std::max(task.level, finest_following);
    TracedVector atol = newest();
    for (Traced& x : atol) x = greater(lesser(fraction * magnitude(x), Traced(task.atol)), Traced(task.least_atol()));
    const std::size_t own = task.info.own_states();
    runtime::unit_vectors::tie_atol<Traced>(
        own, task.vectors(), task.level, [&](std::size_t i) { return allowed(window[i]); },
        runtime::unit_vectors::vectors_in(atol.data(), own));
    return atol;
}

void Variables::write_row(double kind, const Place<Traced>& place, const TracedVector& values) {
    while (row_.size() < row_heading + values.size()) {
        const std::size_t index = row_.size();
        attach(row_.emplace_back(), Space::Result, index);
    }
    std::ranges::copy(std::array{Traced(kind), place.high, place.low}, row_.begin());
    std::ranges::copy(values, row_.begin() + row_heading);
    ++rows_in_a_pass_;
}

}  // namespace odec::compiler::device
