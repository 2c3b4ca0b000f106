// Each factor of the monodromy matrix is written in a basis that starts with the direction of the flow, and loses its
// first row and column. The trivial multiplier is then gone, however large the others are.
#include "analysis/cycles/floquet.hpp"

#include <Eigen/LU>

#include "analysis/cycles/product_eigenvalues.hpp"

namespace odec::cycles {
namespace {

/// Times a rate. The error of a substep is then 3e-8.
constexpr double longest_substep = 3;

/// The states whose mass is this.
std::vector<Index> states_of_mass(const Field& field, double mass) {
    std::vector<Index> found;
    for (Index i = 0; i < field.size(); ++i) {
        if (field.formulas().masses[i] == mass) found.push_back(i);
    }
    return found;
}

/// The factors across the flow, for the states that have a rate.
class Monodromy {
public:
    Monodromy(std::vector<Index> moving, const Vector& direction)
        : moving_(std::move(moving)), n_(std::ssize(moving_)), matrix_(n_, n_), flow_(n_), axis_(n_), products_(n_) {
        for (Index i = 0; i < n_; ++i) flow_[i] = direction[moving_[i]];
        find_axis();
    }

    /// Without a `direction` after it, the flow is carried along by the matrix.
    template <class Entries>
    void add(const Entries& entries, const Vector* direction) {
        for (Index j = 0; j < n_; ++j) {
            for (Index i = 0; i < n_; ++i) matrix_(i, j) = entries(moving_[i], moving_[j]);
        }
        products_ = matrix_.lazyProduct(flow_);
        for (Index i = 0; i < n_; ++i) flow_[i] = direction != nullptr ? (*direction)[moving_[i]] : products_[i];
        products_ = matrix_.lazyProduct(axis_);
        matrix_ -= products_.lazyProduct(axis_.transpose());
        find_axis();
        products_ = matrix_.transpose().lazyProduct(axis_);
        for (Index i = 1; i < n_; ++i) {
            for (Index j = 1; j < n_; ++j) factors_.push_back(matrix_(i, j) - axis_[i] * products_[j]);
        }
    }

    [[nodiscard]] std::vector<Multiplier> multipliers() const { return product_eigenvalues(factors_, n_ - 1); }

private:
    /// I − axis · axisᵀ turns the flow to the first coordinate.
    void find_axis() {
        flow_.normalize();
        axis_ = flow_;
        axis_[0] += std::copysign(1.0, flow_[0]);
        axis_ /= std::sqrt(std::abs(axis_[0]));
    }

