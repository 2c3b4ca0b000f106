#include "analysis/cycles/forks.hpp"

#include <numbers>

#include "analysis/steady/newton.hpp"

namespace odec::cycles {
namespace {

using equilibria::Mode;

constexpr double full_turn = 2 * std::numbers::pi;

/// Its real part and then its imaginary part, by inverse iteration.
Vector hopf_eigenvector(Field& field, const Vector& x, double frequency) {
    const Index d = x.size();
    const Matrix jacobian = field.linearised(x.data()).slopes.leftCols(d);
    const Vector& masses = field.formulas().masses;
    const Matrix rotation = (frequency * (1 + 1e-10) * masses).asDiagonal();
    Matrix shifted(2 * d, 2 * d);
    shifted << jacobian, rotation, -rotation, jacobian;
    const equilibria::Lu lu(shifted.sparseView(), Vector::Zero(2 * d));
    Vector v = equilibria::scattered(2 * d, 1);
    for (int pass = 0; pass < 3; ++pass) v = lu.solve(v.cwiseProduct(masses.replicate(2, 1))).value_or(v).normalized();
    return v;
}

/// An equilibrium as an orbit, and an oscillation round it of the size of the states.
std::pair<Orbit, Vector> oscillation_at(Field& field, const Summary& hopf) {
    constexpr Index count = 6;
    const Index d = field.size();
    const Vector centre = hopf.lows.head(d);
    field.set_p(hopf.p);
    Orbit rest{{.stretches = {{field.modes_at(centre.data())}}, .intervals = std::vector<Interval>(count)}};
    const Vector v = hopf_eigenvector(field, centre, full_turn / hopf.period);
    const Vector moduli = (v.head(d).array().square() + v.tail(d).array().square()).sqrt();
    const Vector sizes = centre.cwiseAbs().cwiseMax(field.inputs.at(hopf.p).start.cwiseAbs());
    const double largest = equilibria::relative(moduli, sizes).maxCoeff();
    const double amplitude = largest > 1e-8 / sizes.maxCoeff() ? 1 / largest : 1;
    Mesh& mesh = rest.mesh;
    mesh.scales = (2 * amplitude * moduli).cwiseMax(1e-2 * (sizes.array() > 0).select(sizes, amplitude));
    rest.u = Vector::Constant(mesh.unknowns() + 1, std::log(hopf.period / count));
    rest.u[mesh.unknowns()] = hopf.p;
    Vector wave = Vector::Zero(rest.u.size());
    for (Index j = 0; j < count; ++j) {
        for (int k = 0; k < node_count; ++k) {
            const double angle = full_turn * (static_cast<double>(j) + radau().nodes[k]) / count;
            rest.u.segment(mesh.node(j, k), d) = centre;
            wave.segment(mesh.node(j, k), d) = amplitude * (std::cos(angle) * v.head(d) - std::sin(angle) * v.tail(d));
        }
    }
    return {rest, wave};
}

const Mode& nearest_mode(const Stability& stability, std::complex<double> value) {
    return *std::ranges::min_element(stability.modes, {},
                                     [&](const Mode& mode) { return std::abs(mode.value - value); });
}

}  // namespace

Fork fork_at_hopf(equilibria::System& system, const Point& hopf) {
    const std::vector<Mode>& modes = hopf.stability.modes;
    const auto crossing = std::ranges::min_element(modes, {}, [](const Mode& mode) {
        return mode.value.imag() > 0 ? std::abs(mode.growth / mode.value) : HUGE_VAL;
    });
    Summary row{.p = hopf.u[system.n], .period = full_turn / crossing->value.imag(), .kind = "hopf"};
    const Mode* const twin = &nearest_mode(hopf.stability, std::conj(crossing->value));
    for (const Mode& mode : modes) {
        const std::complex<double> exponent = &mode == &*crossing ? 0 : mode.value * row.period;
        if (&mode != twin)
            row.stability.modes.push_back({std::exp(exponent), exponent.real(), mode.error * row.period});
    }
    std::ranges::sort(row.stability.modes, std::greater(), &Mode::growth);
    const Vector outputs = system.outputs(hopf.u);
    row.lows.resize(system.n + outputs.size());
    row.lows << hopf.u.head(system.n), outputs;
    row.highs = row.lows;
    return {row};
}

Fork fork_at(const Mesh& mesh, const Point& point, Summary row, std::size_t doublings) {
    if (row.kind != "flip") return {std::move(row), {mesh, point.u}, point.tangent, doublings};
    row.period *= 2;
    for (Mode& mode : row.stability.modes) {
        mode.value = mode.value.imag() == 0 ? mode.value.real() * mode.value.real() : mode.value * mode.value;
        mode.growth *= 2;
    }
    return {std::move(row), doubled({mesh, point.u}), doubled({mesh, point.tangent}).u, doublings + 1};
}

std::optional<Point> hopf_near(equilibria::System& system, const Summary& cycle, double expected_p) {
    constexpr int most_iterations = 20;
    const Index n = system.n;
    const std::complex<double> expected(0, full_turn / cycle.period);
    Point point{.u = Vector(n + 1), .kind = "hopf"};
    point.u << (cycle.lows + cycle.highs).head(n) / 2, cycle.p;
    // The secant method.
    double last_p = 0;
    double last_growth = 0;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const std::optional<equilibria::Root> root = newton(system, point.u);
        if (!root) break;
        point.u = root->u;
        point.stability = system.stability(point.u, false);
        const Mode& mode = nearest_mode(point.stability, expected);
        if (!mode.oscillates()) break;
        if (std::abs(mode.growth) <= std::max(mode.error, 1e-12 * expected.imag())) return point;
        const double p = point.u[n];
        point.u[n] = iteration == 0 ? expected_p : p - mode.growth * (p - last_p) / (mode.growth - last_growth);
        std::tie(last_p, last_growth) = std::pair(p, mode.growth);
    }
    return std::nullopt;
}

