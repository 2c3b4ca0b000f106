// The curves of folds and of Hopf points in the plane of two parameters.
#include <fmt/format.h>

#include <algorithm>

#include "analysis/steady/codimension_two.hpp"
#include "analysis/steady/diagram.hpp"
#include "analysis/steady/normal_forms.hpp"
#include "analysis/steady/polyline.hpp"
#include "analysis/steady/table.hpp"
#include "compiler/text/unicode.hpp"

namespace odec {
namespace equilibria {
namespace {

struct Locus {
    Criticality kind;
    Polyline line;
};

std::string name_of(Criticality kind) { return kind == Criticality::Fold ? "fold" : "Hopf"; }

class LocusSet {
public:
    LocusSet(System& system, const CurveOptions& request, const Diagram& diagram)
        : system_(system), n_(system.n), request_(request), higher_(system) {
        Vector magnitudes = system.start(system.inputs.own_value).head(n_).cwiseAbs();
        for (const std::vector<Point>& branch : diagram.branches)
            magnitudes = magnitudes.cwiseMax(extents_of(branch).head(n_));
        // A branch may span many decades, and the states at a point should then speak for themselves.
        sizes_ = 0.01 * system.region.sizes_for(magnitudes);
    }

    /// From a fold or a Hopf point of the diagram.
    void start_at(const Point& point) {
        const Inputs& inputs = system_.inputs;
        const Criticality kind = point.kind == "fold" ? Criticality::Fold : Criticality::Hopf;
        CriticalSystem equations(system_, higher_, kind, sizes_);
        Vector u(equations.n + 1);
        u.head(n_ + 1) = point.u;
        if (kind == Criticality::Hopf) {
            const auto distance = [](const Mode& mode) { return mode.oscillates() ? std::abs(mode.growth) : HUGE_VAL; };
            u[n_ + 1] = std::norm(std::ranges::min(point.stability.modes, {}, distance).value);
        }
        u[equations.n] = inputs.second.own_value;
        if (follow(equations, u, equations.n)) return;
        warnings.push_back(
            fmt::format("no curve could be followed from the {} point at {}, which is degenerate or lies on a kink",
                        name_of(kind), place_of(u)));
    }

    /// A curve of the other kind passes through each Bogdanov–Takens point, or ends there.
    void start_at_double_zeros() {
        // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
        for (std::size_t k = 0; k < loci.size(); ++k) {
            const bool is_fold = loci[k].kind == Criticality::Fold;
            for (const Point& point : std::vector(loci[k].line.points)) {
                if (point.kind != bogdanov_takens) continue;
                CriticalSystem equations(system_, higher_, is_fold ? Criticality::Hopf : Criticality::Fold, sizes_);
                Vector u = Vector::Zero(equations.n + 1);
                u.head(n_ + 1) = point.u.head(n_ + 1);
                u[equations.n] = point.u[point.u.size() - 1];
                if (is_fold ? follow(equations, u, n_ + 1) : follow(equations, u, n_ + 1) || follow(equations, u, n_))
                    continue;
                warnings.push_back("no other curve could be followed from the Bogdanov-Takens point at " + place_of(u));
            }
        }
    }

    std::vector<Locus> loci;
    std::vector<std::string> warnings;

private:
    [[nodiscard]] std::string place_of(const Vector& u) const {
        return system_.inputs.place(u[n_]) + ", " + system_.inputs.second.place(u[u.size() - 1]);
    }

    Course course_of(CriticalSystem& equations) {
        const Inputs& inputs = system_.inputs;
        Course course = branch_course(system_, count_of(request_.second));
        course.noun = name_of(equations.kind) + " curve";
        course.range = inputs.second.range;
        course.bounds.push_back({n_, inputs.range.low(), inputs.range.high()});
        if (equations.kind == Criticality::Hopf) course.bounds.push_back({n_ + 1, 0, HUGE_VAL});
        course.name_of = [this, of_state = course.name_of](Index i) {
            return i < n_ ? of_state(i) : i == n_ ? compiler::in_quotes(system_.inputs.heading) : "the frequency";
        };
        course.place_of = [this](const Vector& u) { return place_of(u); };
        course.obstacle = [&](const Vector& u) { return system_.obstacle(equations.base_point(u)); };
        return course;
    }

    bool is_known(CriticalSystem& equations, const Point& point) {
        return std::ranges::any_of(loci, [&](const Locus& locus) {
            return locus.kind == equations.kind && locus.line.passes_through(equations, point);
        });
    }

    [[nodiscard]] Vector scales_at(const CriticalSystem& equations, const Vector& u) const {
        Vector scales = u.cwiseAbs();
        scales.head(n_) = equations.sizes_at(u);
        scales[n_] = system_.inputs.range.width_at(u[n_]);
        scales[equations.n] = equations.width_at(u[equations.n]);
        return scales;
    }

