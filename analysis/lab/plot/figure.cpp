// Turns figures into a gnuplot script.
#include "analysis/lab/plot/figure.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <utility>

#include "analysis/lab/plot/gnuplot.hpp"
#include "odec/errors.hpp"

namespace odec::lab {
namespace {

// After Okabe and Ito's colours, which stay apart for colour-blind readers.
constexpr std::array<unsigned, 10> colours{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00,
                                           0x56b4e9, 0x000000, 0x7b3294, 0x8c510a, 0x808080};
constexpr std::array marks{7, 5, 9, 13, 11, 6, 4, 8};
constexpr std::size_t max_legend_letters = 28;
constexpr std::size_t max_title_letters = 200;
// Round the data, as a share of their range.
constexpr double usual_margin = 0.04;

constexpr const char* common_settings = R"(set encoding utf8
set border linecolor rgb '#404040'
set tics textcolor rgb 'black' scale 0.6
set key noenhanced Left reverse samplen 2
set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')
)";

// In pixels.
constexpr int single_width = 960;

std::string terminal(Format format, Size size) {
    const auto [width, height] = size;
    switch (format) {
        case Format::Svg:
            return fmt::format("svg size {},{} dynamic font 'sans-serif,15' background 'white'", width, height);
        case Format::Png: return fmt::format("pngcairo size {},{} font 'sans,12' rounded", width, height);
        case Format::Pdf: break;
    }
    return fmt::format("pdfcairo size {}in,{}in font 'sans,15' rounded", width / 120.0, height / 120.0);
}

void include(std::optional<Range>& range, double value) {
    range = range ? Range{std::min(range->low, value), std::max(range->high, value)} : Range{value, value};
}

/// The range with a margin, as a share of its length. gnuplot refuses a range of length 0.
Range widened(const Axis& axis, Range range, double margin) {
    if (axis.log) {
        const Range exponents = widened({}, {std::log(range.low), std::log(range.high)}, margin);
        if (range.high < range.low * 1.000001 && range.low < range.high * 1.000001)
            return {range.low / 2, range.high * 2};
        return {std::exp(exponents.low), std::exp(exponents.high)};
    }
    const double length = range.high - range.low;
    const bool flat = std::abs(length) <= 1e-13 * std::abs(range.high) + 1e-300;
    const double extra = !flat ? margin * length : std::abs(range.high) < 1e-290 ? 1 : std::abs(range.high) / 10;
    return {range.low - extra, range.high + extra};
}

/// Cells reach half a spacing past the outer points.
Range cell_edges(const Axis& axis, Range points, std::size_t count) {
    return widened(axis, points, 0.5 / static_cast<double>(std::max<std::size_t>(count, 2) - 1));
}

/// The place of a figure in a stack, in shares of the picture.
struct Slot {
    Range across, up;
    bool is_first = false;
    bool is_last = false;
    std::optional<Range> x;  ///< That of the whole stack.
};

class Panel {
public:
    Panel(const Figure& figure, std::string& script, std::optional<Slot> slot = {})
        : figure_(figure), script_(script), slot_(slot) {}

    void write(const std::optional<std::string>& other_title = {}) {
        script_ += common_settings;
        if (const std::string title = other_title.value_or(figure_.title); !title.empty())
            line("set title {} noenhanced", gnuplot_string(title, max_title_letters));
        if (figure_.heat_map) heat_map(*figure_.heat_map);
        if (!figure_.shades.empty()) shades();
        for (std::size_t i = 0; i < figure_.series.size(); ++i) series(i);
        if (layers_.empty()) {
            const bool log = figure_.x.log || figure_.y.log || figure_.z.log;
            throw PlotError(log ? "there is no point to draw; a log scale shows only positive values"
                                : "there is no point to draw");
        }
        layout();
        if (slot_) fit_into(*slot_);
        // gnuplot 6.0.5 cuts a line at 2,047 characters, but takes any number of continued ones.
        line("{} {}", figure_.in_space ? "splot" : "plot", fmt::join(layers_, ", \\\n"));
        line("reset");
    }

