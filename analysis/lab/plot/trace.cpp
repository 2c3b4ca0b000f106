#include "analysis/lab/plot/trace.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace odec::lab {
namespace {

constexpr std::size_t time_columns = 2000;
constexpr std::size_t time_series_batch = 20'000;
constexpr std::size_t path_batch = 200'000;
constexpr std::size_t max_path_points = 300'000;
constexpr double finest_pixels = 1000;
constexpr std::size_t max_heat_map_side = 1000;

bool is_gap(const Point& point) { return std::isnan(point.x); }

/// Keeps the first, lowest, highest and last point of each thin column, and so every spike.
std::vector<Point> column_extremes(const std::vector<Point>& points, const Axis& axis) {
    const double start = along(axis, points.front().x);
    const double length = along(axis, points[points.size() - (is_gap(points.back()) ? 2 : 1)].x) - start;
    const double scale = length == 0 ? 0 : time_columns / length;
    const auto column_of = [&](std::size_t i) { return std::floor((along(axis, points[i].x) - start) * scale); };

    std::vector<Point> kept;
    for (std::size_t first = 0, end = 0; first < points.size(); first = end) {
        const double column = column_of(first);
        std::size_t lowest = first;
        std::size_t highest = first;
        for (end = first + 1; end < points.size() && (is_gap(points[end]) || column_of(end) == column); ++end) {
            if (is_gap(points[end])) continue;
            if (points[end].y < points[lowest].y) lowest = end;
            if (points[end].y > points[highest].y) highest = end;
        }
        const std::size_t last = end - (is_gap(points[end - 1]) ? 2 : 1);
        std::array chosen{first, std::min(lowest, highest), std::max(lowest, highest), last, end - 1};
        for (const std::size_t i : std::span(chosen.begin(), std::unique(chosen.begin(), chosen.end()))) {
            kept.push_back(points[i]);
        }
    }
    return kept;
}

/// Where the points fall in the picture, from 0 to 1 each way. Gaps stay gaps.
std::vector<Point> project(const std::vector<Point>& points, const Figure& figure) {
    std::vector<Point> places = points;
    const auto normalise = [&](double Point::* part, const Axis& axis) {
        Range range{HUGE_VAL, -HUGE_VAL};
        for (Point& place : places) {
            if (is_gap(place)) continue;
            place.*part = along(axis, place.*part);
            range = {std::min(range.low, place.*part), std::max(range.high, place.*part)};
        }
        const double scale = 1 / std::max(range.high - range.low, 1e-300);
        for (Point& place : places) place.*part = (place.*part - range.low) * scale;
    };
    normalise(&Point::x, figure.x);
    normalise(&Point::y, figure.y);
    if (!figure.in_space) return places;

    // The view that figure.cpp sets: turned by 30 degrees, and tilted by 60.
    normalise(&Point::z, figure.z);
    constexpr double cosine = std::numbers::sqrt3 / 2;
    for (Point& place : places) {
        const double across = cosine * place.x + place.y / 2;
        const double depth = (1 - place.x) / 2 + cosine * place.y;
        place = {across / (cosine + 0.5), (depth / 2 + cosine * place.z) / (cosine * 1.5 + 0.25)};
    }
    return places;
}

/// Douglas and Peucker's rule: marks the points between two corners that stray from the chord.
void mark_corners(const std::vector<Point>& places, std::size_t first, std::size_t last, std::vector<bool>& corner) {
    constexpr double tolerance = 0.25 / finest_pixels;
    const Point& from = places[first];
    const Point chord{places[last].x - from.x, places[last].y - from.y};
    const double scale = 1 / std::max(chord.x * chord.x + chord.y * chord.y, 1e-30);
    double largest = tolerance * tolerance;
    std::size_t farthest = first;
    for (std::size_t i = first + 1; i < last; ++i) {
        const Point offset{places[i].x - from.x, places[i].y - from.y};
        const double share = std::clamp((offset.x * chord.x + offset.y * chord.y) * scale, 0.0, 1.0);
        const Point away{offset.x - share * chord.x, offset.y - share * chord.y};
        const double squared = away.x * away.x + away.y * away.y;
        if (squared <= largest) continue;
        largest = squared;
        farthest = i;
    }
    if (farthest == first) return;
    corner[farthest] = true;
    mark_corners(places, first, farthest, corner);
    mark_corners(places, farthest, last, corner);
}

/// Points before `start` are corners already: straightening them again would add up the errors.
std::vector<bool> find_corners(const std::vector<Point>& places, std::size_t start) {
    constexpr std::size_t longest_piece = 128;
    std::vector<bool> corner(start, true);
    corner.resize(places.size());
    for (std::size_t first = start, last = start; first < places.size(); first = last = std::max(last, first + 1)) {
        corner[first] = true;
        if (is_gap(places[first])) continue;
        while (last + 1 < places.size() && last - first < longest_piece && !is_gap(places[last + 1])) ++last;
        mark_corners(places, first, last, corner);
    }
    return corner;
}

/// Remembers which pixels have been drawn on.
class Ink {
public:
    explicit Ink(double pixels) : pixels_(pixels), side_(static_cast<std::size_t>(pixels) + 2), inked_(side_ * side_) {}

