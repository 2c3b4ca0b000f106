#include "analysis/cycles/mesh.hpp"

namespace odec::cycles {

double Mesh::period(const Vector& u) const {
    double sum = 0;
    for (Index j = 0; j < count(); ++j) sum += duration(u, j);
    return sum;
}

void Mesh::difference(const Vector& u, Index j, const Weights& weights, double* out) const {
    const Index d = dimension();
    const double* const x = &u[node(j, 0)];
    for (Index i = 0; i < d; ++i) {
        double sum = 0;
        for (int k = 1; k < node_count; ++k) sum += weights[k] * (x[k * d + i] - x[i]);
        out[i] = sum;
    }
}

void Mesh::value(const Vector& u, Index j, double place, double* out) const {
    difference(u, j, radau().value_at(place), out);
    for (Index i = 0; i < dimension(); ++i) out[i] += u[node(j, 0) + i];
}

Vector Mesh::value(const Vector& u, Index j, double place) const {
    Vector x(dimension());
    value(u, j, place, x.data());
    return x;
}

Vector Mesh::velocity(const Vector& u, Index j, int k) const {
    Vector slope(dimension());
    difference(u, j, radau().slopes[k], slope.data());
    slope.array() /= scales.array() * duration(u, j);
    return slope;
}

std::pair<Vector, Vector> Mesh::bounds(const Vector& u) const {
    Vector low = u.head(dimension());
    Vector high = low;
    for (Index j = 0; j < count(); ++j) {
        const double* x = &u[node(j, 0)];
        for (int k = 0; k < node_count; ++k) {
            for (Index i = 0; i < dimension(); ++i, ++x) {
                low[i] = std::min(low[i], *x);
                high[i] = std::max(high[i], *x);
            }
        }
    }
    return {low, high};
}

double Mesh::error(const Vector& u, Index j) const {
    // The top coefficient may vanish by symmetry, and the next is usually so many times as large.
    constexpr double usual_decay = 10;
    constexpr double deep_dip = 1e3;
    std::array<double, max_states + 1> top;   // NOLINT(*-member-init): it is written before it is read.
    std::array<double, max_states + 1> next;  // NOLINT(*-member-init)
    difference(u, j, radau().tail[0], top.data());
    difference(u, j, radau().tail[1], next.data());
    double largest = 0;
    for (Index i = 0; i < dimension(); ++i) {
        const double size = deep_dip * std::min(std::abs(u[node(j, 0) + i]), std::abs(u[node(j, degree) + i]));
        const double scale = floors.size() == 0 ? scales[i] : std::clamp(size, floors[i], scales[i]);
        largest = std::max(largest, std::max(std::abs(top[i]), std::abs(next[i]) / usual_decay) / scale);
    }
    return largest;
}

Vector Mesh::all_scales() const {
    Vector all = Vector::Ones(unknowns() + 1);
    for (Index j = 0; j < count(); ++j) {
        for (int k = 0; k < node_count; ++k) std::ranges::copy(scales, &all[node(j, k)]);
    }
    return all;
}

Vector Orbit::at(double time) const {
    Index j = 0;
    for (time = std::fmod(time, period()); j + 1 < mesh.count() && time > mesh.duration(u, j); ++j)
        time -= mesh.duration(u, j);
    return mesh.value(u, j, time / mesh.duration(u, j));
}

Orbit doubled(const Orbit& orbit) {
    const Mesh& once = orbit.mesh;
    Orbit twice{once, Vector(2 * once.unknowns() + 1)};
    twice.u << orbit.u.head(once.unknowns()), orbit.u;
    twice.mesh.stretches.insert(twice.mesh.stretches.end(), once.stretches.begin(), once.stretches.end());
    for (const Interval& interval : once.intervals)
        twice.mesh.intervals.emplace_back(interval).stretch += once.stretches.size();
    return twice;
}

}  // namespace odec::cycles