    /// Ask after write().
    [[nodiscard]] Range x_range() const { return x_range_; }

private:
    template <class... Arguments>
    void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
        script_ += fmt::format(format, std::forward<Arguments>(arguments)...) + '\n';
    }

    static Range range_of(const Axis& axis, const std::optional<Range>& data, double margin) {
        return axis.range.value_or(widened(axis, data.value_or(Range{1, 1}), margin));
    }

    void axis(std::string_view name, const Axis& axis, Range range) {
        line("set {}label {} noenhanced", name, gnuplot_string(axis.label));
        line("set {}range [{:.17e}:{:.17e}]", name, range.low, range.high);
        if (!axis.log) {
            // Ticks on a narrow range far from 0 differ only in late digits.
            const double size = std::max(std::abs(range.low), std::abs(range.high));
            return line("set format {} '%.{}g'", name, std::abs(range.high - range.low) < 1e-4 * size ? 15 : 6);
        }
        if (axis.binary) return line("set logscale {} 2", name);
        line("set logscale {}", name);
        if (std::abs(std::log10(range.high) - std::log10(range.low)) > 2) {
            line("set format {} '10^{{%T}}'", name);
        } else {
            ticks_within_decades(name, range);
        }
    }

    /// gnuplot labels only the powers of ten, of which a short log axis may have none.
    void ticks_within_decades(std::string_view name, Range range) {
        const auto [low, high] = std::minmax(range.low, range.high);
        std::vector<std::string> ticks;
        if (high < 10 * low) {
            const double unit = std::pow(10, std::floor(std::log10((high - low) / 2)));
            const double stride = unit * (high - low > 8 * unit ? 2 : 1);
            const double first = std::ceil(low / stride);
            for (int i = 0; (first + i) * stride <= high; ++i)
                ticks.push_back(fmt::format("{:e}", (first + i) * stride));
        } else {
            for (int power = static_cast<int>(std::floor(std::log10(low))); power <= std::log10(high); ++power) {
                for (const int digit : {1, 2, 5}) ticks.push_back(fmt::format("{:e}", digit * std::pow(10, power)));
            }
        }
        line("set {}tics ({})", name, fmt::join(ticks, ", "));
    }

    void layout() {
        const bool tight = figure_.in_space || figure_.heat_map;
        x_range_ = slot_ && slot_->x ? *slot_->x : range_of(figure_.x, x_, tight || spans_x_ ? 0 : usual_margin);
        axis("x", figure_.x, x_range_);
        axis("y", figure_.y, range_of(figure_.y, y_, tight ? 0 : usual_margin));
        if (figure_.z.centred && !figure_.z.log && z_) {
            const double reach = std::max(-z_->low, z_->high);
            z_ = Range{-reach, reach};
            line("set palette defined (0 '#08306b', 1 '#4292c6', 2 '#f2f2f2', 3 '#e6550d', 4 '#67000d')");
        }
        if (tight || z_) axis(figure_.in_space ? "z" : "cb", figure_.z, range_of(figure_.z, z_, 0));
        if (figure_.in_space) {
            line("set view 60, 30, 1.05, 1.2; set xyplane 0; set key top right; set xtics offset 0,-0.4");
            line("set ytics offset 1,-0.2; set zlabel rotate parallel");
        } else {
            line("set key outside right top; set tics nomirror out");
        }
        if (!figure_.heat_map && figure_.has_grid)
            line("set grid {} linetype 1 linecolor rgb '#d8000000'", figure_.shades.empty() ? "back" : "front");
        if (figure_.equal_scales) line("set size ratio -1");
    }

    void fit_into(const Slot& slot) {
        line("set lmargin at screen {:f}; set rmargin at screen {:f}", slot.across.low, slot.across.high);
        line("set bmargin at screen {:f}; set tmargin at screen {:f}", slot.up.low, slot.up.high);
        line("set key at graph 1.01, graph 1 left top maxrows 100; set cblabel offset 1.5");
        if (!slot.is_first) line("unset title");
        if (!slot.is_last) line("unset xlabel; set format x ''");
    }