    std::vector<Index> moving_;
    Index n_;
    Matrix matrix_;
    Vector flow_, axis_, products_;
    std::vector<double> factors_;
};

/// The direction of the flow where the interval after j starts.
Vector flow_after(Field& field, const Mesh& mesh, const Vector& u, Index j) {
    if (!mesh.ends_in_crossing(j)) return mesh.velocity(u, j, degree);
    field.set_modes(mesh.stretch(mesh.next(j)).modes);
    return field.linearised(&u[mesh.node(mesh.next(j), 0)]).value.cwiseQuotient(mesh.scales);
}

/// A change is moved along the flow on to the surface, and then jumps.
Matrix across_crossing(Field& field, const Mesh& mesh, const Vector& u, Index j) {
    const Index d = field.size();
    const Crossing& crossing = mesh.stretch(j).crossing.value();
    const double* const x = &u[mesh.node(j, degree)];
    const Vector flow = mesh.velocity(u, j, degree);
    const Vector normal = field.excess(crossing, x).slopes.row(0).head(d).transpose().cwiseProduct(mesh.scales);
    const Matrix jump =
        mesh.scales.cwiseInverse().asDiagonal() * field.jump(crossing, x).slopes.leftCols(d) * mesh.scales.asDiagonal();
    return jump - (jump.lazyProduct(flow) / normal.dot(flow)).eval().lazyProduct(normal.transpose());
}

std::vector<Multiplier> multipliers_of(Field& field, const Mesh& mesh, const Vector& u,
                                       const std::vector<Stages>& stages) {
    const Index d = field.size();
    std::vector<Index> moving = states_of_mass(field, 1);
    if (moving.size() < 2) return {{1, log_of_nothing}};
    if (d == 2 && !mesh.stretches[0].crossing) {
        // Liouville's formula.
        Multiplier only;
        for (const Stages& one : stages) only.log_modulus += one.divergence();
        return {only};
    }
    Monodromy monodromy(std::move(moving), flow_after(field, mesh, u, mesh.count() - 1));
    Stages part;
    Vector states(degree * d);
    for (Index j = 0; j < mesh.count(); ++j) {
        field.set_modes(mesh.stretch(j).modes);
        const Vector flow = mesh.velocity(u, j, degree);
        const int substeps = 1 + static_cast<int>(mesh.intervals[j].fastest * mesh.duration(u, j) / longest_substep);
        for (int s = 0; s < substeps; ++s) {
            for (int k = 1; k < node_count && substeps > 1; ++k)
                mesh.value(u, j, (s + radau().nodes[k]) / substeps, &states[(k - 1) * d]);
            if (substeps > 1 && !part.factor(field, mesh.scales, states.data(), mesh.duration(u, j) / substeps))
                return {{1, equilibria::undefined}};
            const Stages& step = substeps > 1 ? part : stages[j];
            monodromy.add([&](Index i, Index k) { return step.response(i, k); }, s + 1 == substeps ? &flow : nullptr);
        }
        if (!mesh.ends_in_crossing(j)) continue;
        const Matrix across = across_crossing(field, mesh, u, j);
        const Vector after = flow_after(field, mesh, u, j);
        monodromy.add(across, &after);
    }
    std::vector<Multiplier> found = monodromy.multipliers();
    // Modes that were not resolved are damped all the same, but by too little.
    constexpr double log_of_small = -5;
    for (Multiplier& one : std::span(found).last(std::min<std::size_t>(mesh.vanishing, found.size()))) {
        if (one.log_modulus < log_of_small) one = {1, log_of_nothing};
    }
    return found;
}

}  // namespace

equilibria::Stability floquet(Field& field, const Mesh& mesh, const Vector& u, const std::vector<Stages>& stages) {
    constexpr double error = 1e-8;
    equilibria::Stability found;
    for (const auto& [direction, log_modulus] : multipliers_of(field, mesh, u, stages)) {
        const double modulus = std::exp(log_modulus);
        const std::complex<double> value(modulus * direction.real(),
                                         direction.imag() == 0 ? 0 : modulus * direction.imag());
        found.modes.push_back(
            {value, std::abs(log_modulus) < error / 100 ? 0 : std::max(log_modulus, log_of_nothing), error});
    }
    return found;
}

Eigen::MatrixXcd local_eigenvalues(Field& field, const Mesh& mesh, const Vector& u) {
    const std::vector<Index> moving = states_of_mass(field, 1);
    const std::vector<Index> bound = states_of_mass(field, 0);
    Eigen::MatrixXcd all(moving.size(), mesh.count());
    for (Index j = 0; j < mesh.count(); ++j) {
        field.set_modes(mesh.stretch(j).modes);
        Matrix jacobian = mesh.scales.cwiseInverse().asDiagonal() *
                          field.linearised(mesh.value(u, j, 0.5).data()).slopes.leftCols(field.size()) *
                          mesh.scales.asDiagonal();
        if (!bound.empty()) {
            const Matrix following =
                Eigen::PartialPivLU<Matrix>(jacobian(bound, bound)).solve(Matrix(jacobian(bound, moving)));
            jacobian = Matrix(jacobian(moving, moving) - jacobian(moving, bound).lazyProduct(following));
        }
        Eigen::VectorXcd values = dense_eigenvalues(jacobian);
        if (!values.allFinite()) values.setZero();
        std::ranges::sort(values, std::greater(), [](const std::complex<double>& value) { return value.real(); });
        all.col(j) = values;
    }
    return all;
}

void note_rates(Mesh& mesh, const Vector& u, const Eigen::MatrixXcd& eigenvalues, bool resolves_all) {
    constexpr double log_of_negligible = -20;
    constexpr double most_substeps = 20'000;
    Vector durations(mesh.count());
    for (Index j = 0; j < mesh.count(); ++j) durations[j] = mesh.duration(u, j);
    const Vector exponents = eigenvalues.real().lazyProduct(durations);
    const double growth = eigenvalues.row(0).real().cwiseMax(0).dot(durations);
    const auto modes_above = [&](double least) {
        return std::max<Index>((exponents.array() + 2 * growth > least).count(), 1);
    };
    Index live = modes_above(log_of_nothing);
    mesh.vanishing = exponents.size() - live;
    if (!resolves_all) live = std::min(live, std::max<Index>(modes_above(log_of_negligible), 2));
    // A mode that is left out is damped by at least e^3.6 in each substep, and must not overtake a small multiplier.
    const double margin = live < exponents.size() && exponents[live - 1] < log_of_negligible / 2 ? 2 : 1;
    const Vector fastest = margin * eigenvalues.topRows(live).cwiseAbs().colwise().maxCoeff();
    const double share = std::min(1.0, most_substeps * longest_substep / fastest.dot(durations));
    mesh.is_coarse = share < 1 && mesh.dimension() > 2;
    for (Index j = 0; j < mesh.count(); ++j) {
        mesh.intervals[j].growth = eigenvalues(0, j).real();
        mesh.intervals[j].fastest = share * fastest[j];
    }
}

}  // namespace odec::cycles
