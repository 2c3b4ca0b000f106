// What a picture shows. gnuplot draws it.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace odec::lab {

struct Point {
    double x = 0;
    double y = 0;
    double z = 0;
};

/// Breaks a line in two.
inline constexpr Point gap{std::numeric_limits<double>::quiet_NaN()};

struct Range {
    double low = 0;
    double high = 0;
};

struct Axis {
    std::string label;
    bool log = false;
    std::optional<Range> range;  ///< Otherwise the data decide.
    bool binary = false;         ///< A log axis with ticks at the powers of two.
    bool centred = false;        ///< A scale of colour that is white at 0, and reaches equally far on both sides.
};

/// The points of a Filled series go round an area, which is tinted. Those of Arrows are a tail and a head in turn.
enum class Style : std::uint8_t { Line, Marked, Guide, Dots, Rings, Filled, Dashed, Marks, HollowMarks, Arrows };

enum class Shape : std::uint8_t { Circle, Square, Triangle, Diamond };

/// Points that an axis cannot show, such as 0 on a log scale, are gaps. Collect long series with a Trace.
struct Series {
    std::string label;  ///< Empty for no entry in the legend.
    Style style = Style::Line;
    std::vector<Point> points;
    std::optional<std::size_t> colour;  ///< By default its place in the figure.
    std::optional<double>
        level;          ///< In place of a colour: its value on the figure's z axis, which is a scale of colour.
    double weight = 1;  ///< Multiplies the width of a line, or the size of a mark or an arrow's head.
    std::optional<Shape> shape;  ///< Of marks. By default it goes with the colour.
};

/// Values at points evenly spaced along the figure's axes, so geometrically along a log axis. NaN is left blank.
struct Grid {
    Range x;  ///< The first and the last column.
    Range y;
    std::size_t columns = 0;
    std::size_t rows = 0;
    std::vector<double> values;  ///< Row after row.
};

struct Figure {
    std::string title;
    Axis x;
    Axis y;
    Axis z;  ///< The height in space, or the colour scale of a heat map.
    bool in_space = false;
    bool equal_scales = false;
    bool has_grid = true;
    std::vector<Series> series;
    std::optional<Grid> heat_map;
    /// Shade number i tints its non-zero cells with colour number i. All have the same shape.
    std::vector<Grid> shades;
};

enum class Format : std::uint8_t { Svg, Png, Pdf };

/// By the extension. Throws odec::Error.
Format format_of(std::string_view path);

/// gnuplot is missing or failed, or there is nothing to draw.
struct PlotError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// Whether the axis has a place for the value.
inline bool shows(const Axis& axis, double value) {
    // gnuplot's own arithmetic overflows near the ends of the doubles.
    constexpr double largest = 1e300;
    return std::abs(value) < largest && (!axis.log || value > 1 / largest);
}

/// A range for the axis that holds both ends, in either order, with room for marks. Nothing if it cannot show them.
std::optional<Range> with_margin(const Axis& axis, Range ends);

/// Where the value lies on the axis, but for a shift and a factor.
inline double along(const Axis& axis, double value) { return axis.log ? std::log(value) : value; }

inline bool shows(const Figure& figure, const Point& point) {
    return shows(figure.x, point.x) && shows(figure.y, point.y) && (!figure.in_space || shows(figure.z, point.z));
}

enum class Arrangement : std::uint8_t {
    SideBySide,  ///< In rows of up to three.
    Stacked,     ///< One above another, over one x axis, with the title of the first.
};

/// In pixels, of which a PDF has 120 to the inch.
struct Size {
    int width = 0;
    int height = 0;
};

struct Page {
    Format format = Format::Svg;
    Arrangement arrangement = Arrangement::SideBySide;
    std::optional<Size> size;          ///< Otherwise the figures decide.
    std::optional<std::string> title;  ///< Above figures that are side by side, or else in place of their own.
};

/// The bytes of a picture of the figures.
std::string render(std::span<const Figure> figures, const Page& page);

}  // namespace odec::lab
