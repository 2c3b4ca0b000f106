#include "analysis/cycles/path.hpp"

namespace odec::cycles {

void Path::add(double time, const Eigen::Ref<const Vector>& x) {
    times.push_back(time);
    states.insert(states.end(), x.data(), x.data() + dimension);
}

Vector Path::at(double time, Index first, Index last) const {
    const Index k = std::upper_bound(&times[first + 1], &times[last], time) - times.data();
    const double span = times[k] - times[k - 1];
    return point(k - 1) + (span > 0 ? (time - times[k - 1]) / span : 1) * (point(k) - point(k - 1));
}

Path Path::between(double from, double to) const {
    Path part{dimension};
    part.add(from, at(from));
    for (Index k = 0; k < count() && times[k] < to; ++k) {
        if (times[k] > from) part.add(times[k], point(k));
    }
    part.add(to, at(to));
    std::ranges::copy_if(firings, std::back_inserter(part.firings),
                         [&](const Firing& firing) { return firing.time > from && firing.time < to; });
    return part;
}

Vector Path::ranges(Index first) const {
    const Eigen::Map<const Matrix> points(&states[first * dimension], dimension, count() - first);
    return points.rowwise().maxCoeff() - points.rowwise().minCoeff();
}

void Path::reverse() {
    std::ranges::reverse(times);
    Eigen::Map<Matrix>(states.data(), dimension, count()).rowwise().reverseInPlace();
}

Path path_of(const Field& field, const Orbit& orbit) {
    constexpr int per_interval = 24;
    const auto& [mesh, u] = orbit;
    const Index last = mesh.dimension() - 1;
    Path path{mesh.dimension()};
    double time = field.is_forced() ? u[last] : 0;
    for (Index j = 0; j < mesh.count(); ++j) {
        const double duration = mesh.duration(u, j);
        for (int k = j == 0 || mesh.ends_in_crossing(j - 1) ? 0 : 1; k <= per_interval; ++k) {
            const double place = static_cast<double>(k) / per_interval;
            Vector x = mesh.value(u, j, place);
            if (field.is_forced()) x[last] = time + place * duration;
            path.add(time + place * duration, x);
        }
        time = path.times.back();
        if (!mesh.ends_in_crossing(j)) continue;
        for (const std::size_t event : mesh.stretch(j).crossing.value().events) path.firings.push_back({time, event});
    }
    if (!path.firings.empty() && path.firings.back().time == time) {
        Vector x = u.head(mesh.dimension());
        if (field.is_forced()) x[last] = time;
        path.add(time, x);
    }
    return path;
}

double shift_after(const Field& field, const Orbit& orbit, double share) {
    const double period = orbit.period();
    const Index states = field.formulas().states;
    double largest = 0;
    for (const double start : {0.137, 0.431, 0.769}) {
        const Vector shift = orbit.at((start * share + share) * period) - orbit.at(start * share * period);
        largest = std::max(largest, equilibria::relative(shift, orbit.mesh.scales).head(states).maxCoeff());
    }
    return largest;
}

}  // namespace odec::cycles
