// Keeps the constraints that index reduction has replaced by their derivatives.
//
// The states are moved as an impulse of the unknowns would move them. That does not depend on units, and it keeps what
// the equations conserve, such as momentum or charge.
#pragma once

#include "runtime/problem/failure.hpp"
#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {

class Invariants {
public:
    explicit Invariants(Problem& problem);

    /// The functions below are for this point.
    void evaluate(double t, const double* x) { kernel_(t, x, results_.data()); }
    [[nodiscard]] double residual(std::size_t k) const { return results_[layout_.residual[k].offset]; }
    /// The one that is furthest from its target, or from 0, if that is by more than this fraction of its terms.
    [[nodiscard]] std::optional<std::size_t> find_broken(double fraction, const double* target = nullptr) const;

    /// The unknowns must meet their constraints, and are kept so.
    std::optional<Failure> project(double t, double* x);

private:
    [[nodiscard]] double misfit(std::size_t k, const double* target = nullptr) const;
    [[nodiscard]] double misfit_of_order(int order) const;
    void find_impulse(double t, const double* x, int order);

    Problem& problem_;
    const std::vector<InvariantInfo>& about_;
    InvariantsLayout layout_;
    Kernel& kernel_;
    Kernel& product_;
    std::size_t first_;
    Vector results_, change_, image_, base_;
};

}  // namespace odec::runtime
