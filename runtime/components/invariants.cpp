#include "runtime/components/invariants.hpp"

#include <fmt/format.h>

namespace odec::runtime {
namespace {

// These two are fractions of an invariant's terms.
constexpr double met = 4 * epsilon;
constexpr double nearly_met = 1e-9;
constexpr int max_iterations = 100;
constexpr int max_halvings = 30;

}  // namespace

Invariants::Invariants(Problem& problem)
    : problem_(problem),
      about_(problem.info.invariants),
      layout_(about_.size()),
      kernel_(problem.kernel(KernelKind::Invariants)),
      product_(problem.kernel(KernelKind::JacobianProduct)),
      first_(problem.info.first_unknown()),
      results_(layout_.size(Array::Result)),
      change_(problem.size),
      image_(change_),
      base_(change_) {}

double Invariants::misfit(std::size_t k, const double* target) const {
    const double miss = std::abs(residual(k) - (target != nullptr ? target[k] : 0));
    return miss <= problem_.unknowns().least_size ? 0 : miss / results_[layout_.term_sizes[k].offset];
}

double Invariants::misfit_of_order(int order) const {
    Largest worst;
    for (std::size_t k = 0; k < about_.size(); ++k) worst.add(about_[k].order == order ? misfit(k) : 0);
    return worst.value();
}

std::optional<std::size_t> Invariants::find_broken(double fraction, const double* target) const {
    std::optional<std::size_t> worst;
    for (std::size_t k = 0; k < about_.size(); ++k) {
        if (!(misfit(k, target) <= fraction) && (!worst || about_[k].order > about_[*worst].order)) worst = k;
    }
    return worst;
}

/// An impulse in a constraint's last derivative makes the one before it jump by as much. The derivative of an impulse
/// does so for the one before that, and so on. So no equations need be solved but those of the unknowns.
void Invariants::find_impulse(double t, const double* x, int order) {
    Unknowns& unknowns = problem_.unknowns();
    double* const of_unknowns = &change_[first_];
    std::ranges::fill(change_, 0.0);
    for (std::size_t k = 0; k < about_.size(); ++k) {
        if (about_[k].order == order) of_unknowns[about_[k].constraint] = residual(k);
    }
    for (int round = 1;; ++round) {
        unknowns.divide(of_unknowns);
        product_(&t, x, change_.data(), image_.data());
        std::fill(std::copy_n(image_.begin(), first_, change_.begin()), change_.end(), 0.0);
        if (round == order) return;
        product_(&t, x, change_.data(), image_.data());
        for (std::size_t i = first_; i < change_.size(); ++i) change_[i] = -image_[i];
    }
}

/// Positions come first, since the invariants of the velocities read them.
std::optional<Failure> Invariants::project(double t, double* x) {
    Unknowns& unknowns = problem_.unknowns();
    evaluate(t, x);
    for (int order = std::ranges::max(about_, {}, &InvariantInfo::order).order; order > 0; --order) {
        for (int iteration = 0; iteration < max_iterations && misfit_of_order(order) > met; ++iteration) {
            // Far from the manifold the terms shrink with the residuals, so progress is measured by those of the base.
            const double before = misfit_of_order(order);
            const Vector base_results = results_;
            find_impulse(t, x, order);
            std::copy_n(x, base_.size(), base_.begin());
            const auto improves = [&](double fraction) {
                std::ranges::copy(base_, x);
                add_scaled(x, -fraction, change_.data(), first_);
                if (unknowns.solve(t, x, Unknowns::effort_in_a_step)) return false;
                evaluate(t, x);
                Largest after;
                for (std::size_t k = 0; k < about_.size(); ++k)
                    after.add(about_[k].order == order
                                  ? finite_or_zero(1 / base_results[layout_.term_sizes[k].offset]) * residual(k)
                                  : 0);
                return after.value() < before;
            };
            int halvings = 0;
            const int most_halvings = before > nearly_met ? max_halvings : 1;
            while (halvings < most_halvings && !improves(std::ldexp(1.0, -halvings))) ++halvings;
            if (halvings < most_halvings) continue;
            improves(0);
            break;
        }
    }
    const std::optional<std::size_t> broken = find_broken(nearly_met);
    if (!broken) return std::nullopt;
    return Failure(Cause::Constraints, t,
                   fmt::format("no states nearby meet the constraint on line {} and its derivatives. Check the initial "
                               "values, and whether it can be met at this time.",
                               about_[*broken].line));
}

}  // namespace odec::runtime