    /// Images go on the second pair of axes, which count cells, because gnuplot cannot put one on a log scale.
    void place(const Grid& grid) {
        x_ = cell_edges(figure_.x, grid.x, grid.columns);
        y_ = cell_edges(figure_.y, grid.y, grid.rows);
        const auto [columns, rows] = image_size(grid);
        line("set x2range [-0.5:{}.5]; set y2range [-0.5:{}.5]", columns - 1, rows - 1);
    }

    /// Viewers blur a small image when they enlarge it, so cells are repeated.
    static std::array<std::size_t, 2> image_size(const Grid& grid) {
        const auto enlarged = [](std::size_t count) { return count * (1 + 300 / count); };
        return {enlarged(grid.columns), enlarged(grid.rows)};
    }

    template <class Cell>
    void image_data(const Grid& grid, const Cell& cell) {
        place(grid);
        line("$image << END");
        const auto [columns, rows] = image_size(grid);
        for (std::size_t row = 0; row < rows; ++row) {
            for (std::size_t column = 0; column < columns; ++column) {
                script_ += cell(row * grid.rows / rows * grid.columns + column * grid.columns / columns);
                script_ += column + 1 < columns ? ' ' : '\n';
            }
        }
        line("END");
    }

    void heat_map(const Grid& grid) {
        for (const double value : grid.values) {
            if (shows(figure_.z, value)) include(z_, value);
        }
        if (!z_) return;
        // gnuplot reads a matrix in single precision, so it gets shares of the colour scale.
        const double low = along(figure_.z, z_->low);
        const double length = along(figure_.z, z_->high) - low;
        image_data(grid, [&](std::size_t i) -> std::string {
            if (!shows(figure_.z, grid.values[i])) return "NaN";
            return fmt::format(FMT_COMPILE("{:.4f}"),
                               length > 0 ? (along(figure_.z, grid.values[i]) - low) / length : 0);
        });
        layers_.push_back(fmt::format("$image matrix using 1:2:({}({:.17e} + $3*{:.17e})) axes x2y2 with image notitle",
                                      figure_.z.log ? "exp" : "", low, length));
    }

    void shades() {
        const double opacity = 0.25 / std::pow(figure_.shades.size(), 0.7);
        image_data(figure_.shades[0], [&](std::size_t i) {
            unsigned mixed = 0;
            for (const unsigned shift : {16U, 8U, 0U}) {
                double level = 255;
                for (std::size_t s = 0; s < figure_.shades.size(); ++s) {
                    const unsigned own = colours.at(s % colours.size()) >> shift & 0xffU;
                    if (figure_.shades[s].values[i] != 0) level += opacity * (own - level);
                }
                mixed |= static_cast<unsigned>(level) << shift;
            }
            return fmt::to_string(mixed);
        });
        layers_.emplace_back(
            "$image matrix using 1:2:(int($3)>>16):(int($3)>>8&255):(int($3)&255) axes x2y2 with rgbimage notitle");
    }