/// The first cycle must differ enough from the fork for its stability to be clear, but pass no other bifurcation.
Finding leave(Field& field, const Fork& fork, double sense, double tolerance) {
    constexpr int most_tries = 10;
    constexpr double leeway = 10;
    const bool is_hopf = fork.row.kind == "hopf";
    const double wanted = is_hopf ? 1e-4 : 3e-3;
    auto [base, direction] = is_hopf ? oscillation_at(field, fork.row) : std::pair(fork.orbit, Vector());
    if (!is_hopf) direction = Collocation(field, base, tolerance).other_direction(fork.tangent).value_or(Vector());
    if (direction.size() == 0) return {std::nullopt, "its equations are singular"};
    const Vector scales = base.mesh.scales;
    Finding found{std::nullopt, "Newton's method does not converge"};
    double size = 1e-2;
    double ceiling = is_hopf ? HUGE_VAL : 0.2;
    for (int attempt = 0; attempt < most_tries; ++attempt) {
        if (is_hopf) base.mesh.scales = (size * scales).cwiseMax(1e-5 * fork.row.lows.head(scales.size()).cwiseAbs());
        auto equations = std::make_unique<Collocation>(field, base, tolerance);
        const std::optional<Point> point = equations->settle_across(sense * size * direction);
        double change = HUGE_VAL;
        if (point) {
            const double shift = std::abs(point->u[equations->n] - fork.row.p) / equations->width_at(fork.row.p);
            change = std::max(std::abs(nearest_mode(point->stability, 1).growth), shift);
            const bool is_flat = shift < 1e-9 && is_neutral(point->stability);
            if (is_flat) found.remark = "they all lie at that value, as in a linear or conservative model";
            if (!is_flat && change < leeway * wanted) found = {Solved{std::move(equations), *point}, ""};
        }
        if (found.cycle && change < leeway * wanted && change > wanted / leeway) break;
        if (change > wanted) ceiling = size;
        const double next = std::min(size * std::clamp(std::sqrt(wanted / change), 0.05, 100.0), ceiling / 2);
        if (found.cycle && change < wanted && next < 1.5 * size) break;
        size = next;
    }
    return found;
}

std::optional<Summary> destination(const Summary& earlier, const Summary& later) {
    constexpr double small_growth = 0.05;
    const double ratio = earlier.least_growth() / later.least_growth();
    if (!(ratio > 1) || std::isinf(ratio) || std::abs(later.least_growth()) > small_growth) return std::nullopt;
    const double ahead = 1 / (ratio - 1);
    const double offset_ahead = 1 / (std::sqrt(ratio) - 1);
    return Summary{.p = later.p + ahead * (later.p - earlier.p),
                   .period = later.period + ahead * (later.period - earlier.period),
                   .lows = later.lows + offset_ahead * (later.lows - earlier.lows),
                   .highs = later.highs + offset_ahead * (later.highs - earlier.highs)};
}

bool is_destination(const Summary& fork, const Summary& expected, const Summary& latest, double width) {
    constexpr double miss = 0.05;
    const auto is_within_reach = [](const Vector& goal, const Vector& aim, const Vector& from, const Vector& ranges) {
        return ((goal - from).array().abs() <= 3 * (aim - from).array().abs() + 0.02 * ranges.array() +
                                                   1e-6 * from.array().abs() + 1e-12 * ranges.maxCoeff())
            .all();
    };
    const Vector ranges = latest.highs - latest.lows;
    return std::abs(expected.p - fork.p) <= miss * std::abs(latest.p - fork.p) + 1e-8 * width &&
           std::abs(expected.period - fork.period) <=
               miss * std::abs(latest.period - fork.period) + 1e-4 * fork.period &&
           is_within_reach(fork.lows, expected.lows, latest.lows, ranges) &&
           is_within_reach(fork.highs, expected.highs, latest.highs, ranges);
}

}  // namespace odec::cycles
