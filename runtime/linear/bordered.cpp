// Block elimination of a few dense rows and columns, and the algebraic unknowns that give rise to most of them.
#include "runtime/linear/solver.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/numerics/vectors.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

Pattern full_pattern(std::size_t size) {
    Pattern full;
    for (std::size_t at = 0; at < size * size; ++at) {
        full.columns.push_back(static_cast<int>(at % size));
        if ((at + 1) % size == 0) full.row_starts.push_back(static_cast<int>(at + 1));
    }
    return full;
}

/// With K for the core, the matrix is [K, −B; −C, I − D], and the border's own system is I − (D + C K⁻¹ B).
class BorderedSolver final : public LinearSolver {
public:
    BorderedSolver(const Pattern& pattern, std::vector<int> border, const SolverMaker& make_core)
        : pattern_(pattern),
          n_(pattern.size()),
          border_(std::move(border)),
          place_(n_, -1),
          core_pattern_(without(pattern, border_)),
          corner_pattern_(full_pattern(border_.size())),
          core_(make_core(core_pattern_)),
          corner_(make_dense_solver(corner_pattern_)),
          core_entries_(core_pattern_.columns.size()),
          corner_entries_(corner_pattern_.columns.size()),
          rows_(border_.size() * n_),
          columns_(rows_.size()),
          work_(border_.size()) {
        for (std::size_t k = 0; k < border_.size(); ++k) place_[border_[k]] = static_cast<int>(k);
    }

    bool factor(const double* entries, double scale, const double* weights) override {
        split(entries, scale);
        if (!core_->factor(core_entries_.data(), scale, weights)) return false;
        const std::size_t count = border_.size();
        for (std::size_t j = 0; j < count; ++j) {
            poll_interrupt();
            core_->solve(&columns_[j * n_], {});
            for (std::size_t i = 0; i < count; ++i)
                corner_entries_[i * count + j] += dot(&rows_[i * n_], &columns_[j * n_], n_);
            work_[j] = weights[border_[j]];
        }
        return all_finite(corner_entries_.data(), corner_entries_.size()) &&
               corner_->factor(corner_entries_.data(), 1, work_.data());
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        for (std::size_t k = 0; k < border_.size(); ++k) work_[k] = x[border_[k]];
        core_->solve(x, {});
        for (std::size_t k = 0; k < border_.size(); ++k) work_[k] += dot(&rows_[k * n_], x, n_);
        corner_->solve(work_.data(), {});
        for (std::size_t k = 0; k < border_.size(); ++k) add_scaled(x, work_[k], &columns_[k * n_], n_);
        for (std::size_t k = 0; k < border_.size(); ++k) x[border_[k]] = work_[k];
        return true;
    }

    void reset() override { core_->reset(); }

private:
    void split(const double* entries, double scale) {
        std::ranges::fill(columns_, 0.0);
        std::ranges::fill(corner_entries_, 0.0);
        double* next = core_entries_.data();
        for_entries(pattern_, [&](int row, int column, int at) {
            const int i = place_[row];
            const int j = place_[column];
            if (i < 0 && j < 0) {
                *next++ = entries[at];
                return;
            }
            double& entry = i < 0   ? columns_[j * n_ + row]
                            : j < 0 ? rows_[i * n_ + column]
                                    : corner_entries_[i * border_.size() + j];
            entry = scale * finite_or_zero(entries[at]);
        });
    }

    const Pattern& pattern_;
    std::size_t n_;
    std::vector<int> border_, place_;
    Pattern core_pattern_, corner_pattern_;
    std::unique_ptr<LinearSolver> core_, corner_;
    Vector core_entries_, corner_entries_;
    Vector rows_, columns_;  // C, and K⁻¹ B.
    Vector work_;
};

class AugmentedSolver final : public LinearSolver {
public:
    AugmentedSolver(const Pattern& pattern, std::size_t states, std::unique_ptr<LinearSolver> whole)
        : pattern_(pattern),
          states_(states),
          whole_(std::move(whole)),
          entries_(pattern.columns.size()),
          weights_(pattern.size()),
          unknowns_(pattern.size()) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        const auto scaled = static_cast<std::size_t>(pattern_.row_starts[states_]);
        set_scaled(entries_.data(), scale, entries, scaled);
        std::copy(entries + scaled, entries + entries_.size(), entries_.data() + scaled);
        std::copy_n(weights, states_, weights_.begin());
        // A sum may have the error that its terms may.
        for (std::size_t row = states_; row < pattern_.size(); ++row) {
            double allowed = 0;
            for (int at = pattern_.row_starts[row]; at < pattern_.row_starts[row + 1]; ++at)
                allowed += finite_or_zero(std::abs(entries[at]) / weights_[pattern_.columns[at]]);
            weights_[row] = std::isnormal(allowed) ? 1 / allowed : weights[0];
        }
        return whole_->factor(entries_.data(), 1, weights_.data());
    }

    bool solve(double* x, const Accuracy& accuracy) override {
        std::fill(std::copy_n(x, states_, unknowns_.begin()), unknowns_.end(), 0.0);
        if (accuracy.weights != nullptr) std::copy_n(accuracy.weights, states_, weights_.begin());
        if (!whole_->solve(unknowns_.data(), {weights_.data(), accuracy.error, accuracy.is_persistent})) return false;
        std::copy_n(unknowns_.begin(), states_, x);
        return true;
    }

    bool solve_rows(double* rows, std::size_t width) override {
        rows_.assign(rows, rows + states_ * width);
        rows_.resize(pattern_.size() * width);
        if (!whole_->solve_rows(rows_.data(), width)) return false;
        std::copy_n(rows_.begin(), states_ * width, rows);
        return true;
    }

    void reset() override { whole_->reset(); }

private:
    const Pattern& pattern_;
    std::size_t states_;
    std::unique_ptr<LinearSolver> whole_;
    Vector entries_, weights_, unknowns_, rows_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_bordered_solver(const Pattern& pattern, std::vector<int> border,
                                                   const SolverMaker& make_core) {
    return std::make_unique<BorderedSolver>(pattern, std::move(border), make_core);
}

std::unique_ptr<LinearSolver> make_augmented_solver(const Pattern& pattern, std::size_t states,
                                                    std::unique_ptr<LinearSolver> whole) {
    return std::make_unique<AugmentedSolver>(pattern, states, std::move(whole));
}

}  // namespace odec::runtime
