// GMRES on a sparse matrix. How well it converges cannot be told from the pattern, so it counts its work, and gives way
// to a direct solver when that would have been cheaper.
#include "runtime/linear/gmres.hpp"
#include "runtime/linear/sparse.hpp"

namespace odec::runtime {
namespace {

// In factorisations. Each spell of the direct solver is twice as long as the last.
constexpr int first_spell = 8;
constexpr int longest_spell = 1 << 20;
// A failure also costs the step, and holds the next ones short.
constexpr double failure_multiple = 10;

class IterativeSolver final : public LinearSolver, private LinearOperator {
public:
    IterativeSolver(const Pattern& pattern, std::unique_ptr<LinearSolver> preconditioner, SolverMaker make_direct,
                    LinearCost direct_cost)
        : pattern_(pattern),
          matrix_(pattern),
          places_(matrix_.places_of(pattern)),
          preconditioner_(std::move(preconditioner)),
          make_direct_(std::move(make_direct)),
          direct_cost_(direct_cost),
          gmres_(pattern.size()),
          right_(make_direct_ ? pattern.size() : 0) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        entries_ = entries;
        scale_ = scale;
        spell_left_ = std::max(spell_left_ - 1, 0);
        if (spell_left_ > 0) return direct_->factor(entries, scale, weights);
        excess_ = std::max(excess_ - direct_cost_.factor, 0.0);
        matrix_.assemble(places_, entries, scale);
        gmres_.audit_next();
        return preconditioner_->factor(entries, scale, weights) || (make_direct_ && give_way(weights));
    }

    bool solve(double* x, const Accuracy& accuracy) override {
        if (spell_left_ > 0) return direct_->solve(x, accuracy);
        if (!all_finite(x, pattern_.size())) return false;
        std::copy_n(x, right_.size(), right_.begin());
        const bool has_converged =
            gmres_.solve(*this, x, {accuracy.weights, accuracy.error, accuracy.is_persistent && !make_direct_});
        if (!make_direct_) return has_converged;

        const double work = (gmres_.iterations() + 1) * iteration_cost(pattern_);
        excess_ = std::max(excess_ + (has_converged ? 1 : failure_multiple) * work - direct_cost_.solve, 0.0);
        if (excess_ < 2 * direct_cost_.factor && (has_converged || !accuracy.is_persistent)) return has_converged;
        std::ranges::copy(right_, x);
        if (give_way(accuracy.weights)) return direct_->solve(x, accuracy);
        spell_left_ = 0;
        return false;
    }

    void reset() override {
        preconditioner_->reset();
        if (direct_) direct_->reset();
        gmres_.reset();
        excess_ = 0;
        spell_left_ = 0;
        next_spell_ = first_spell;
    }

private:
    void multiply(const double* x, double* out) override { matrix_.multiply(x, out); }
    void precondition(double* x) override { preconditioner_->solve(x, {}); }

    bool give_way(const double* weights) {
        if (!direct_) direct_ = make_direct_(pattern_);
        // The matrix will have changed by the time that the preconditioner is tried again.
        preconditioner_->reset();
        excess_ = 0;
        spell_left_ = next_spell_;
        next_spell_ = std::min(2 * next_spell_, longest_spell);
        return direct_->factor(entries_, scale_, weights);
    }

    const Pattern& pattern_;
    SparseMatrix matrix_;
    std::vector<int> places_;
    std::unique_ptr<LinearSolver> preconditioner_, direct_;
    SolverMaker make_direct_;
    LinearCost direct_cost_;
    Gmres gmres_;
    Vector right_;
    const double* entries_ = nullptr;
    double scale_ = 0;
    double excess_ = 0;  // The work done lately, beyond what the direct solver would have.
    int spell_left_ = 0;
    int next_spell_ = first_spell;
};

}  // namespace

double iteration_cost(const Pattern& pattern) {
    return 3.5 * static_cast<double>(pattern.columns.size()) + 12 * static_cast<double>(pattern.size());
}

std::unique_ptr<LinearSolver> make_iterative_solver(const Pattern& pattern,
                                                    std::unique_ptr<LinearSolver> preconditioner,
                                                    SolverMaker make_direct, LinearCost direct_cost) {
    return std::make_unique<IterativeSolver>(pattern, std::move(preconditioner), std::move(make_direct), direct_cost);
}

}  // namespace odec::runtime
