#include "analysis/cycles/collocation.hpp"

#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/itinerary.hpp"
#include "analysis/cycles/remeshing.hpp"

namespace odec::cycles {
namespace {

// Errors of the polynomials, in tolerances.
constexpr double error_to_remesh = 3;
constexpr double error_to_refuse = 25;

/// In scales. The ends of the intervals are of order 13, and far better than the tolerance.
constexpr double point_accuracy = 1e-10;

Orbit with_rates(Field& field, Orbit orbit) {
    field.set_p(orbit.p());
    note_rates(orbit.mesh, orbit.u, local_eigenvalues(field, orbit.mesh, orbit.u), field.inputs.heading.empty());
    return orbit;
}

}  // namespace

Collocation::Collocation(Field& field, Orbit guess, double tolerance)
    : CurveSystem(guess.mesh.unknowns()), equations_(field, std::move(guess)), tolerance_(tolerance) {}

void Collocation::adopt(Orbit orbit) {
    equations_.reset(std::move(orbit));
    n = mesh().unknowns();
    factored_.resize(0);
}

double Collocation::width_at(double p) const {
    return field().inputs.heading.empty() ? 1 : field().inputs.range.width_at(p);
}

Vector Collocation::sizes(const Vector& u) const {
    Vector all = equations_.scales();
    all[n] = width_at(u[n]);
    return all;
}

Vector Collocation::normal_to(const Vector& direction) const {
    return direction.array() / sizes(reference().u).array().square();
}

double Collocation::deformation(const Vector& change) const {
    constexpr double weight_of_durations = 0.5;
    const auto [low, high] = mesh().bounds(change);
    double largest = equilibria::relative(high - low, mesh().scales).maxCoeff() / 2;
    for (Index j = 0; j < mesh().count(); ++j)
        largest = std::max(largest, weight_of_durations * std::abs(change[mesh().log_duration(j)]));
    return largest;
}

double Collocation::reach(const Vector& change) const {
    constexpr double largest_deformation = 0.25;
    return largest_deformation / deformation(change);
}

equilibria::Residual Collocation::residual(const Vector& u) {
    return {equations_.residual(u).head(n), Vector::Constant(n, point_accuracy)};
}

bool Collocation::factor(const Vector& u, const Vector& normal) {
    factored_.resize(0);
    if (!equations_.factor(u, normal)) return false;
    plane_ = normal;
    return true;
}

Collocation::Correction Collocation::correction_at(const Vector& u) {
    Vector step = equations_.solve(equations_.residual(u));
    const double length = step.cwiseQuotient(sizes(u)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
    return {std::move(step), length};
}

/// Iterates with the factors at hand for as long as that contracts quickly, or until u is within `goal`. `last` is the
/// length of the correction before, and `contraction` what to expect if there was none.
void Collocation::iterate_by_chords(Vector& u, double last, double contraction, double goal) {
    constexpr double slow_contraction = 0.1;
    for (;;) {
        const auto [step, length] = correction_at(u);
        if (last > 0) contraction = length / last;
        if (std::isnan(length) || contraction >= 1 || length >= slow_contraction) return;
        u -= step;
        if (contraction > slow_contraction || length * contraction < goal) return;
        last = length;
    }
}

/// It ends with factors that hold at the solution, for the tangent and the multipliers. Up to there, old ones will do.
std::optional<Point> Collocation::newton(Vector u, const Vector& normal, Guess guess) {
    constexpr double short_way = 0.05;
    // The error after a step of Newton's method is at most about this times its square.
    constexpr double curvature = 100;
    const int most_factorings = guess == Guess::Rough ? 16 : 4;
    const double near = guess == Guess::Interpolated ? 1e-5 : 2e-7;
    const Vector all_sizes = sizes(u);
    trouble_ = Trouble::Diverges;
    if (guess == Guess::Predicted && factored_.size() > 0) {
        const double way = deformation(u - factored_);
        const double cosine =
            plane_.cwiseProduct(all_sizes).normalized().dot(normal.cwiseProduct(all_sizes).normalized());
        if (way < short_way && cosine > 0.99 && normal.head(n).any()) iterate_by_chords(u, 0, 2 * way, near / 3);
    }
    double last = HUGE_VAL;
    for (int factoring = 0; factoring < most_factorings && factor(u, normal); ++factoring) {
        const auto [step, length] = correction_at(u);
        if (!std::isfinite(length) || (guess != Guess::Rough && length > std::exchange(last, length))) break;
        u -= step * (guess == Guess::Rough ? std::min(1.0, 2 * reach(step)) : 1);
        if (length > near) {
            if (length < 2 * short_way && curvature * length * length > near) iterate_by_chords(u, length, 0, near / 3);
            continue;
        }
        if (curvature * length * length > point_accuracy / 10) iterate_by_chords(u, length, 0, point_accuracy / 10);
        Vector blur = point_accuracy * all_sizes;
        blur[n] = point_accuracy * std::max(all_sizes[n], std::abs(u[n]));
        factored_ = u;
        return Point{u, equations_.solve(Vector::Unit(n + 1, n)), blur};
    }
    return std::nullopt;
}

double Collocation::error_at(const Vector& u) const {
    double largest = 0;
    for (Index j = 0; j < mesh().count(); ++j) {
        const double growth = mesh().intervals[j].growth * mesh().duration(u, j) / most_growth;
        largest = std::max({largest, mesh().error(u, j) / tolerance_, growth * growth * growth});
    }
    return largest;
}

bool Collocation::admits(const Vector& u) {
    const auto refuse = [&](Trouble trouble) {
        trouble_ = trouble;
        return false;
    };
    if (error_at(u) > error_to_refuse) return refuse(Trouble::Unresolved);
    if (!keeps_itinerary(field(), mesh(), u)) return refuse(Trouble::Crossings);
    for (const Index i : field().formulas().nonnegative) {
        if (mesh().bounds(u).first[i] < -tolerance_ * mesh().scales[i]) return refuse(Trouble::Negative);
    }
    return true;
}

std::optional<Point> Collocation::correct(Vector guess, const Vector& normal, const Vector& /*sizes*/) {
    std::optional<Point> point = newton(std::move(guess), normal, Guess::Predicted);
    return point && point->tangent.allFinite() && admits(point->u) ? point : std::nullopt;
}

Stability Collocation::stability(const Vector& u, bool /*is_singular*/) {
    // The factors that Newton's method leaves are from before its last step, which may decide the sign of such a
    // growth.
    constexpr double slight_growth = 1e-3;
    field().set_p(u[n]);
    if (factored_.size() == u.size() && factored_ == u) {
        Stability found = floquet(field(), mesh(), u, equations_.stages());
        const auto is_slight = [](const equilibria::Mode& mode) { return std::abs(mode.growth) < slight_growth; };
        if (std::ranges::none_of(found.modes, is_slight)) return found;
    }
    factored_.resize(0);
    if (!equations_.factor_stages(u)) return {{{equilibria::undefined, equilibria::undefined}}};
    return floquet(field(), mesh(), u, equations_.stages());
}

/// The point stays in the plane across `direction`. If that fails, nothing changes.
bool Collocation::move_to_new_mesh(Point& point, const Vector& direction, std::initializer_list<Vector*> changes,
                                   Guess guess) {
    const Orbit before = reference();
    Mesh old = before.mesh;
    rescale(old, point.u);
    field().set_p(point.u[n]);
    const Remeshing remeshing(old, point.u, local_eigenvalues(field(), old, point.u), tolerance_);
    trouble_ = Trouble::Unresolved;
    if (remeshing.mesh.intervals.empty()) return false;
    adopt(with_rates(field(), {remeshing.mesh, remeshing.point()}));
    std::optional<Point> moved = newton(reference().u, normal_to(remeshing.change(direction)), guess);
    if (!moved || !moved->tangent.allFinite()) {
        adopt(before);
        return false;
    }
    for (Vector* change : changes) *change = remeshing.change(*change);
    moved->stability = std::move(point.stability);
    point = std::move(*moved);
    return true;
}

bool Collocation::remesh(Point& point, std::initializer_list<Vector*> changes) {
    // The scales, the phase conditions and the substeps were chosen for the reference.
    constexpr double stale_deformation = 0.4;
    constexpr int most_passes = 3;
    if (error_at(point.u) < error_to_remesh && deformation(point.u - reference().u) < stale_deformation) return false;
    int passes = 0;
    while (passes < most_passes && (passes == 0 || error_at(point.u) > error_to_remesh) &&
           move_to_new_mesh(point, point.tangent, changes, Guess::Interpolated))
        ++passes;
    return passes > 0;
}

std::optional<Point> Collocation::finished(std::optional<Point> point) {
    if (!point || !admits(point->u)) return std::nullopt;
    point->stability = stability(point->u, false);
    return point->stability.is_defined() ? point : std::nullopt;
}

std::optional<Point> Collocation::settle() {
    constexpr int most_passes = 10;
    // Newton's method may shrink the orbit to an equilibrium.
    constexpr double least_range = 0.1;
    const Vector guess = reference().u;
    std::optional<Point> point = newton(guess, Vector::Unit(n + 1, n), Guess::Rough);
    const auto range_of = [&](const Vector& u) {
        const auto [low, high] = mesh().bounds(u);
        return equilibria::relative(high - low, mesh().scales).maxCoeff();
    };
    if (!point || range_of(point->u) < least_range * range_of(guess)) return std::nullopt;
    for (int pass = 0; pass < most_passes; ++pass) {
        const Index before = mesh().count();
        if (!move_to_new_mesh(*point, Vector::Unit(n + 1, n), {}, Guess::Rough)) return std::nullopt;
        if (error_at(point->u) < error_to_remesh && 3 * mesh().count() > 2 * before) break;
    }
    return finished(std::move(point));
}

std::optional<Point> Collocation::settle_across(const Vector& offset) {
    Orbit guess = reference();
    guess.u += offset;
    adopt(with_rates(field(), guess));
    return finished(newton(guess.u, normal_to(offset), Guess::Rough));
}

/// One step of inverse iteration, since the equations are singular there even within the plane across the tangent.
std::optional<Vector> Collocation::other_direction(const Vector& tangent) {
    if (!factor(reference().u, normal_to(tangent))) return std::nullopt;
    Vector right = equilibria::scattered(n + 1, 1);
    right[n] = 0;
    const Vector direction = equations_.solve(right);
    if (!direction.allFinite()) return std::nullopt;
    return direction / equilibria::relative(direction, sizes(reference().u)).maxCoeff();
}

}  // namespace odec::cycles
