// Equilibria, their branches and curves, cycles, the phase plane, and frozen states.
#include <nanobind/stl/complex.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "apps/python/module.hpp"
#include "odec/cycle.hpp"
#include "odec/plane.hpp"

namespace odec::python {
namespace {

using Varied = std::tuple<std::string, double, double, bool, std::size_t, double>;
using Bounds = std::map<std::string, std::pair<double, double>>;

SteadyOptions to_request(const Varied& varied) {
    const auto& [name, from, to, logarithmic, count, skip] = varied;
    return {name, from, to, logarithmic, count, skip};
}

Box to_box(const Bounds& bounds) {
    Box box;
    for (const auto& [name, ends] : bounds) box[name] = {ends.first, ends.second};
    return box;
}

nb::tuple to_table(Solution& found) {
    return nb::make_tuple(to_dict(found), found.columns, to_array(std::move(found.values)));
}

nb::tuple find_equilibria(const Model& model, const Varied& varied, bool all, const Bounds& box,
                          const nb::dict& settings) {
    Request request(settings);
    Equilibria found = request.run([&] {
        return all ? all_equilibria(model, to_request(varied), to_box(box), request.options())
                   : steady(model, to_request(varied), request.options());
    });
    return nb::make_tuple(to_table(found), found.points);
}

nb::tuple find_curves(const Model& model, const Varied& first, const Varied& second, bool all, const Bounds& box,
                      const nb::dict& settings) {
    Request request(settings);
    BifurcationCurves found = request.run([&] {
        return bifurcation_curves(model, {to_request(first), to_request(second), to_box(box), all}, request.options());
    });
    return nb::make_tuple(to_table(found), found.points, found.curves, found.numbers);
}

nb::tuple find_cycles(const Model& model, const Varied& varied, const std::string& period, bool backward,
                      std::size_t doublings, const nb::dict& settings) {
    Request request(settings);
    Cycles found =
        request.run([&] { return cycle(model, {to_request(varied), period, backward, doublings}, request.options()); });
    return nb::make_tuple(to_table(found), found.points, found.multipliers, to_table(found.orbit),
                          to_table(found.equilibria), found.equilibria.points);
}

nb::tuple find_plane(const Model& model, const std::string& x, const std::string& y, const Bounds& box,
                     const nb::dict& settings) {
    Request request(settings);
    PhasePlane found = request.run([&] { return phase_plane(model, {x, y, to_box(box)}, request.options()); });
    nb::list curves;
    for (PlaneCurve& curve : found.curves)
        curves.append(nb::make_tuple(curve.kind, to_array(std::move(curve.x)), to_array(std::move(curve.y))));
    std::vector<double> field;
    for (const PlaneArrow& arrow : found.field) field.insert(field.end(), {arrow.x, arrow.y, arrow.dx, arrow.dy});
    const Bounds shown{{x, {found.x.low, found.x.high}}, {y, {found.y.low, found.y.high}}};
    return nb::make_tuple(to_table(found), found.kinds, shown, curves, to_array(std::move(field)));
}

}  // namespace

void bind_steady(nb::module_& module) {
    module.def("steady", find_equilibria);
    module.def("bifurcation_curves", find_curves);
    module.def("cycle", find_cycles);
    module.def("plane", find_plane);
    module.def("freeze", freeze);
}

}  // namespace odec::python