    void series(std::size_t index) {
        const Series& series = figure_.series[index];
        const auto shown = [&](const Point& point) { return shows(figure_, point); };
        const auto count = std::ranges::count_if(series.points, shown);
        if (count == 0 && figure_.shades.empty()) return;
        line("$series{} << END", index);
        bool in_line = false;
        for (const Point& point : series.points) {
            // One blank line would make a mesh of equally long pieces in space.
            if (std::exchange(in_line, shown(point)) && !in_line) script_ += "\n\n";
            if (!in_line) continue;
            if (series.style != Style::Guide) include(x_, point.x);
            include(y_, point.y);
            if (figure_.in_space) include(z_, point.z);
            const bool is_tail = series.style == Style::Arrows && (&point - series.points.data()) % 2 == 0;
            script_ += fmt::format(FMT_COMPILE("{} {} {}{}"), point.x, point.y, figure_.in_space ? point.z : 0,
                                   is_tail ? ' ' : '\n');
        }
        line("END");
        const bool ordered = std::ranges::is_sorted(series.points, {}, &Point::x);
        spans_x_ = spans_x_ && (series.style == Style::Filled || (series.style == Style::Line && ordered));

        const std::size_t colour = series.level ? 0 : series.colour.value_or(index);
        const bool has_marks =
            series.style == Style::Rings || series.style == Style::Marks || series.style == Style::HollowMarks;
        const Style style = count == 1 && !has_marks ? Style::Marked : series.style;
        const char* const further = style == Style::Arrows ? ":($4-$1):($5-$2)" : figure_.in_space ? ":3" : "";
        const std::string source = count == 0 ? "keyentry" : fmt::format("$series{} using 1:2{}", index, further);
        if (series.level) include(z_, *series.level);
        const std::string paint = series.level ? fmt::format("palette cb {:.17e}", *series.level)
                                               : fmt::format("rgb '#{:06x}'", colours.at(colour % colours.size()));
        // A hollow mark hides the lines that meet at it.
        if (style == Style::HollowMarks)
            layers_.push_back(fmt::format("{} with {} linecolor rgb 'white' notitle", source,
                                          look(series, Style::Marks, colour, count)));
        layers_.push_back(fmt::format(
            "{} with {} linecolor {} {}", source, look(series, style, colour, count), paint,
            series.label.empty() ? "notitle" : "title " + gnuplot_string(series.label, max_legend_letters)));
    }