    /// Adds the curve through u, if it is new. It must cross the plane where the `fixed` element has its value.
    bool follow(CriticalSystem& equations, const Vector& u, Index fixed) {
        const Vector scales = scales_at(equations, u);
        const Vector normal = Vector::Unit(u.size(), fixed);
        equations.adapt_to(u);
        std::optional<Point> start = correct(equations, u, normal, scales);
        if (!start || std::abs(start->u[n_] - u[n_]) > 1e-6 * scales[n_]) return false;
        start->u[fixed] = u[fixed];
        if (equations.kind == Criticality::Hopf && equations.kappa(u) == 0) {
            // All else may be 0 there too, and then nothing would size the first step.
            const double length = relative(start->tangent, scales).maxCoeff();
            start = correct(equations, start->u + 1e-4 / length * start->tangent, normal, scales);
            if (!start) return false;
        }
        if (is_known(equations, *start)) return true;
        start->stability = equations.stability(start->u, false);
        equations.adapt_to(start->u);
        const Course course = course_of(equations);
        Branch curve = trace_from(equations, course, *start, Reentry::On);
        bool is_new = false;
        for (std::vector<Point>& piece : pieces_of(std::move(curve.points), course.range)) {
            if (piece.size() < 2 || is_known(equations, piece[piece.size() / 2])) continue;
            MarkedCurve marked = with_special_points(equations, std::move(piece), count_of(request_.first));
            loci.push_back({equations.kind, Polyline(std::move(marked.points))});
            if (marked.doubt)
                warnings.push_back(fmt::format("near {}, rounding hides whether the {} has special points",
                                               place_of(*marked.doubt), course.noun));
            is_new = true;
        }
        if (is_new || course.range.contains(u[equations.n]))
            std::ranges::move(curve.warnings, std::back_inserter(warnings));
        return true;
    }

    /// Between two points at one end of the range, the curve lay outside it.
    static std::vector<std::vector<Point>> pieces_of(std::vector<Point> points, const Range& range) {
        std::vector<std::vector<Point>> pieces;
        double before = undefined;
        for (Point& point : points) {
            const double q = point.u[point.u.size() - 1];
            if (pieces.empty() || (q == before && (q == range.from || q == range.to))) pieces.emplace_back();
            pieces.back().push_back(std::move(point));
            before = q;
        }
        return pieces;
    }

    System& system_;
    const Index n_;
    const CurveOptions& request_;
    HigherDerivatives higher_;
    Vector sizes_;
};

void follow_all(LocusSet& set, const System& system, const Diagram& diagram, bool switches) {
    std::vector<std::string> crossings;
    for (const std::vector<Point>& branch : diagram.branches) {
        for (const Point& point : branch) {
            if (point.kind == "fold" || point.kind == "hopf") set.start_at(point);
            const std::string place = system.inputs.place(point.u[system.n]);
            if (point.kind == "branch" && crossings.empty()) crossings.push_back(place);
        }
    }
    if (switches) set.start_at_double_zeros();
    if (!crossings.empty())
        set.warnings.push_back("branch points, such as that at " + crossings[0] +
                               ", are not followed in two parameters");
}

void find_curves(const Model& model, const CurveOptions& request, const Options& options, BifurcationCurves& table) {
    if (request.first.vary.empty() || request.second.vary.empty()) throw Error("the curves need two names to vary");
    System system(model, checked(request.first), options, request.box, checked(request.second));
    const Inputs& inputs = system.inputs;
    if (system.model().is_map) throw Error("a map's bifurcations are followed in one parameter only");
    require_effect(system, inputs);
    require_effect(system, inputs.second);
    const Diagram diagram = all_branches(system, count_of(request.first), request.first.skip);
    LocusSet set(system, request, diagram);
    try {
        follow_all(set, system, diagram, request.all);
    } catch (const Interruption&) {
        if (set.loci.empty()) throw;
    }

    table.columns = columns_of(model, {inputs.heading, inputs.second.heading}, {}, {"curve", "point"});
    const std::string own = inputs.second.place(inputs.second.own_value);
    for (const std::string& warning : diagram.warnings) table.warnings.push_back("at " + own + ", " + warning);
    std::ranges::move(set.warnings, std::back_inserter(table.warnings));
    for (std::size_t k = 0; k < set.loci.size(); ++k) {
        Locus& locus = set.loci[k];
        const std::size_t count = std::max(count_of(request.first), count_of(request.second));
        for (const Point& point : thinned(std::move(locus.line.points), inputs.second.range, count)) {
            const double q = point.u[point.u.size() - 1];
            system.set_second(q);
            for (const double value : {point.u[system.n], q}) add_cell(table, value);
            add_values(system, point.u.head(system.n + 1), table);
            table.points.emplace_back(point.kind);
            table.curves.emplace_back(locus.kind == Criticality::Fold ? "fold" : "hopf");
            table.numbers.push_back(k + 1);
        }
    }
    if (diagram.branches.empty()) {
        fail(table, "with " + own + ", " + diagram.failure);
    } else if (set.loci.empty()) {
        fail(table,
             fmt::format(
                 "at {}, no fold or Hopf point along {} leads to a curve in the ranges; set {} to a value that has one",
                 own, inputs.heading, inputs.second.heading));
    }
    close_table(system, table);
}

}  // namespace
}  // namespace equilibria

BifurcationCurves bifurcation_curves(const Model& model, const CurveOptions& request, const Options& options) {
    BifurcationCurves table;
    equilibria::supervise(options, table, [&] { equilibria::find_curves(model, request, options, table); });
    return table;
}

}  // namespace odec
