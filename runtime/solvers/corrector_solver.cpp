#include "runtime/solvers/corrector_solver.hpp"

namespace odec::runtime {
namespace {

/// Evaluating f instead would multiply what the iteration left by the stiffness.
[[gnu::always_inline]] inline void infer_rate(double* rate, double scale, const double* x, const double* known,
                                              std::size_t n) {
    for (std::size_t i = 0; i < n; i += 4) quad_at(rate + i) = scale * (quad_at(x + i) - quad_at(known + i));
}

}  // namespace

CorrectorSolver::CorrectorSolver(Problem& problem, const Tolerance& tolerance, std::optional<Corrector> mode,
                                 bool expects_stiffness)
    : problem_(problem),
      tolerance_(tolerance),
      mode_(mode),
      layout_(problem.size),
      kernel_(mode && problem.size <= max_static_lu_size
                  ? problem.find_kernel({.kind = KernelKind::Corrector, .corrector = *mode})
                  : nullptr),
      general_(problem, expects_stiffness),
      arguments_(layout_.size(Array::State)),
      results_(layout_.size(Array::Result)),
      kept_(results_.size()),
      work_(problem.size) {}

bool CorrectorSolver::solve_generally(const Step& step) {
    const auto [t, gamma, steady_gamma, accuracy] = step;
    const std::size_t n = layout_.n;
    if (kernel_ != nullptr || mode_ != Corrector::Converge) std::fill_n(change(), n, 0.0);
    if (mode_ == Corrector::Converge) {
        tolerance_.weights(predicted(), work_.data());
        if (!general_.solve({t, gamma, known(), work_.data(), accuracy, steady_gamma}, predicted(), next()))
            return false;
        dispatch<infer_rate>(rate(), 1 / gamma, next(), known(), n);
        return true;
    }
    double* at_predicted = mode_ == Corrector::Pec ? rate() : work_.data();
    double* at_corrected = mode_ == Corrector::Pec ? work_.data() : rate();
    problem_.rates(t, predicted(), at_predicted);
    std::copy_n(known(), n, next());
    add_scaled(next(), gamma, at_predicted, n);
    problem_.rates(t, next(), at_corrected);
    add_difference(change(), gamma, at_corrected, at_predicted, n);
    return true;
}

}  // namespace odec::runtime