    /// These return whether a fresh pixel was drawn on.
    bool dot(const Point& place) {
        const auto pixel = [&](double part) { return static_cast<std::size_t>(static_cast<int>(part * pixels_)); };
        return std::exchange(inked_[pixel(place.y) * side_ + pixel(place.x)], 1) == 0;
    }

    bool stroke(const Point& from, const Point& to) {
        constexpr int max_samples = 64;
        const double length = std::max(std::abs(to.x - from.x), std::abs(to.y - from.y));
        const int samples = std::min(static_cast<int>(length * pixels_) + 1, max_samples);
        const Point stride{(to.x - from.x) / samples, (to.y - from.y) / samples};
        bool fresh = false;
        for (int i = 0; i <= samples; ++i) fresh |= dot({from.x + i * stride.x, from.y + i * stride.y});
        return fresh;
    }

private:
    double pixels_;
    std::size_t side_;
    std::vector<char> inked_;
};

std::vector<Point> fresh_dots(const std::vector<Point>& points, const std::vector<Point>& places, Ink ink) {
    std::vector<Point> kept;
    for (std::size_t i = 0; i < points.size(); ++i) {
        if (ink.dot(places[i])) kept.push_back(points[i]);
    }
    return kept;
}

/// The chords between corners that draw on a fresh pixel. The last point stays, for the line to go on from.
std::vector<Point> fresh_strokes(const std::vector<Point>& points, const std::vector<Point>& places,
                                 const std::vector<bool>& corner, Ink ink) {
    std::vector<Point> kept;
    bool pen_down = false;
    for (std::size_t from = 0, to = 1; to < points.size(); ++to) {
        if (!corner[to]) continue;
        const bool fresh = !is_gap(points[from]) && !is_gap(points[to]) && ink.stroke(places[from], places[to]);
        if (fresh && !pen_down) kept.push_back(points[from]);
        if (fresh || pen_down) kept.push_back(fresh ? points[to] : gap);
        pen_down = fresh;
        from = to;
    }
    if (!pen_down && !is_gap(points.back())) kept.push_back(points.back());
    return kept;
}

}  // namespace

Trace::Trace(Kind kind, const Figure& figure)
    : kind_(kind), axes_{.x = figure.x, .y = figure.y, .z = figure.z, .in_space = figure.in_space} {}

void Trace::add(const Point& point) {
    if (shows(axes_, point)) {
        points_.push_back(point);
    } else {
        ++hidden_;
        if (kind_ != Kind::Scatter && !points_.empty() && !is_gap(points_.back())) points_.push_back(gap);
    }
    if (points_.size() >= settled_ + (kind_ == Kind::TimeSeries ? time_series_batch : path_batch)) thin();
}

void Trace::thin() {
    if (kind_ == Kind::TimeSeries) {
        points_ = column_extremes(points_, axes_.x);
    } else {
        const std::vector<Point> places = project(points_, axes_);
        const std::vector<bool> corner = kind_ == Kind::Path ? find_corners(places, settled_) : std::vector<bool>();
        std::vector<Point> kept;
        double pixels = finest_pixels;
        do {
            kept = kind_ == Kind::Path ? fresh_strokes(points_, places, corner, Ink(pixels))
                                       : fresh_dots(points_, places, Ink(pixels));
            pixels *= 0.8;
        } while (kept.size() > max_path_points);
        points_ = std::move(kept);
    }
    settled_ = points_.size();
}

Series Trace::finish(std::string label) {
    if (points_.size() > 2 * time_columns) thin();
    return {std::move(label), kind_ == Kind::Scatter ? Style::Dots : Style::Line, std::move(points_)};
}

HeatMap::HeatMap(Range x, std::size_t columns, Range y, std::size_t rows)
    : columns_(columns),
      rows_(rows),
      grid_{x, y, std::min(columns, max_heat_map_side), std::min(rows, max_heat_map_side)} {
    grid_.values.assign(grid_.columns * grid_.rows, gap.x);
}

void HeatMap::set(std::size_t column, std::size_t row, double value) {
    if (std::isnan(value)) return;
    grid_.values.at(row * grid_.rows / rows_ * grid_.columns + column * grid_.columns / columns_) = value;
}

}  // namespace odec::lab
