#include "runtime/events/screen.hpp"

#include <numeric>

namespace odec::runtime {
namespace {

// It is measured in waits for a crossing. A longer window holds more switches to examine, and a shorter one is more
// often empty.
constexpr double window_waits = 4;
constexpr double window_memory = 0.8;
constexpr double window_growth = 4;
// This is a fraction of the step.
constexpr double least_window = 1e-3;
constexpr double shortest_screened_piece = 1e-13;
constexpr int max_pieces = 200;
constexpr int max_iterations = 200;
// This allows for the rounding of the bound itself.
constexpr double reach_slack = 1 + 1e-9;

[[gnu::always_inline]] inline void sum_magnitudes(const double* terms, std::size_t stride, int degree,
                                                  const double* weights, double* out) {
    for (std::size_t i = 0; i < stride; i += 4) {
        Quad sum{};
        for (int j = 0; j < degree; ++j) sum += weights[j] * magnitude(quad_at(terms + j * stride + i));
        quad_at(out + i) = sum;
    }
}

/// Also if a value is NaN.
struct MayLeave {
    RangesView ranges;
    const double* g;
    const double* reach;

    [[gnu::always_inline]] auto operator()(auto at) const { return (at(reach) <= ranges.margin(at, g)) == 0; }
};

}  // namespace

Screen::Path::Point Screen::Path::at(double s) const {
    Point point{term(segment.degree()), 0};
    for (int j = segment.degree() - 1; j >= 0; --j) {
        const double offset = s - segment.node(j);
        point = {point.value * offset + term(j), point.slope * offset + point.value};
    }
    return point;
}

/// The coefficients in Bernstein's basis. Their hull holds the values, and if they are in order the values are too.
void Screen::Path::enclose(double from, double to, Hull& points) const {
    points[0] = term(segment.degree());
    for (int j = segment.degree() - 1, m = 1; j >= 0; --j, ++m) {
        const double left = from - segment.node(j);
        const double right = to - segment.node(j);
        const double fraction = 1.0 / m;
        points[m] = term(j) + right * points[m - 1];
        for (int k = m - 1; k > 0; --k)
            points[k] = term(j) + fraction * (k * right * points[k - 1] + (m - k) * left * points[k]);
        points[0] = term(j) + left * points[0];
    }
}

/// Newton's method, kept within the bracket.
double Screen::Path::solve(double level, double inside, double outside) const {
    Point point = at(outside);
    const bool rises = point.value > level;
    double s = outside;
    for (int iteration = 0; iteration < max_iterations && point.value != level; ++iteration) {
        const double next = s - (point.value - level) / point.slope;
        if (std::abs(next - s) <= 2 * epsilon * s || outside - inside <= 2 * epsilon * outside) break;
        s = next > inside && next < outside ? next : std::midpoint(inside, outside);
        point = at(s);
        ((point.value > level) == rises ? outside : inside) = s;
    }
    return s;
}

/// An affine function's terms are its derivatives along those of the states.
void Screen::expand() {
    const Segment& segment = *segment_;
    if (terms_.size() < (segment.degree() + 1) * stride_) terms_.resize((segment.degree() + 1) * stride_);
    for (int j = 1; j <= segment.degree(); ++j) {
        switches_.find_slopes(segment.start.high, segment.coefficient(0), j == 1 ? segment.step : 0,
                              segment.coefficient(j), &terms_[(j - 1) * stride_]);
    }
}

/// How far each function can get from its value at `from`.
void Screen::bound_reach(double from, double to) {
    std::array<double, Segment::max_degree> changes{};
    double first = 1;
    double change = 0;
    for (int j = 0; j < segment_->degree(); ++j) {
        const double node = segment_->node(j);
        change = change * std::max(std::abs(from - node), std::abs(to - node)) + first * (to - from);
        first *= std::abs(from - node);
        changes[j] = reach_slack * change;
    }
    dispatch<sum_magnitudes>(terms_.data(), stride_, segment_->degree(), changes.data(), reach_.data());
}

/// Looks as far as `root_`, and brings that forward if this function crosses sooner.
Screen::Finding Screen::examine(std::size_t i, double from) {
    const Range watched = switches_.scanned[i];
    if (watched.low == -infinity && watched.high == infinity) return Finding::Clear;
    const Path own = path(i);
    const double first = own.at(from).value;
    const double g = switches_.g[i];
    if (!std::isfinite(g + reach_[i]) || watched.excludes(g)) return Finding::Unsure;
    const Range range{first + (watched.low - g), first + (watched.high - g)};

    Path::Hull hull;
    const std::span points(hull.data(), segment_->degree() + 1);
    double length = root_ - from;
    for (int pieces = 0; from < root_; ++pieces) {
        if (pieces == max_pieces) return Finding::Unsure;
        const double to = std::min(from + length, root_);
        own.enclose(from, to, hull);
        if (std::ranges::none_of(points.subspan(1), [&](double point) { return range.excludes(point); })) {
            from = to;
            length *= 2;
        } else if (std::ranges::is_sorted(points) || std::ranges::is_sorted(points, std::greater())) {
            root_ = own.solve(points.back() < range.low ? range.low : range.high, from, to);
            return Finding::Crossing;
        } else if (length < shortest_screened_piece) {
            return Finding::Unsure;
        } else {
            length /= 2;
        }
    }
    return Finding::Clear;
}

Screen::Finding Screen::search(const Segment& segment, double from) {
    if (segment.degree() == 0) return Finding::Unsure;
    segment_ = &segment;
    expand();
    const double length = std::abs(segment.step);
    const std::size_t count = switches_.size();
    const MayLeave may_leave{switches_.scanned.view(), switches_.g.data(), reach_.data()};
    for (double window = std::max(window_ / length, least_window);; window *= window_growth) {
        root_ = from + 2 * window < 1 ? from + window : 1;
        bound_reach(from, root_);
        bool has_found = false;
        for (std::size_t i = find_next(0, count, may_leave); i < count; i = find_next(i + 1, count, may_leave)) {
            const Finding finding = examine(i, from);
            if (finding == Finding::Unsure) return finding;
            has_found = has_found || finding == Finding::Crossing;
        }
        if (has_found) {
            const double wanted = window_waits * (root_ - from) * length;
            window_ = window_ == infinity ? wanted : std::lerp(wanted, window_, window_memory);
            return Finding::Crossing;
        }
        if (root_ == 1) {
            window_ = std::max(window_, (1 - from) * length);
            return Finding::Clear;
        }
    }
}

}  // namespace odec::runtime
