#include "runtime/solvers/linearisation.hpp"

#include <random>

namespace odec::runtime {
namespace {

// Making the matrix takes about as long as so many products.
constexpr int matrix_cost = 2000;
// Up to this, a solution by products costs no more than one with the matrix.
constexpr int easy_iterations = 10;

}  // namespace

Linearisation::Linearisation(Problem& problem, Form form)
    : problem_(problem),
      n_(problem.own),
      constraints_(form == Form::Residuals ? problem.info.unknowns : 0),
      matrix_(problem.info.unknowns == 0 ? problem.find_kernel({.kind = KernelKind::Jacobian})
                                         : &problem.kernel({.kind = KernelKind::Jacobian,
                                                            .insists = true,
                                                            .differentiates_constraints = form == Form::Rates})),
      product_(matrix_ != nullptr ? nullptr : &problem.kernel(KernelKind::JacobianProduct)),
      x_(matrix_ != nullptr && n_ == problem.size ? 0 : problem.size),
      probe_(x_.size()),
      image_(x_.size()) {}

void Linearisation::reset() {
    wasted_products_ = 0;
    if (product_ != nullptr) matrix_ = nullptr;
}

void Linearisation::prepare() {
    if (matrix_ == nullptr) matrix_ = problem_.find_kernel({.kind = KernelKind::Jacobian, .insists = true});
    if (matrix_ != nullptr) product_ = nullptr;
}

void Linearisation::count_solution(int iterations, bool has_converged) {
    const int wasted = has_converged ? std::max(iterations - easy_iterations, 0) : matrix_cost;
    wasted_products_ = std::min(wasted_products_ + wasted, matrix_cost);
}

void Linearisation::evaluate(double t, const double* x) {
    if (wasted_products_ == matrix_cost) {
        wasted_products_ = 0;
        matrix_ = problem_.find_kernel({.kind = KernelKind::Jacobian, .insists = true});
    }
    entries_.resize(matrix_ != nullptr ? pattern()->columns.size() : n_);
    t_ = t;
    std::copy_n(x, x_.size(), x_.begin());
    matrix_ != nullptr ? (*matrix_)(t, x, entries_.data()) : probe_diagonal();
}

const double* Linearisation::couple(const double* change) {
    coupled_.resize(problem_.size);
    std::copy_n(change, n_, coupled_.begin());
    problem_.kernel({.kind = KernelKind::JacobianProduct, .with_tangents = true})(&t_, x_.data(), coupled_.data(),
                                                                                  image_.data());
    return image_.data() + n_;
}

void Linearisation::multiply(const double* direction, double* out) {
    ++problem_.stats.rhs_evals;
    (*product_)(&t_, x_.data(), direction, out);
}

/// The mean of v ∘ J v over vectors of signs (Bekas, Kokiopoulou and Saad, 2007). Within each few states the signs are
/// orthogonal, so near neighbours cancel exactly; beyond, they are scattered, so the many weak links nearly do.
void Linearisation::probe_diagonal() {
    constexpr std::size_t probes = 4;
    std::ranges::fill(entries_, 0.0);
    for (std::size_t k = 0; k < probes; ++k) {
        std::minstd_rand scatter;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must repeat.
        bool is_flipped = false;
        for (std::size_t i = 0; i < n_; ++i) {
            if (i % probes == 0) is_flipped = scatter() > std::minstd_rand::max() / 2;
            probe_[i] = (std::popcount(i & k) % 2 == 0) == is_flipped ? 1 : -1;
        }
        multiply(probe_.data(), image_.data());
        for (std::size_t i = 0; i < n_; ++i) entries_[i] += probe_[i] * image_[i] / probes;
    }
}

}  // namespace odec::runtime
