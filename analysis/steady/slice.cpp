#include "analysis/steady/slice.hpp"

#include "analysis/steady/continuation.hpp"

namespace odec::equilibria {
namespace {

/// What is varied is the level of the freed equation. It also stands as the growth of a mode, so that continuation
/// slows down where it nears 0, and locates its zeros.
class Slice final : public ParametricSystem {
public:
    Slice(System& system, double p, Index equation)
        : ParametricSystem(system.n), system_(system), p_(p), row_(equation) {}

    Residual residual(const Vector& u) override {
        Residual result = system_.residual(in_system(u));
        result.value[row_] -= u[n];
        return result;
    }
    Sparse jacobian(const Vector& u) override { return system_.jacobian(in_system(u)); }
    Vector derivative_by_p(const Vector& /*u*/) override { return -Vector::Unit(n, row_); }
    /// It is so wide that the curve's shape alone bounds a step.
    [[nodiscard]] double width_at(double level) const override { return 1000 * std::max(std::abs(level), usual_level); }
    Stability stability(const Vector& u, bool /*is_singular*/) override { return {{{u[n], u[n]}}}; }

    [[nodiscard]] Vector in_system(Vector u) const {
        u[n] = p_;
        return u;
    }

    double usual_level = 1;

private:
    System& system_;
    double p_;
    Index row_;
};

/// False if the slice is closed.
bool follow_slice(Slice& slice, const Region& region, const Point& start, int patience, SliceZeros& zeros) {
    constexpr int most_unbounded = 25;
    constexpr std::size_t most_zeros = 2000;
    constexpr double farthest_level = 1e40;
    const Index n = slice.n;
    Continuation continuation(slice, start, 1);
    int unbounded = 0;
    for (int left = patience; left > 0 && zeros.guesses.size() < most_zeros; --left) {
        const double before = continuation.head().u[n];
        const std::optional<Step> step = continuation.advance();
        if (!step) break;
        const Vector& head = continuation.head().u;
        const Vector& near = step->bifurcation ? step->bifurcation->u : head;
        const bool touches = std::abs(near[n]) < 1e-9 * slice.usual_level && step->bifurcation;
        if (before != 0 && (before * head[n] <= 0 || touches)) {
            if (continuation.length_of(near - start.u) < 1e-8) return false;
            zeros.guesses.push_back(slice.in_system(near));
            left = patience;
            Index fastest = 0;
            relative(step->arc.chord.head(n), continuation.sizes().head(n)).maxCoeff(&fastest);
            if (!region.bounds(fastest) && ++unbounded == most_unbounded) {
                zeros.is_endless = true;
                break;
            }
        }
        if (!region.contains(head, 1) || std::abs(head[n]) > farthest_level * slice.usual_level) break;
    }
    return true;
}

}  // namespace

SliceZeros zeros_on_slice(System& system, const Vector& root, Index equation, const Vector& sizes, int patience) {
    const Index n = system.n;
    system.adapt_to(root);
    Slice slice(system, root[n], equation);
    Vector u = root;
    u[n] = 0;
    std::optional<Point> start = point_at(slice, u, Vector::Unit(n + 1, n), u.cwiseAbs());
    SliceZeros zeros;
    if (!start) return zeros;
    slice.usual_level = 1 / relative(start->tangent.head(n), sizes).maxCoeff();
    start->stability = slice.stability(u, false);
    if (!follow_slice(slice, system.region, *start, patience, zeros)) return zeros;
    start->tangent *= -1;
    follow_slice(slice, system.region, *start, patience, zeros);
    return zeros;
}

}  // namespace odec::equilibria
