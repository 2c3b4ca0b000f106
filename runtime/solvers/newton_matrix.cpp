#include "runtime/solvers/newton_matrix.hpp"

#include "runtime/numerics/products.hpp"

namespace odec::runtime {
namespace {

constexpr int above_diagonal = -1;
constexpr int below_diagonal = -2;

}  // namespace

NewtonMatrix::NewtonMatrix(Linearisation& jacobian, bool is_complex)
    : jacobian_(jacobian), n_(jacobian.states()), parts_(is_complex ? 2 : 1) {}

void NewtonMatrix::double_pattern(const Pattern& pattern) {
    doubled_ = {};
    sources_.clear();
    std::vector<std::pair<int, int>> entries;
    for (int row = 0; row < 2 * static_cast<int>(pattern.size()); ++row) {
        const int part = row % 2;
        entries.clear();
        if (row < 2 * static_cast<int>(n_)) entries.emplace_back(row ^ 1, part == 0 ? above_diagonal : below_diagonal);
        for (int at = pattern.row_starts[row / 2]; at < pattern.row_starts[row / 2 + 1]; ++at)
            entries.emplace_back(2 * pattern.columns[at] + part, at);
        std::ranges::sort(entries);
        for (const auto& [column, source] : entries) {
            doubled_.columns.push_back(column);
            sources_.push_back(source);
        }
        doubled_.row_starts.push_back(static_cast<int>(sources_.size()));
    }
    doubled_entries_.resize(sources_.size());
}

void NewtonMatrix::reset() {
    if (solver_) solver_->reset();
    if (gmres_) gmres_->reset();
}

void NewtonMatrix::make_solver(const Pattern& pattern, Allocating allocating) {
    if (jacobian_.constraints() > 0) {
        solver_ = make_mass_solver(pattern, jacobian_.constraints(), n_, allocating);
        if (!solver_) throw Error(too_many_constraints);
        return;
    }
    if (parts_ == 2 && sources_.empty()) double_pattern(pattern);
    const Pattern& whole = parts_ == 2 ? doubled_ : pattern;
    solver_ = allocating == Allocating::Allowed ? make_linear_solver(whole, parts_ * n_, Iterating::Allowed,
                                                                     std::max<std::size_t>(jacobian_.directions(), 1))
                                                : make_prepared_solver(whole, parts_ * n_);
}

void NewtonMatrix::prepare() {
    jacobian_.prepare();
    jacobian_.pattern() != nullptr ? make_solver(*jacobian_.pattern(), Allocating::Avoided) : prepare_products();
}

bool NewtonMatrix::factor(double gamma, const double* weights, double omega) {
    const Pattern* pattern = jacobian_.pattern();
    has_matrix_ = pattern != nullptr;
    gamma_ = gamma;
    omega_ = omega;
    if (pattern == nullptr) {
        prepare_products();
        return true;
    }
    if (!solver_) make_solver(*pattern, Allocating::Allowed);
    const Vector& entries = jacobian_.entries();
    if (parts_ == 1) return solver_->factor(entries.data(), gamma, weights);
    const auto scaled = static_cast<std::size_t>(doubled_.row_starts[2 * n_]);
    for (std::size_t at = 0; at < sources_.size(); ++at) {
        const int source = sources_[at];
        doubled_entries_[at] =
            source >= 0 ? (at < scaled ? gamma : 1) * entries[source] : (source == above_diagonal ? omega : -omega);
    }
    return solver_->factor(doubled_entries_.data(), 1, weights);
}

/// The whole matrix is block triangular.
bool NewtonMatrix::solve_tangents(double* x, const Accuracy& accuracy) {
    const std::size_t block = parts_ * n_;
    column_.resize(n_);
    for (std::size_t part = 0; part < parts_; ++part) {
        for (std::size_t i = 0; i < n_; ++i) column_[i] = x[parts_ * i + part];
        const double* coupled = jacobian_.couple(column_.data());
        for (std::size_t i = 0; i < n_ * jacobian_.directions(); ++i)
            x[block + parts_ * i + part] += gamma_ * finite_or_zero(coupled[i]);
    }
    for (std::size_t k = 1; k <= jacobian_.directions(); ++k) {
        if (!solve_block(x + k * block, {accuracy.weights + k * block, accuracy.error, accuracy.is_persistent}))
            return false;
    }
    return true;
}

bool NewtonMatrix::solve_rows(double* rows, std::size_t width, const Accuracy& accuracy) {
    if (has_matrix_ && solver_->solve_rows(rows, width)) return true;
    column_.resize(n_);
    for (std::size_t k = 0; k < jacobian_.directions(); ++k) {
        for (std::size_t i = 0; i < n_; ++i) column_[i] = rows[i * width + k];
        if (!solve_block(column_.data(), {accuracy.weights + (k + 1) * n_, accuracy.error, accuracy.is_persistent}))
            return false;
        for (std::size_t i = 0; i < n_; ++i) rows[i * width + k] = column_[i];
    }
    return true;
}

void NewtonMatrix::prepare_products() {
    if (!gmres_) gmres_ = std::make_unique<Gmres>(parts_ * n_);
    inverse_diagonal_.resize(parts_ * n_);
    direction_.resize(n_);
    product_.resize(n_);
    // The diagonal is an estimate, so it is believed only where it damps.
    for (std::size_t i = 0; i < inverse_diagonal_.size(); ++i)
        inverse_diagonal_[i] = 1 / (1 + std::max(-gamma_ * finite_or_zero(jacobian_.entries()[i / parts_]), 0.0));
    gmres_->audit_next();
}

bool NewtonMatrix::solve_by_products(double* x, const Accuracy& accuracy) {
    if (!all_finite(x, parts_ * n_)) return false;
    const bool has_converged = gmres_->solve(*this, x, accuracy);
    jacobian_.count_solution(gmres_->iterations(), has_converged);
    return has_converged;
}

/// A row whose derivative does not exist counts as 0, like such an entry of a matrix.
void NewtonMatrix::multiply(const double* x, double* out) {
    for (std::size_t part = 0; part < parts_; ++part) {
        for (std::size_t i = 0; i < n_; ++i) direction_[i] = x[parts_ * i + part];
        jacobian_.multiply(direction_.data(), product_.data());
        for (std::size_t i = 0; i < n_; ++i)
            out[parts_ * i + part] = direction_[i] - gamma_ * finite_or_zero(product_[i]);
    }
    for (std::size_t i = 0; parts_ == 2 && i < 2 * n_; i += 2) {
        out[i] -= omega_ * x[i + 1];
        out[i + 1] += omega_ * x[i];
    }
}

void NewtonMatrix::precondition(double* x) { multiply_each(x, inverse_diagonal_.data(), inverse_diagonal_.size()); }

}  // namespace odec::runtime
