#include "odec/plane.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "analysis/plane/framing.hpp"
#include "analysis/plane/limit_cycles.hpp"
#include "analysis/plane/nullclines.hpp"
#include "analysis/steady/supervision.hpp"
#include "analysis/steady/survey.hpp"
#include "analysis/steady/table.hpp"
#include "api/access.hpp"
#include "compiler/text/unicode.hpp"

namespace odec {
namespace plane {
namespace {

using equilibria::Mode;
using equilibria::Point;

constexpr std::ptrdiff_t most_saddles = 100;

/// The places of x and y among the states. Throws odec::Error for a model that has no plane.
std::array<Index, 2> axes_of(const Model& model, const PlaneOptions& request) {
    constexpr std::size_t most_named = 4;
    const detail::Program& program = detail::Access::program(model);
    if (program.outline().is_map) throw Error("a map has no field to draw; a run with a phase picture shows its orbit");
    std::vector<std::size_t> axes = detail::states_named(program, request.x);
    std::ranges::copy(detail::states_named(program, request.y), std::back_inserter(axes));
    if (axes.size() != 2 || axes[0] == axes[1]) throw Error("a plane needs two different states");
    if (program.outline().unknowns > 0)
        throw Error("a model with constraints has no plane; write its unknowns as formulas");
    std::vector<std::string> others;
    for (std::size_t i = 0; i < model.states().size() && others.size() <= most_named; ++i) {
        if (i != axes[0] && i != axes[1]) others.push_back(others.size() < most_named ? model.states()[i] : "...");
    }
    if (!others.empty()) {
        throw Error(fmt::format(
            "the model has {} states, and a plane has two; hold the others fixed, by --freeze {} or freeze()",
            model.states().size(), fmt::join(others, ",")));
    }
    return {static_cast<Index>(axes[0]), static_cast<Index>(axes[1])};
}

std::string_view kind_of(const equilibria::Stability& stability) {
    if (stability.modes.size() != 2 || !stability.is_defined()) return "";
    const Mode& first = stability.modes[0];
    const Mode& second = stability.modes[1];
    const auto is_neutral = [](const Mode& mode) { return !mode.grows() && !mode.decays(); };
    // Rounding splits a double eigenvalue by its square root.
    if (first.oscillates() && second.oscillates() && std::abs(first.value.imag()) > 1e-7 * std::abs(first.value))
        return is_neutral(first) ? "centre" : "focus";
    if (is_neutral(first) || is_neutral(second)) return "";
    return first.grows() == second.grows() ? "node" : "saddle";
}

/// On a switch or a kink, the Jacobian speaks for one side at best.
bool is_smooth_at(System& system, const Spot& spot, const View& view) {
    const equilibria::Sparse jacobian = system.jacobian(point_of(spot));
    return std::ranges::all_of(std::array{Spot(1, 0.6), Spot(-0.6, 1), Spot(-1, -0.6), Spot(0.6, -1)},
                               [&](const Spot& way) {
                                   const Vector offset = 1e-10 * way * view.widths();
                                   equilibria::Residual rest = system.residual(point_of(spot + offset.array()));
                                   rest.value -= jacobian * offset;
                                   rest.rounding = 4 * rest.rounding + 1e-3 * jacobian.cwiseAbs() * offset.cwiseAbs();
                                   return rest.vanishes();
                               });
}

/// The method and the tolerances are meant for the run, and may not suit a long one.
Options for_equilibria(const Options& options) { return {.from = options.from, .set = options.set}; }

/// A model with noise cannot run backward, even at a strength of 0. Throws odec::Error for any other strength.
Model without_noise(const Model& model, const Options& options) {
    if (detail::Access::program(model).outline().noises.empty()) return model;
    const System refuses_noise(model, {}, for_equilibria(options));
    return detail::Access::changed(model, [](compiler::CheckedModel& quiet) {
        quiet.noises.clear();
        compiler::rewrite_formulas(quiet.formulas(), [&](const compiler::Nodes& formulas) {
            return quiet.graph.substitute(formulas, [](compiler::Space space, std::size_t) {
                return space == compiler::Space::Extra ? compiler::Graph::zero : compiler::no_node;
            });
        });
    });
}

class Portrait {
public:
    Portrait(const Model& model, const PlaneOptions& request, const Options& options)
        : axes_(axes_of(model, request)),
          model_(without_noise(model, options)),
          system_(model_, {}, for_equilibria(options), request.box),
          run_(path_of_run(model_, options)),
          survey_(equilibria::survey_equilibria(system_, 0)) {
        for (const Point& point : survey_.points) spots_.emplace_back(point.u.head(2));
        view_ = core_view(system_, run_, spots_, survey_.is_endless);
        for (Point& point : survey_.points)
            point.kind = is_smooth_at(system_, point.u.head(2), view_) ? kind_of(point.stability) : "";
        frame();
    }

