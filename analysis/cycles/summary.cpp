#include "analysis/cycles/summary.hpp"

#include <boost/math/tools/minima.hpp>

namespace odec::cycles {
namespace {

/// The least value on the orbit of a function that has these values at the nodes.
template <class Function>
double least_of(const Mesh& mesh, const Vector& at_nodes, const Function& at) {
    constexpr int bits = 18;
    // No function that the mesh resolves dips further between its nodes, as a share of its range.
    constexpr double deepest_dip = 0.05;
    double least = at_nodes.minCoeff();
    const double bar = least + deepest_dip * (at_nodes.maxCoeff() - least);
    for (Index j = 0; j < mesh.count(); ++j) {
        Index k = 0;
        const double lowest = at_nodes.segment<node_count>(j * node_count).minCoeff(&k);
        if (!(lowest < bar)) continue;
        const Index before = (j + mesh.count() - 1) % mesh.count();
        const bool goes_on =
            k == 0 ? !mesh.ends_in_crossing(before) && at_nodes[before * node_count + degree - 1] < lowest
                   : k == degree && !mesh.ends_in_crossing(j) && at_nodes[mesh.next(j) * node_count + 1] < lowest;
        if (goes_on) continue;
        const Weights& nodes = radau().nodes;
        const auto found = boost::math::tools::brent_find_minima([&](double place) { return at(j, place); },
                                                                 nodes[std::max<Index>(k - 1, 0)],
                                                                 nodes[std::min<Index>(k + 1, degree)], bits);
        least = std::min(least, found.second);
    }
    // Such as the value that a reset gives.
    return std::abs(least) < 1e-15 * at_nodes.cwiseAbs().maxCoeff() ? 0 : least;
}

}  // namespace

double Summary::least_growth() const {
    double least = HUGE_VAL;
    for (const equilibria::Mode& mode : stability.modes) {
        if (mode.value.real() > 0 && !mode.oscillates() && std::abs(mode.growth) < std::abs(least)) least = mode.growth;
    }
    return least;
}

Vector Summary::offset_from(const Summary& other, Index states) const {
    const Vector magnitudes = lows.cwiseAbs().cwiseMax(highs.cwiseAbs()).head(states);
    Vector ranges = (highs - lows).head(states).cwiseMax(1e-3 * magnitudes);
    // A state that is 0 but for rounding says nothing.
    ranges = (ranges.array() > 1e-14 * ranges.maxCoeff()).select(ranges, HUGE_VAL);
    Vector offset(2 * states);
    offset << (lows - other.lows).head(states).cwiseQuotient(ranges),
        (highs - other.highs).head(states).cwiseQuotient(ranges);
    return offset;
}

Summary summarise(Field& field, const Mesh& mesh, const Point& point) {
    const Vector& u = point.u;
    const Index states = field.formulas().states;
    const Index outputs = std::ssize(field.formulas().outputs);
    Summary found{u[mesh.unknowns()],       mesh.period(u),           point.stability,
                  Vector(states + outputs), Vector(states + outputs), point.kind};
    field.set_p(found.p);
    Matrix values(mesh.count() * node_count, states + outputs);
    for (Index row = 0; row < values.rows(); ++row) {
        const double* const x = &u[mesh.node(row / node_count, static_cast<int>(row % node_count))];
        for (Index i = 0; i < states; ++i) values(row, i) = x[i];
        if (outputs > 0) values.row(row).tail(outputs) = field.outputs(x).transpose();
    }
    Vector x(mesh.dimension());
    for (Index i = 0; i < values.cols(); ++i) {
        for (const double sign : {1, -1}) {
            const auto at = [&](Index j, double place) {
                mesh.value(u, j, place, x.data());
                return sign * (i < states ? x[i] : field.outputs(x.data())[i - states]);
            };
            (sign > 0 ? found.lows : found.highs)[i] =
                values.col(i).hasNaN() ? equilibria::undefined : sign * least_of(mesh, sign * values.col(i), at);
        }
    }
    return found;
}

bool are_same(const Summary& one, const Summary& other, Index states) {
    constexpr double close = 1e-4;
    return one.p == other.p && std::abs(one.period / other.period - 1) < close &&
           one.offset_from(other, states).cwiseAbs().maxCoeff() < 10 * close;
}

}  // namespace odec::cycles
