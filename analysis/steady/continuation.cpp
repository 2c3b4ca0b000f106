#include "analysis/steady/continuation.hpp"

#include "analysis/steady/bifurcations.hpp"
#include "analysis/steady/newton.hpp"

namespace odec::equilibria {
namespace {

// Lengths, as shares of the sizes.
constexpr double first_length = 1e-5;
constexpr double shortest_length = 1e-10;
constexpr double leap_length = 1e-7;
// On a mesh the sizes are known from the start, and the points are less accurate.
constexpr double first_length_on_mesh = 0.05;
constexpr double finest_length_on_mesh = 1e-6;
constexpr double shortest_length_on_mesh = 1e-7;

/// How many times its blur a change must be to mean anything.
constexpr double noise_factor = 100;

bool flips_orientation(const Stability& stability) {
    const auto is_reversing = [](const Mode& mode) { return mode.grows() && mode.value.real() < 0; };
    return std::ranges::count_if(stability.modes, is_reversing) % 2 == 1;
}

}  // namespace

bool hides_fold_and_flip(const Stability& before, const Stability& after) {
    return before.growing() == after.growing() && flips_orientation(before) != flips_orientation(after);
}

Continuation::Continuation(CurveSystem& equations, Point start, std::size_t count)
    : equations_(&equations),
      mesh_(equations.discretisation()),
      n_(equations.n),
      largest_share_(1 / static_cast<double>(count)),
      lowest_(start.u),
      highest_(start.u) {
    restart(std::move(start), mesh_ != nullptr ? first_length_on_mesh : first_length);
}

void Continuation::move_to(Point point) {
    head_ = std::move(point);
    if (mesh_ != nullptr) {
        sizes_ = mesh_->sizes(head_.u);
        return;
    }
    lowest_ = lowest_.cwiseMin(head_.u);
    highest_ = highest_.cwiseMax(head_.u);
    const Vector extents = highest_ - lowest_;
    const Vector magnitudes = head_.u.cwiseAbs();
    sizes_ = extents.cwiseMin(1e3 * magnitudes.cwiseMax(1e-6 * extents)).cwiseMax(1e-3 * magnitudes);
    // A state that has been nothing but rounding has no size yet.
    sizes_ = (extents.cwiseMax(magnitudes).array() > noise_factor * head_.blur.array())
                 .select(sizes_.cwiseMax(1e6 * head_.blur), 0.0);
    sizes_[n_] = equations_->width_at(head_.u[n_]);
}

void Continuation::restart(Point point, double length) {
    move_to(std::move(point));
    Vector sizes = sizes_;
    if (mesh_ == nullptr) sizes = (sizes_.array() > 0).select(sizes_.cwiseMax(head_.u.cwiseAbs()), 0.0);
    stride_ = head_.tangent * (length / relative(head_.tangent, sizes).maxCoeff());
    bend_ = recent_ = Vector::Zero(n_ + 1);
    growings_.clear();
}

Vector Continuation::normal_of(const Vector& stride, const Vector& recent) const {
    if (mesh_ != nullptr) return stride.array() / sizes_.array().square();
    Vector scales = stride.cwiseAbs().cwiseMax(recent).cwiseMax(1e4 * head_.blur);
    // Errors of the tangent must not steer.
    scales = scales.cwiseMax(1e-6 * length_of(stride) * sizes_);
    const auto is_known = sizes_.array() > 0 && scales.array() > 0;
    return is_known.select(stride.array() / scales.array() / scales.array(), 0.0);
}

/// A step goes at most half as far again as the point where a mode is due to cross. It then cannot clear a pair of
/// crossings, however close, as long as the growth is near a parabola.
double Continuation::first_factor(double finest) const {
    const double width = sizes_[n_] * largest_share_;
    double factor = std::min(2.0, 0.2 * std::sqrt(width / std::abs(bend_[n_])));
    factor = std::min(factor, 0.98 * width / (std::abs(stride_[n_]) + factor * std::abs(bend_[n_])));
    if (mesh_ != nullptr) factor = std::min(factor, mesh_->reach(stride_));
    for (std::size_t k = 0; k < growings_.size(); ++k) {
        const Mode& mode = head_.stability.modes[k];
        if (!(mode.growth * growings_[k] < 0) || std::abs(mode.growth) < noise_factor * mode.error) continue;
        factor = std::min(factor, std::max(-1.5 * mode.growth / growings_[k], finest / length_of(stride_)));
    }
    return factor;
}

/// The chord must agree with the tangents at its ends.
bool Continuation::is_smooth(const Arc& arc, const Point& next) const {
    const Vector defect = (arc.chord - (arc.first_slope + arc.last_slope) / 2).cwiseAbs();
    Vector change = arc.first_slope.cwiseAbs().cwiseMax(arc.last_slope.cwiseAbs());
    if (mesh_ != nullptr) change.head(n_) = length_of(change) * sizes_.head(n_);
    const Vector allowed =
        0.05 * change + noise_factor * (head_.blur + next.blur) + 1e-6 * length_of(arc.chord) * sizes_;
    return (defect.array() <= allowed.array() || sizes_.array() == 0).all();
}

/// Two modes that cross in opposite directions leave the count as it was.
bool Continuation::misses_crossing(const Point& next, double factor) const {
    if (equations_->has_multipliers() && hides_fold_and_flip(head_.stability, next.stability)) return true;
    for (std::size_t k = 0; k < std::min(growings_.size(), next.stability.modes.size()); ++k) {
        const Mode& mode = head_.stability.modes[k];
        if (std::abs(mode.growth) < noise_factor * mode.error) continue;
        const bool is_due = (mode.growth + factor * growings_[k]) * mode.growth < 0;
        if (is_due && next.stability.modes[k].growth * mode.growth > 0) return true;
    }
    return false;
}

std::optional<Step> Continuation::try_step(double factor, bool may_shorten) {
    const Vector normal = normal_of(stride_, recent_);
    const Vector guess = head_.u + factor * (stride_ + factor * bend_);
    std::optional<Point> next = correct(*equations_, guess, normal, sizes_);
    if (!next) return std::nullopt;
    const Arc arc(head_, *next, normal);
    const double length = length_of(arc.chord);
    if (!(normal.dot(arc.chord) > 0) || !is_smooth(arc, *next)) return std::nullopt;
    if (length > 4 * length_of(guess - head_.u) + noise_factor * length_of(head_.blur)) return std::nullopt;
    next->stability = equations_->stability(next->u, false);
    if (!next->stability.is_defined() || (may_shorten && misses_crossing(*next, factor))) return std::nullopt;
    Inspection found = inspect(*equations_, head_, *next, arc, sizes_, length);
    if (!found.is_clear && may_shorten) return std::nullopt;

    growings_.resize(std::min(head_.stability.modes.size(), next->stability.modes.size()));
    for (std::size_t k = 0; k < growings_.size(); ++k)
        growings_[k] = next->stability.modes[k].growth - head_.stability.modes[k].growth;
    stride_ = arc.last_slope;
    bend_ = (arc.last_slope - arc.first_slope) / 2;
    recent_ = arc.chord.cwiseAbs().cwiseMax(0.7 * recent_);
    move_to(std::move(*next));
    return Step{arc, std::move(found.point)};
}

void Continuation::remesh() {
    if (!mesh_->remesh(head_, {&stride_, &bend_})) return;
    n_ = equations_->n;
    sizes_ = mesh_->sizes(head_.u);
    recent_ = Vector::Zero(n_ + 1);
    const Vector normal = normal_of(stride_, recent_);
    stride_ = head_.tangent * (normal.dot(stride_) / normal.dot(head_.tangent));
}

std::optional<Step> Continuation::advance() {
    if (mesh_ != nullptr) remesh();
    // Close to a branch point, rounding would decide the signs of the tests.
    const double finest =
        mesh_ != nullptr ? finest_length_on_mesh : std::clamp(100 * std::sqrt(length_of(head_.blur)), 1e-7, 1e-3);
    const double shortest = mesh_ != nullptr ? shortest_length_on_mesh : shortest_length;
    const double length = length_of(stride_);
    if (!std::isnormal(length)) return std::nullopt;
    equations_->adapt_to(head_.u);
    for (double factor = first_factor(finest); factor * length >= shortest; factor /= 2) {
        if (auto step = try_step(factor, factor * length > 1.01 * finest)) return step;
    }
    auto* const kinked = dynamic_cast<ParametricSystem*>(equations_);
    return kinked != nullptr ? turn_corner(*kinked) : std::nullopt;
}

/// At a kink of the equations the branch goes on along the tangent of the far side, in whichever sense stays there.
std::optional<Step> Continuation::turn_corner(ParametricSystem& equations) {
    const Vector ahead = stride_ / length_of(stride_);
    // Askew, since the far side may well run at right angles.
    const Vector askew = normal_of(stride_, recent_).array() * (2 + scattered(n_ + 1, 1).array());
    const auto beyond = point_at(equations, head_.u + 20 * shortest_length * ahead, askew, sizes_);
    if (!beyond || length_of(beyond->tangent) == 0) return std::nullopt;
    const auto is_along = [&](const Vector& a, const Vector& b) {
        return length_of(a / length_of(a) - b / length_of(b)) < 0.01;
    };
    for (const double sense : {1, -1}) {
        const Vector stride = sense * leap_length / length_of(beyond->tangent) * beyond->tangent;
        if (is_along(-stride, ahead) && sense < 0 &&
            equations.jacobian(beyond->u).isApprox(equations.jacobian(head_.u), 1e-4))
            continue;
        const Vector normal = normal_of(stride, Vector::Zero(n_ + 1));
        std::optional<Point> next = correct(*equations_, beyond->u + stride, normal, sizes_);
        if (!next || length_of(next->u - head_.u) > 2 * leap_length || !is_along(next->tangent, stride)) continue;
        next->stability = equations_->stability(next->u, false);
        if (!next->stability.is_defined()) continue;
        Step step{Arc(head_, *next, normal), std::nullopt, true};
        if ((stride[n_] > 0) != (ahead[n_] > 0)) {
            step.bifurcation = head_;
            step.bifurcation->kind = "fold";
        }
        restart(std::move(*next), leap_length);
        return step;
    }
    return std::nullopt;
}

std::optional<Step> Continuation::jump() {
    auto& equations = dynamic_cast<ParametricSystem&>(*equations_);
    const Vector normal = std::copysign(1.0, stride_[n_]) * Vector::Unit(n_ + 1, n_);
    const std::optional<Root> root = newton(equations, head_.u + leap_length * sizes_[n_] * normal);
    if (!root || root->is_singular) return std::nullopt;
    std::optional<Point> next = point_at(equations, root->u, normal, sizes_);
    if (!next) return std::nullopt;
    next->stability = equations_->stability(next->u, false);
    if (!next->stability.is_defined()) return std::nullopt;
    Step step{Arc(head_, *next, normal), std::nullopt, true};
    restart(std::move(*next), first_length);
    return step;
}

}  // namespace odec::equilibria
