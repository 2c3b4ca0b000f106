#include "analysis/cycles/periodic_equations.hpp"

#include "runtime/support/interrupt.hpp"

namespace odec::cycles {

void PeriodicEquations::reset(Orbit reference) {
    // What a change of a log duration costs, against one of a state by its scale.
    constexpr double stretching_cost = 0.05;
    reference_ = std::move(reference);
    const auto& [mesh, u] = reference_;
    const Index d = mesh.dimension();
    scales_ = mesh.all_scales();
    stages_.resize(mesh.count());
    crossings_.assign(mesh.count(), {});
    phases_ = Matrix::Zero(d + 2, mesh.count());
    field.set_p(reference_.p());
    for (Index j = 0; j < mesh.count(); ++j) {
        auto weights = phases_.col(j);
        if (mesh.ends_in_crossing(j)) {
            // It holds only the size of the switching function.
            field.set_modes(mesh.stretch(j).modes);
            const Matrix slopes = field.excess(mesh.stretch(j).crossing.value(), &u[mesh.node(j, degree)]).slopes;
            weights[0] = slopes.row(0).head(d).cwiseAbs().dot(mesh.scales);
            continue;
        }
        weights << mesh.velocity(u, j, degree), stretching_cost / mesh.duration(u, j),
            -stretching_cost / mesh.duration(u, mesh.next(j));
        weights /= weights.cwiseAbs().maxCoeff();
    }
}

Vector PeriodicEquations::residual(const Vector& u) {
    const auto& [mesh, from] = reference_;
    const Index d = mesh.dimension();
    const Vector& masses = field.formulas().masses;
    const Vector inverse_scales = mesh.scales.cwiseInverse();
    field.set_p(u[mesh.unknowns()]);
    Vector result(mesh.unknowns() + 1);
    Vector after(d);
    for (Index j = 0; j < mesh.count(); ++j) {
        const Stretch& stretch = mesh.stretch(j);
        const double duration = mesh.duration(u, j);
        field.set_modes(stretch.modes);
        double* out = &result[mesh.node(j, 0)];
        const StageKernel& rates = field.at_stages(&u[mesh.node(j, 1)]);
        for (int k = 1; k < node_count; ++k, out += d) {
            mesh.difference(u, j, radau().slopes[k], out);
            for (Index i = 0; i < d; ++i)
                out[i] = (masses[i] * out[i] - duration * rates.result(k - 1, i)) * inverse_scales[i];
        }
        const Index end = mesh.node(j, degree);
        after = u.segment(end, d);
        if (mesh.ends_in_crossing(j)) {
            after = field.jump(stretch.crossing.value(), &u[end]).value;
            out[d] = field.excess(stretch.crossing.value(), &u[end]).value[0] / phases_(0, j);
        } else {
            const Index next = mesh.log_duration(mesh.next(j));
            out[d] = phases_(d + 1, j) * (u[next] - from[next]);
            for (Index i = 0; i <= d; ++i) out[d] += phases_(i, j) * (u[end + i] - from[end + i]) / scales_[end + i];
        }
        if (mesh.ends_stretch(j) && stretch.turns > 0) after[d - 1] -= stretch.turns * field.period();
        for (Index i = 0; i < d; ++i) out[i] = (after[i] - u[mesh.node(mesh.next(j), 0) + i]) * inverse_scales[i];
    }
    result[mesh.unknowns()] = 0;
    return result;
}

bool PeriodicEquations::factor_stages(const Vector& u) {
    const Mesh& mesh = reference_.mesh;
    field.set_p(u[mesh.unknowns()]);
    for (Index j = 0; j < mesh.count(); ++j) {
        if (j == 0 || mesh.dimension() > 20) poll_interrupt();
        field.set_modes(mesh.stretch(j).modes);
        if (!stages_[j].factor(field, mesh.scales, &u[mesh.node(j, 1)], mesh.duration(u, j))) return false;
    }
    return true;
}

Matrix PeriodicEquations::end_slopes(const Vector& u, Index j) {
    const Mesh& mesh = reference_.mesh;
    const Index d = mesh.dimension();
    const Crossing& crossing = mesh.stretch(j).crossing.value();
    const double* const x = &u[mesh.node(j, degree)];
    field.set_modes(mesh.stretch(j).modes);
    Matrix slopes(d + 1, d + 1);
    slopes << mesh.scales.cwiseInverse().asDiagonal() * field.jump(crossing, x).slopes,
        field.excess(crossing, x).slopes / phases_(0, j);
    slopes.leftCols(d) *= mesh.scales.asDiagonal();
    return slopes;
}

bool PeriodicEquations::factor(const Vector& u, const Vector& normal) {
    if (!factor_stages(u)) return false;
    const Mesh& mesh = reference_.mesh;
    const Index d = mesh.dimension();
    const Index b = d + 1;
    normal_ = normal.cwiseProduct(scales_);
    Vector border(mesh.count() * b + 1);
    border[mesh.count() * b] = normal_[mesh.unknowns()];
    cycle_.reset(mesh.count(), b);
    Vector inputs(d + 2);
    for (Index j = 0; j < mesh.count(); ++j) {
        const auto add = [&](Index row, Index state, double slope) {
            double* const entries = cycle_.row(j, row);
            for (Index k = 0; k < b; ++k) entries[k] += slope * stages_[j].response(state, k);
            entries[2 * b] += slope * stages_[j].response(state, b);
        };
        if (mesh.ends_in_crossing(j)) {
            const Matrix& slopes = crossings_[j] = end_slopes(u, j);
            for (Index row = 0; row < b; ++row) {
                for (Index i = 0; i < d; ++i) add(row, i, slopes(row, i));
                cycle_.row(j, row)[2 * b] += slopes(row, d);
            }
        } else {
            for (Index i = 0; i < d; ++i) {
                add(i, i, 1);
                add(d, i, phases_(i, j));
            }
            cycle_.row(j, d)[d] += phases_(d, j);
            cycle_.row(j, d)[b + d] = phases_(d + 1, j);
        }
        for (Index i = 0; i < d; ++i) cycle_.row(j, i)[b + i] = -1;
        if (const int turns = mesh.stretch(j).turns; turns > 0 && mesh.ends_stretch(j))
            cycle_.row(j, d - 1)[2 * b] -= turns * field.period_slope() / mesh.scales[d - 1];

        inputs << normal_.segment(mesh.node(j, 0), d), normal_[mesh.log_duration(j)], 0;
        stages_[j].gather(&normal_[mesh.node(j, 1)], inputs.data());
        border.segment(j * b, b) = inputs.head(b);
        border[mesh.count() * b] += inputs[b];
    }
    cycle_.factor(std::move(border));
    return true;
}

Vector PeriodicEquations::solve(Vector right) const {
    const Mesh& mesh = reference_.mesh;
    const Index d = mesh.dimension();
    const Index b = d + 1;
    const Index stage_count = degree * d;
    Vector change(right.size());
    Vector ends(mesh.count() * b + 1);
    double plane = right[mesh.unknowns()];
    for (Index j = 0; j < mesh.count(); ++j) {
        auto stages = change.segment(mesh.node(j, 1), stage_count);
        stages = right.segment(mesh.node(j, 0), stage_count);
        stages_[j].solve(stages.data());
        plane -= stages.dot(normal_.segment(mesh.node(j, 1), stage_count));
        auto rest = ends.segment(j * b, b);
        rest = right.segment(mesh.node(j, degree), b);
        if (mesh.ends_in_crossing(j)) {
            rest -= crossings_[j].leftCols(d).lazyProduct(stages.tail(d));
        } else {
            rest.head(d) -= stages.tail(d);
            rest[d] -= phases_.col(j).head(d).dot(stages.tail(d));
        }
    }
    ends[mesh.count() * b] = plane;
    cycle_.solve(ends);
    Vector inputs(d + 2);
    inputs[b] = change[mesh.unknowns()] = ends[mesh.count() * b];
    for (Index j = 0; j < mesh.count(); ++j) {
        inputs.head(b) = ends.segment(j * b, b);
        change.segment(mesh.node(j, 0), d) = inputs.head(d);
        change[mesh.log_duration(j)] = inputs[d];
        stages_[j].respond(inputs.data(), &change[mesh.node(j, 1)]);
    }
    change.array() *= scales_.array();
    return change;
}

}  // namespace odec::cycles