    void fill(PhasePlane& plane) {
        constexpr int cells = 240;
        const auto add = [&](std::string kind, const Line& line) {
            if (line.size() < 2) return;
            PlaneCurve& curve = plane.curves.emplace_back(PlaneCurve{std::move(kind)});
            for (const Spot& spot : simplified(line, view_)) {
                curve.x.push_back(spot[axes_[0]]);
                curve.y.push_back(spot[axes_[1]]);
            }
        };
        const auto zeros = nullclines(system_, view_, cells);
        for (const Line& line : zeros.at(axes_[0])) add("x-nullcline", line);
        for (const Line& line : zeros.at(axes_[1])) add("y-nullcline", line);
        for (Manifold& manifold : manifolds()) {
            if (manifold.is_stable) std::ranges::reverse(manifold.line);
            add(manifold.is_stable ? "stable-manifold" : "unstable-manifold", manifold.line);
        }
        for (const LimitCycle& cycle : cycles_.cycles) {
            for (const Line& piece : cycle.pieces) add(cycle.is_stable ? "stable-cycle" : "unstable-cycle", piece);
        }
        for (const Line& piece : run_.pieces) add("run", piece);
        plane.x = {view_.low[axes_[0]], view_.high[axes_[0]]};
        plane.y = {view_.low[axes_[1]], view_.high[axes_[1]]};
        add_field(plane);
        add_equilibria(plane);
    }

private:
    std::vector<Manifold> manifolds() {
        std::vector<Manifold> all;
        for (std::size_t k = 0; k < spots_.size() && std::ssize(all) < 4 * most_saddles; ++k) {
            if (survey_.points[k].kind != "saddle" || !view_.contains(spots_[k])) continue;
            std::ranges::move(manifolds_of(system_, survey_.points[k], view_, spots_), std::back_inserter(all));
        }
        return all;
    }

    void frame() {
        View content = view_;
        const std::vector<Manifold> halves = manifolds();
        for (const Manifold& manifold : halves) {
            if (manifold.destination && view_.contains(*manifold.destination)) content.include(manifold.line);
        }
        cycles_ = limit_cycles(model_, system_, view_, survey_.points, halves);
        for (const LimitCycle& cycle : cycles_.cycles) content.include(Line{cycle.bounds.low, cycle.bounds.high});
        if (cycles_.cycles.empty() &&
            std::ranges::count_if(spots_, [&](const Spot& spot) { return view_.contains(spot); }) < 2)
            content.include(knees_near(system_, content));
        view_ = final_view(system_, content);
    }

    void add_field(PhasePlane& plane) {
        constexpr int side = 20;
        for (int row = 0; row < side; ++row) {
            for (int column = 0; column < side; ++column) {
                const Spot spot = view_.at(Spot(column + 0.5, row + 0.5) / side);
                const Spot rates = rates_at(system_, spot);
                if (rates.allFinite())
                    plane.field.push_back({spot[axes_[0]], spot[axes_[1]], rates[axes_[0]], rates[axes_[1]]});
            }
        }
    }

    void add_equilibria(PhasePlane& plane) {
        Equilibria table;
        std::size_t hidden = 0;
        for (std::size_t k = 0; k < spots_.size(); ++k) {
            const bool is_shown = view_.widened(1e-9).contains(spots_[k]);
            if (!is_shown && survey_.is_endless) continue;
            if (!is_shown) ++hidden;
            plane.kinds.emplace_back(std::exchange(survey_.points[k].kind, {}));
            add_row(system_, survey_.points[k], table);
        }
        plane.values = std::move(table.values);
        plane.columns = equilibria::columns_of(model_, {}, equilibria::verdict_columns(), {"kind"});
        close_table(system_, plane);
        std::vector<std::string>& warnings = plane.warnings;
        std::ranges::copy_if(run_.warnings, std::back_inserter(warnings),
                             [&](const std::string& warning) { return std::ranges::count(warnings, warning) == 0; });
        std::ranges::move(cycles_.warnings, std::back_inserter(warnings));
        if (survey_.is_endless && !system_.region.is_everywhere()) warnings.push_back(equilibria::endless_warning());
        if (std::ranges::count(plane.kinds, "saddle") > most_saddles)
            warnings.push_back(fmt::format("only the first {} saddles have their manifolds", most_saddles));
        if (hidden > 0)
            warnings.push_back(
                fmt::format("the picture leaves out {} of the equilibria, which a box can bring in", hidden));
        if (survey_.has_continuum || system_.has_totals()) {
            warnings.emplace_back(
                "the equilibria form a curve, where the nullclines coincide, and one row stands for it");
        } else if (std::ranges::count(plane.kinds, "") > 0) {
            warnings.emplace_back(
                "an equilibrium has no kind, since an eigenvalue is 0 or the field is not smooth there");
        }
    }

    std::array<Index, 2> axes_;
    Model model_;
    System system_;
    RunPath run_;
    equilibria::Survey survey_;
    Line spots_;  // Of the equilibria.
    View view_;
    CycleSearch cycles_;
};

}  // namespace
}  // namespace plane

PhasePlane phase_plane(const Model& model, const PlaneOptions& request, const Options& options) {
    PhasePlane result;
    equilibria::supervise(options, result, [&] {
        PhasePlane whole;
        plane::Portrait(model, request, options).fill(whole);
        result = std::move(whole);
    });
    return result;
}

}  // namespace odec
