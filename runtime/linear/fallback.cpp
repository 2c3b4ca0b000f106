// The diagonal nearly always gives good pivots, and an LU that counts on it is several times quicker.
#include "runtime/linear/solver.hpp"

namespace odec::runtime {
namespace {

class FallbackSolver final : public LinearSolver {
public:
    FallbackSolver(const Pattern& pattern, std::unique_ptr<LinearSolver> quick)
        : pattern_(pattern), quick_(std::move(quick)) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        needs_pivoting_ = false;
        if (quick_->factor(entries, scale, weights)) return true;
        if (!pivoting_) pivoting_ = make_pivoting_solver(pattern_);
        needs_pivoting_ = pivoting_ != nullptr;
        return needs_pivoting_ && pivoting_->factor(entries, scale, weights);
    }

    bool solve(double* x, const Accuracy& accuracy) override {
        return (needs_pivoting_ ? pivoting_ : quick_)->solve(x, accuracy);
    }

    void reset() override {
        if (pivoting_) pivoting_->reset();
    }

private:
    const Pattern& pattern_;
    std::unique_ptr<LinearSolver> quick_, pivoting_;
    bool needs_pivoting_ = false;
};

}  // namespace

std::unique_ptr<LinearSolver> with_pivoting_fallback(const Pattern& pattern, std::unique_ptr<LinearSolver> quick) {
    return std::make_unique<FallbackSolver>(pattern, std::move(quick));
}

}  // namespace odec::runtime