    static std::string look(const Series& series, Style style, std::size_t colour, std::ptrdiff_t points) {
        const double weight = series.weight;
        const int mark = marks.at(series.shape ? static_cast<std::size_t>(*series.shape) : colour % marks.size());
        const std::size_t dashes = 1 + colour / colours.size() % 5;
        switch (style) {
            case Style::Line:
                return fmt::format("lines linewidth {} dashtype {}", weight * (points > 10'000 ? 1 : 1.6), dashes);
            case Style::Marked:
                return fmt::format("linespoints linewidth 1.6 dashtype {} pointtype {} pointsize 0.8", dashes, mark);
            case Style::Dashed: return fmt::format("lines linewidth {} dashtype 2", weight * 1.6);
            case Style::Marks: return fmt::format("points pointtype {} pointsize {}", mark, weight * 1.2);
            // gnuplot numbers an outline just before its filled shape.
            case Style::HollowMarks:
                return fmt::format("points pointtype {} pointsize {} linewidth 1.8", mark - mark % 2, weight * 1.2);
            case Style::Arrows:
                return fmt::format("vectors head filled size character {},22 fixed linewidth 0.7", weight * 0.65);
            case Style::Guide: return "lines linewidth 1 dashtype 2";
            case Style::Filled: return "filledcurves closed fillstyle transparent solid 0.2 noborder";
            case Style::Rings: return fmt::format("points pointtype 6 pointsize {}", points > 1000 ? 0.3 : 0.8);
            case Style::Dots: break;
        }
        if (points > 20'000) return "dots";
        return fmt::format("points pointtype 7 pointsize {}", points > 1000 ? 0.2 : 0.5);
    }

    const Figure& figure_;
    std::string& script_;
    std::optional<Slot> slot_;
    std::vector<std::string> layers_;
    std::optional<Range> x_, y_, z_;
    Range x_range_;
    bool spans_x_ = true;  // Time series run from edge to edge.
};

std::string side_by_side(std::span<const Figure> figures, const Page& page) {
    const int count = static_cast<int>(figures.size());
    const int rows = (count + 2) / 3;
    const int columns = (count + rows - 1) / rows;
    const int height = figures[0].in_space || (figures[0].equal_scales && !figures[0].heat_map) ? 720 : 600;
    const Size size = page.size.value_or(Size{count == 1 ? single_width : 700 * columns, height * rows});
    std::string script = "set terminal " + terminal(page.format, size) + "\n";
    if (count == 1) {
        Panel(figures[0], script).write(page.title);
        return script;
    }
    script += fmt::format("set multiplot layout {},{}", rows, columns);
    script += page.title ? " title " + gnuplot_string(*page.title, max_title_letters) + " noenhanced\n" : "\n";
    for (const Figure& figure : figures) Panel(figure, script).write();
    return script + "unset multiplot\n";
}

/// Only the last panel of a stack has labels, so they must hold for all. A heat map fills its panel in any case.
std::optional<Range> common_x_range(std::span<const Figure> figures) {
    std::optional<Range> common;
    for (const Figure& figure : figures) {
        if (figure.heat_map) return std::nullopt;
        std::string unused;
        Panel panel(figure, unused);
        panel.write();
        include(common, panel.x_range().low);
        include(common, panel.x_range().high);
    }
    return common;
}

/// The margins are set here, so that the x axes line up whatever the labels are.
std::string stacked(std::span<const Figure> figures, const Page& page) {
    // In pixels.
    constexpr double above = 50, between = 25, below = 75, left = 125;
    constexpr double least_height = 260, least_side = 40, legend_line = 23, legend_sample = 70, letter = 10,
                     colour_box = 160;
    const auto height_of = [&](const Figure& figure) {
        const auto entries = std::ranges::count_if(figure.series, [](const Series& one) { return !one.label.empty(); });
        return std::max(least_height, legend_line * static_cast<double>(entries));
    };
    const double margins = above + below + between * static_cast<double>(figures.size() - 1);
    double panels = 0;
    double right = 0;
    for (const Figure& figure : figures) {
        panels += height_of(figure);
        if (figure.heat_map) right = std::max(right, colour_box);
        for (const Series& series : figure.series) {
            if (series.level) right = std::max(right, colour_box);
            const auto letters = static_cast<double>(std::min(series.label.size(), max_legend_letters + 3));
            right = std::max(right, legend_sample + letter * letters);
        }
    }
    const Size size = page.size.value_or(Size{single_width, static_cast<int>(margins + panels)});
    const double width = size.width;
    const double height = size.height;
    const Size least{static_cast<int>(left + right + least_side),
                     static_cast<int>(margins + least_side * static_cast<double>(figures.size()))};
    if (size.width < least.width || size.height < least.height)
        throw PlotError(fmt::format("its {} panels need a size of {}x{}", figures.size(), least.width, least.height));
    std::string script = "set terminal " + terminal(page.format, size) + "\nset multiplot\n";
    const std::optional<Range> x = common_x_range(figures);
    double top = height - above;
    for (const Figure& figure : figures) {
        const double bottom = top - height_of(figure) * (height - margins) / panels;
        const Slot slot{{left / width, 1 - right / width},
                        {bottom / height, top / height},
                        &figure == &figures.front(),
                        &figure == &figures.back(),
                        x};
        Panel(figure, script, slot).write(page.title);
        top = bottom - between;
    }
    return script + "unset multiplot\n";
}

}  // namespace

std::optional<Range> with_margin(const Axis& axis, Range ends) {
    if (!shows(axis, ends.low) || !shows(axis, ends.high)) return std::nullopt;
    return widened(axis, {std::min(ends.low, ends.high), std::max(ends.low, ends.high)}, usual_margin);
}

Format format_of(std::string_view path) {
    std::string extension(path.substr(std::min(path.size(), path.rfind('.'))));
    for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (extension == ".svg") return Format::Svg;
    if (extension == ".png") return Format::Png;
    if (extension == ".pdf") return Format::Pdf;
    throw Error(fmt::format("'{}' must end in .svg, .png or .pdf", path));
}

std::string render(std::span<const Figure> figures, const Page& page) {
    const bool stacks = page.arrangement == Arrangement::Stacked && figures.size() > 1;
    return run_gnuplot("set encoding utf8\n" + (stacks ? stacked(figures, page) : side_by_side(figures, page)));
}

}  // namespace odec::lab
