// A cycle of algebraic multigrid, with ILU(0) as the smoother. A short step makes the diagonal dominant, and then ILU
// alone will do, so coarser levels are made and used only as the step grows.
#include <deque>

#include "runtime/linear/aggregation.hpp"
#include "runtime/linear/solver.hpp"

namespace odec::runtime {
namespace {

// ILU is slow on rows whose other entries add up to this fraction of the diagonal.
constexpr double weak_dominance = 0.9;
// A few such rows cost GMRES less than another level would.
constexpr std::size_t rows_per_weak_row = 100;
constexpr std::size_t min_coarsened_size = 25;

bool needs_coarser_level(const SparseMatrix& a) {
    std::size_t weak_rows = 0;
    for (std::size_t row = 0; row < a.size(); ++row) {
        double sum = 0;
        for (int at = a.row_starts[row]; at < a.row_starts[row + 1]; ++at) sum += std::abs(a.values[at]);
        weak_rows += sum > (1 + weak_dominance) * std::abs(a.values[a.diagonal[row]]) ? 1 : 0;
    }
    return a.size() >= min_coarsened_size && rows_per_weak_row * weak_rows > a.size();
}

class Multigrid final : public LinearSolver {
public:
    explicit Multigrid(const Pattern& pattern) : finest_(pattern), places_(finest_.places_of(pattern)) {
        levels_.emplace_back(finest_);
    }

    bool factor(const double* entries, double scale, const double* /*weights*/) override {
        finest_.assemble(places_, entries, scale);
        for (depth_ = 0;; ++depth_) {
            Level& level = levels_[depth_];
            level.factors = level.matrix.values;
            if (!level.smoother.factor(level.matrix, level.factors.data())) return depth_-- > 0;
            if (!needs_coarser_level(level.matrix)) return true;
            if (!level.below) level.below.emplace(level.matrix);
            const SparseMatrix& coarse = level.below->coarse;
            if (coarse.size() == 0 || 3 * coarse.size() > 2 * level.matrix.size()) return true;
            if (levels_.size() == depth_ + 1) levels_.emplace_back(coarse);
            level.below->coarsen(level.matrix);
        }
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        cycle(0, x);
        return true;
    }

    void reset() override {
        while (levels_.size() > 1) levels_.pop_back();
        levels_[0].below.reset();
    }

private:
    struct Level {
        explicit Level(const SparseMatrix& own)
            : matrix(own), unknowns(own.size()), guess(own.size()), residual(own.size()) {}

        const SparseMatrix& matrix;
        Vector factors;
        IncompleteLu smoother;
        std::optional<Aggregation> below;
        Vector unknowns, guess, residual;
    };

    void cycle(std::size_t depth, double* x) {
        Level& level = levels_[depth];
        if (depth == depth_ || !level.below) return level.smoother.solve(x);
        const std::size_t n = level.matrix.size();
        const std::vector<int>& group = level.below->group;
        Vector& coarse = levels_[depth + 1].unknowns;
        // On the finest level, smoothing first costs more than it saves.
        const double* left = x;
        if (depth == 0) {
            std::ranges::fill(level.guess, 0.0);
        } else {
            std::copy_n(x, n, level.guess.begin());
            level.smoother.solve(level.guess.data());
            level.matrix.residual(x, level.guess.data(), level.residual.data());
            left = level.residual.data();
        }
        std::ranges::fill(coarse, 0.0);
        for (std::size_t i = 0; i < n; ++i) {
            if (group[i] >= 0) coarse[group[i]] += left[i];
        }
        cycle(depth + 1, coarse.data());
        for (std::size_t i = 0; i < n; ++i) {
            if (group[i] >= 0) level.guess[i] += coarse[group[i]];
        }
        level.matrix.residual(x, level.guess.data(), level.residual.data());
        level.smoother.solve(level.residual.data());
        for (std::size_t i = 0; i < n; ++i) x[i] = level.guess[i] + level.residual[i];
    }

    SparseMatrix finest_;
    std::vector<int> places_;
    std::deque<Level> levels_;
    std::size_t depth_ = 0;  // The coarsest level in use.
};

}  // namespace

std::unique_ptr<LinearSolver> make_multigrid(const Pattern& pattern) { return std::make_unique<Multigrid>(pattern); }

}  // namespace odec::runtime
