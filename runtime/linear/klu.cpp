// Sparse LU with pivoting, by KLU (Davis and Palamadai Natarajan, 2010). It is under the LGPL, so it is loaded only
// when a run needs it, and may be missing.
#include <dlfcn.h>
#include <klu.h>

#include <new>
#include <numeric>
#include <string>

#include "runtime/linear/pivots.hpp"
#include "runtime/linear/solver.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::runtime {
namespace {

class Library {
    template <class Function>
    Function* find(const char* name) {
        void* address = handle_ != nullptr ? dlsym(handle_, name) : nullptr;
        is_whole_ = is_whole_ && address != nullptr;
        return reinterpret_cast<Function*>(address);
    }

    void* handle_ = dlopen(("libklu.so." + std::to_string(KLU_MAIN_VERSION)).c_str(), RTLD_NOW | RTLD_LOCAL);
    bool is_whole_ = true;

public:
    [[nodiscard]] bool is_whole() const { return is_whole_; }

    decltype(&klu_defaults) defaults = find<decltype(klu_defaults)>("klu_defaults");
    decltype(&klu_analyze) analyze = find<decltype(klu_analyze)>("klu_analyze");
    decltype(&klu_factor) factor = find<decltype(klu_factor)>("klu_factor");
    decltype(&klu_refactor) refactor = find<decltype(klu_refactor)>("klu_refactor");
    decltype(&klu_rgrowth) rgrowth = find<decltype(klu_rgrowth)>("klu_rgrowth");
    decltype(&klu_solve) solve = find<decltype(klu_solve)>("klu_solve");
    decltype(&klu_free_symbolic) free_symbolic = find<decltype(klu_free_symbolic)>("klu_free_symbolic");
    decltype(&klu_free_numeric) free_numeric = find<decltype(klu_free_numeric)>("klu_free_numeric");
};

/// Those that sort a permutation.
int count_swaps(const int* permutation, int size) {
    std::vector<int> order(permutation, permutation + size);
    int swaps = 0;
    for (int i = 0; i < size; ++i) {
        for (; order[i] != i; ++swaps) std::swap(order[i], order[order[i]]);
    }
    return swaps;
}

class KluSolver final : public LinearSolver {
public:
    KluSolver(const Library& klu, const Pattern& pattern, const double* mass)
        : klu_(klu),
          mass_(mass),
          n_(static_cast<int>(pattern.size())),
          starts_(pattern.size() + 2),
          row_scales_(pattern.size()) {
        lay_out_columns(pattern);
        klu_.defaults(&common_);
        // The rows are scaled here, and the pattern needs no check.
        common_.scale = -1;
        symbolic_ = klu_.analyze(n_, starts_.data(), rows_.data(), &common_);
        if (symbolic_ == nullptr) throw std::bad_alloc();
    }
    KluSolver(const KluSolver&) = delete;
    KluSolver& operator=(const KluSolver&) = delete;
    ~KluSolver() override {
        klu_.free_numeric(&numeric_, &common_);
        klu_.free_symbolic(&symbolic_, &common_);
    }

    bool factor(const double* entries, double scale, const double* weights) override {
        scale_rows(weights, row_scales_.data(), row_scales_.size());
        for (const int place : diagonal_) values_[place] = 0;
        for (std::size_t at = 0; at < places_.size(); ++at) values_[places_[at]] = -scale * finite_or_zero(entries[at]);
        for (int i = 0; i < n_; ++i) values_[diagonal_[i]] += mass_ != nullptr ? mass_[i] : 1;
        for (std::size_t at = 0; at < values_.size(); ++at) values_[at] *= row_scales_[rows_[at]];
        if (may_keep_pivots_ && refactor()) return true;

        may_keep_pivots_ = false;
        klu_.free_numeric(&numeric_, &common_);
        numeric_ = klu_.factor(starts_.data(), rows_.data(), values_.data(), symbolic_, &common_);
        if (common_.status == KLU_OUT_OF_MEMORY || common_.status == KLU_TOO_LARGE) throw std::bad_alloc();
        may_keep_pivots_ = numeric_ != nullptr && common_.status == KLU_OK;
        return may_keep_pivots_;
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        multiply_each(x, row_scales_.data(), row_scales_.size());
        return klu_.solve(symbolic_, numeric_, n_, 1, x, &common_) != 0;
    }

    [[nodiscard]] int sign_of_determinant() const override {
        const auto* pivots = static_cast<const double*>(numeric_->Udiag);
        const auto negatives = std::count_if(pivots, pivots + n_, [](double pivot) { return pivot < 0; });
        return (negatives + count_swaps(numeric_->Pnum, n_) + count_swaps(symbolic_->Q, n_)) % 2 == 0 ? 1 : -1;
    }

    void reset() override { may_keep_pivots_ = false; }

private:
    /// Each column starts with its diagonal entry. KLU does not need them sorted.
    void lay_out_columns(const Pattern& pattern) {
        std::fill(starts_.begin() + 2, starts_.end(), 1);
        for_entries(pattern, [&](int row, int column, int) { starts_[column + 2] += row != column ? 1 : 0; });
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        rows_.resize(starts_.back());
        values_.resize(rows_.size());
        const auto add = [&](int row, int column) {
            rows_[starts_[column + 1]] = row;
            return starts_[column + 1]++;
        };
        for (int i = 0; i < n_; ++i) diagonal_.push_back(add(i, i));
        for_entries(pattern, [&](int row, int column, int) {
            places_.push_back(row == column ? diagonal_[row] : add(row, column));
        });
    }

    /// With the last pivots. False if they no longer serve.
    bool refactor() {
        if (klu_.refactor(starts_.data(), rows_.data(), values_.data(), symbolic_, numeric_, &common_) == 0)
            return false;
        // KLU's own test leaves out the blocks of one unknown.
        const auto* pivots = static_cast<const double*>(numeric_->Udiag);
        if (!std::all_of(pivots, pivots + n_, [](double pivot) { return std::isnormal(pivot); })) return false;
        klu_.rgrowth(starts_.data(), rows_.data(), values_.data(), symbolic_, numeric_, &common_);
        return common_.rgrowth >= 1 / max_pivot_growth;
    }

    const Library& klu_;
    const double* mass_;
    int n_;
    std::vector<int> starts_, rows_, places_, diagonal_;
    Vector values_, row_scales_;
    klu_common common_{};
    klu_symbolic* symbolic_ = nullptr;
    klu_numeric* numeric_ = nullptr;
    bool may_keep_pivots_ = false;
};

}  // namespace

std::unique_ptr<LinearSolver> make_klu_solver(const Pattern& pattern, const double* mass) {
    const ForkGuard guard;  // The first call holds a lock.
    static const Library klu;
    return klu.is_whole() ? std::make_unique<KluSolver>(klu, pattern, mass) : nullptr;
}

}  // namespace odec::runtime
