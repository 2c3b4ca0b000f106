#include "analysis/cycles/remeshing.hpp"

namespace odec::cycles {
namespace {

/// How many intervals a span takes, over which their wanted length goes linearly from a to b.
double intervals_in(double span, double a, double b) {
    const double rise = (b - a) / a;
    return span / a * (std::abs(rise) < 1e-9 ? 1 : std::log1p(rise) / rise);
}

/// The inverse of that.
double share_after(double intervals, double span, double a, double b) {
    const double slope = (b - a) / span;
    return a / span * (std::abs(slope) < 1e-12 ? intervals : std::expm1(slope * intervals) / slope);
}

}  // namespace

Index most_intervals(Index dimension) {
    constexpr Index most_entries = 40'000'000;
    return std::min<Index>(most_entries / (degree * degree * dimension * dimension), 4000);
}

void rescale(Mesh& mesh, const Vector& u) {
    const auto [low, high] = mesh.bounds(u);
    const Vector ranges = high - low;
    const Vector magnitudes = low.cwiseAbs().cwiseMax(high.cwiseAbs());
    // A state that hardly moves is not measured more finely for its size than a thousandth of the liveliest.
    const double liveliest = equilibria::relative(ranges, magnitudes).maxCoeff();
    const Vector wanted = ranges.cwiseMax(std::max(1e-3 * liveliest, 1e-5) * magnitudes);
    mesh.scales = (wanted.array() > 1e-7 * mesh.scales.array()).select(wanted, mesh.scales);
    const Vector slack = 1e-9 * mesh.scales;
    mesh.floors =
        (low.array() > -slack.array() || high.array() < slack.array()).select(1e-6 * mesh.scales, mesh.scales);
}

Remeshing::Remeshing(const Mesh& old, const Vector& u, const Eigen::MatrixXcd& eigenvalues, double tolerance)
    : mesh{.stretches = old.stretches, .scales = old.scales, .floors = old.floors}, old_(old), u_(u) {
    for (Index j = 0; j < old.count(); ++j) durations_.push_back(old.duration(u, j));
    const std::vector<double> lengths = wanted_lengths(eigenvalues, tolerance);
    for (Index first = 0, j = 0; j < old.count(); ++j) {
        if (!old.ends_stretch(j) || divide(std::exchange(first, j + 1), j + 1, lengths)) continue;
        mesh.intervals.clear();
        return;
    }
}

/// At the start and in the middle of each old interval.
std::vector<double> Remeshing::wanted_lengths(const Eigen::MatrixXcd& eigenvalues, double tolerance) const {
    constexpr double fewest_intervals = 6;
    constexpr double most_merged = 2.5;
    constexpr double most_parts = 8;
    constexpr double steepest_grading = 1;
    const double longest = old_.period(u_) / fewest_intervals;
    const std::size_t count = 2 * durations_.size();
    std::vector<double> lengths(count);
    for (Index j = 0; j < old_.count(); ++j) {
        const double factor =
            std::clamp(std::pow(tolerance / old_.error(u_, j), 1.0 / degree), 1 / most_parts, most_merged);
        const double growth = std::max(eigenvalues(0, j).real(), most_growth / longest);
        lengths[2 * j + 1] = std::min(factor * durations_[j], most_growth / growth);
    }
    for (std::size_t k = 0; k < count; k += 2) lengths[k] = std::min(lengths[k + 1], lengths[(k + count - 1) % count]);
    for (std::size_t pass = 0; pass < 2 * count; ++pass) {
        for (const std::size_t k : {pass % count, count - 1 - pass % count}) {
            const double most_change = steepest_grading * durations_[k / 2] / 2;
            double& later = lengths[(k + 1) % count];
            later = std::min(later, lengths[k] + most_change);
            lengths[k] = std::min(lengths[k], later + most_change);
        }
    }
    return lengths;
}

/// Adds the intervals of one stretch. False if they are too many.
bool Remeshing::divide(Index first, Index end, const std::vector<double>& lengths) {
    const auto later = [&](Index half) { return lengths[(half + 1) % lengths.size()]; };
    const auto needed = [&](Index half) { return intervals_in(durations_[half / 2] / 2, lengths[half], later(half)); };
    double total = 0;
    for (Index half = 2 * first; half < 2 * end; ++half) total += needed(half);
    if (!(total < static_cast<double>(most_intervals(mesh.dimension()) - mesh.count()))) return false;
    const int count = static_cast<int>(std::ceil(total));
    Place from{first, 0};
    Index half = 2 * first;
    double passed = 0;
    for (int k = 1; k <= count; ++k) {
        Place to{end - 1, 1};
        if (k < count) {
            const double goal = total * k / count;
            while (half + 1 < 2 * end && passed + needed(half) < goal) passed += needed(half++);
            const double share = share_after(goal - passed, durations_[half / 2] / 2, lengths[half], later(half));
            to = {half / 2, (static_cast<double>(half % 2) + share) / 2};
        }
        spans_.emplace_back(std::exchange(from, to), to);
        mesh.intervals.push_back({old_.intervals[first].stretch});
    }
    return true;
}

Remeshing::Place Remeshing::after(Place from, double time, Index last) const {
    for (; from.interval < last; from = {from.interval + 1, 0}) {
        const double rest = (1 - from.share) * durations_[from.interval];
        if (time <= rest) break;
        time -= rest;
    }
    return {from.interval, from.share + time / durations_[from.interval]};
}

template <class Weight>
double Remeshing::integral(Index j, const Weight& weight) const {
    const auto [from, to] = spans_[j];
    double sum = 0;
    for (Index k = from.interval; k <= to.interval; ++k)
        sum += ((k == to.interval ? to.share : 1) - (k == from.interval ? from.share : 0)) * durations_[k] * weight(k);
    return sum;
}

/// In the place of each log duration it leaves the duration.
Vector Remeshing::interpolated(const Vector& values) const {
    Vector result(mesh.unknowns() + 1);
    for (Index j = 0; j < mesh.count(); ++j) {
        const double duration = result[mesh.log_duration(j)] = integral(j, [](Index) { return 1.0; });
        for (int k = 0; k < node_count; ++k) {
            const Place place = after(spans_[j].first, radau().nodes[k] * duration, spans_[j].second.interval);
            old_.value(values, place.interval, place.share, &result[mesh.node(j, k)]);
        }
    }
    result[mesh.unknowns()] = values[old_.unknowns()];
    return result;
}

Vector Remeshing::point() const {
    Vector result = interpolated(u_);
    for (Index j = 0; j < mesh.count(); ++j) result[mesh.log_duration(j)] = std::log(result[mesh.log_duration(j)]);
    return result;
}

Vector Remeshing::change(const Vector& old_change) const {
    Vector result = interpolated(old_change);
    for (Index j = 0; j < mesh.count(); ++j) {
        double& element = result[mesh.log_duration(j)];
        element = integral(j, [&](Index k) { return old_change[old_.log_duration(k)]; }) / element;
    }
    return result;
}

}  // namespace odec::cycles
