#include "apps/cli/plane_picture.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace odec::cli {
namespace {

enum Colour : std::uint8_t { Blue, Vermilion, Green, Pink, Orange, Sky, Black, Purple, Brown, Grey };

/// Lengths are measured as they look, in shares of the picture's height.
class Canvas {
public:
    explicit Canvas(const PhasePlane& plane) : x_(plane.x), y_(plane.y) {}

    [[nodiscard]] double length(double dx, double dy) const {
        constexpr double usual_aspect = 1.25;
        return std::hypot(usual_aspect * dx / (x_.high - x_.low), dy / (y_.high - y_.low));
    }
    /// The margin is a share of the sides.
    [[nodiscard]] bool shows(double x, double y, double margin = 0) const {
        const auto holds = [&](const Interval& side, double value) {
            const double share = (value - side.low) / (side.high - side.low);
            return share >= margin && share <= 1 - margin;
        };
        return holds(x_, x) && holds(y_, y);
    }

    /// All have one length, since rates often differ by many decades.
    void add_arrow(lab::Series& series, const PlaneArrow& arrow, double size) const {
        const double factor = size / 2 / length(arrow.dx, arrow.dy);
        if (!std::isfinite(factor)) return;
        for (const double side : {-factor, factor})
            series.points.push_back({arrow.x + side * arrow.dx, arrow.y + side * arrow.dy});
    }

    /// It lies half way along the part that is shown, or sooner on a long one, counted from the start or from the end.
    void add_head(lab::Series& series, const PlaneCurve& curve, bool is_from_end) const {
        std::vector<std::pair<double, std::size_t>> reached;
        double total = 0;
        for (std::size_t step = 1; step < curve.x.size(); ++step) {
            const std::size_t k = is_from_end ? curve.x.size() - step : step;
            if (!shows(curve.x[k], curve.y[k], 0.02)) continue;
            total += length(curve.x[k] - curve.x[k - 1], curve.y[k] - curve.y[k - 1]);
            reached.emplace_back(total, k);
        }
        if (total < 0.06) return;
        const std::size_t k =
            std::ranges::lower_bound(reached, std::pair(std::min(total / 2, 0.3), std::size_t{0}))->second;
        add_arrow(series, {curve.x[k], curve.y[k], curve.x[k] - curve.x[k - 1], curve.y[k] - curve.y[k - 1]}, 0.02);
    }

private:
    Interval x_, y_;
};

struct Pen {
    std::string_view kind;
    std::string label;
    Colour colour;
    double weight;
    lab::Style style = lab::Style::Line;
};

void add_curves(lab::Figure& figure, const PhasePlane& plane, const Pen& pen) {
    lab::Series lines{.label = pen.label, .style = pen.style, .colour = pen.colour, .weight = pen.weight};
    lab::Series heads{.style = lab::Style::Arrows, .colour = pen.colour, .weight = 2};
    for (const PlaneCurve& curve : plane.curves) {
        if (curve.kind != pen.kind) continue;
        lines.points.push_back(lab::gap);
        for (std::size_t k = 0; k < curve.x.size(); ++k) lines.points.push_back({curve.x[k], curve.y[k]});
        if (!pen.kind.ends_with("nullcline")) Canvas(plane).add_head(heads, curve, pen.kind == "stable-manifold");
    }
    figure.series.insert(figure.series.end(), {std::move(lines), std::move(heads)});
}

/// The shape tells the kind, and what attracts is filled.
void add_equilibria(lab::Figure& figure, const PhasePlane& plane, std::size_t x_column, std::size_t y_column) {
    constexpr std::array<std::pair<std::string_view, lab::Shape>, 5> shapes{{{"node", lab::Shape::Circle},
                                                                             {"focus", lab::Shape::Diamond},
                                                                             {"saddle", lab::Shape::Square},
                                                                             {"centre", lab::Shape::Circle},
                                                                             {"", lab::Shape::Triangle}}};
    for (const auto& [kind, shape] : shapes) {
        for (const bool is_stable : {true, false}) {
            const bool has_two_sorts = kind == "node" || kind == "focus";
            const std::string sort = !has_two_sorts ? "" : is_stable ? "stable " : "unstable ";
            lab::Series marks{.label = kind.empty() ? "degenerate" : sort + std::string(kind),
                              .style = is_stable ? lab::Style::Marks : lab::Style::HollowMarks,
                              .colour = kind == "centre" ? Blue : Black,
                              .weight = shape == lab::Shape::Diamond ? 1.8 : 1.4,
                              .shape = shape};
            for (std::size_t k = 0; k < plane.size(); ++k) {
                const std::span<const double> row = plane.row(k);
                if (plane.kinds[k] == kind && (row[row.size() - 3] != 0) == is_stable &&
                    Canvas(plane).shows(row[x_column], row[y_column]))
                    marks.points.push_back({row[x_column], row[y_column]});
            }
            figure.series.push_back(std::move(marks));
        }
    }
}

}  // namespace

void add_plane(lab::Figure& figure, const PhasePlane& plane, std::size_t x_column, std::size_t y_column) {
    figure.x.range = {plane.x.low, plane.x.high};
    figure.y.range = {plane.y.low, plane.y.high};
    figure.has_grid = false;
    lab::Series field{.style = lab::Style::Arrows, .colour = Grey, .weight = 0.8};
    for (const PlaneArrow& arrow : plane.field) Canvas(plane).add_arrow(field, arrow, 0.028);
    figure.series.push_back(std::move(field));
    const std::array<Pen, 7> pens{{{"x-nullcline", plane.columns[x_column] + " nullcline", Orange, 1.6},
                                   {"y-nullcline", plane.columns[y_column] + " nullcline", Green, 1.6},
                                   {"run", "run", Sky, 1.1},
                                   {"stable-manifold", "stable manifold", Blue, 1.2},
                                   {"unstable-manifold", "unstable manifold", Vermilion, 1.2},
                                   {"stable-cycle", "stable cycle", Black, 1.7},
                                   {"unstable-cycle", "unstable cycle", Black, 1.3, lab::Style::Dashed}}};
    for (const Pen& pen : pens) add_curves(figure, plane, pen);
    const auto run = std::ranges::find(plane.curves, "run", &PlaneCurve::kind);
    if (run != plane.curves.end())
        figure.series.push_back({.style = lab::Style::Marks,
                                 .points = {{run->x[0], run->y[0]}},
                                 .colour = Sky,
                                 .weight = 0.9,
                                 .shape = lab::Shape::Circle});
    add_equilibria(figure, plane, x_column, y_column);
}

}  // namespace odec::cli
