// The matrix M − scale·A of a differential-algebraic system, where M is I but for a 0 in the row of each constraint.
// Those rows are not scaled, since a short step would take them to underflow.
#include <utility>

#include "runtime/linear/solver.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

class MassSolver final : public LinearSolver {
public:
    MassSolver(const Pattern& pattern, std::size_t first, std::size_t end, Allocating allocating)
        : pattern_(pattern),
          first_(first),
          end_(end),
          mass_(pattern.size(), 1),
          weights_(pattern.size(), 1),
          entries_(pattern.columns.size()),
          whole_(make_pivoting_solver(pattern, mass_.data(), allocating)) {
        if (whole_ && end < pattern.size()) whole_ = make_augmented_solver(pattern, end, std::move(whole_));
    }

    [[nodiscard]] bool exists() const { return whole_ != nullptr; }

    bool factor(const double* entries, double scale, const double* weights) override {
        // This is a fraction of the other entries of a row.
        constexpr double slight_mass = 1e-8;
        std::copy_n(weights, end_, weights_.begin());
        for (std::size_t at = 0; at < entries_.size(); ++at)
            entries_[at] = std::cmp_less(at, pattern_.row_starts[first_]) ? scale * entries[at] : entries[at];
        // A constraint has units of its own, and may miss by as much as the errors of its variables make it.
        for (std::size_t row = first_; row < end_; ++row) {
            double allowed = 0;
            for (int at = pattern_.row_starts[row]; at < pattern_.row_starts[row + 1]; ++at) {
                if (std::cmp_less(pattern_.columns[at], end_))
                    allowed += finite_or_zero(std::abs(entries[at]) / weights[pattern_.columns[at]]);
            }
            if (std::isnormal(allowed)) weights_[row] = 1 / allowed;
            mass_[row] = 0;
        }
        if (whole_->factor(entries_.data(), 1, weights_.data())) return true;
        // Where the constraints leave an unknown free, as in two parallel pipes at rest, it stays as it is.
        for (std::size_t row = first_; row < end_; ++row) mass_[row] = slight_mass * weights[row] / weights_[row];
        return whole_->factor(entries_.data(), 1, weights_.data());
    }

    bool solve(double* x, const Accuracy& accuracy) override { return whole_->solve(x, accuracy); }
    void reset() override { whole_->reset(); }

private:
    const Pattern& pattern_;
    std::size_t first_, end_;
    Vector mass_, weights_, entries_;
    std::unique_ptr<LinearSolver> whole_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_mass_solver(const Pattern& pattern, std::size_t constraints, std::size_t states,
                                               Allocating allocating) {
    auto solver = std::make_unique<MassSolver>(pattern, states - constraints, states, allocating);
    return solver->exists() ? std::move(solver) : nullptr;
}

}  // namespace odec::runtime
