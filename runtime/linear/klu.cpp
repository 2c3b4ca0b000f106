#include "runtime/linear/klu.hpp"

#include <klu.h>

#include <new>
#include <numeric>
#include <span>
#include <utility>

#include "runtime/linear/pivots.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

// KLU cannot poll, so a factorisation of more products than this gets a thread that can be left behind.
constexpr double most_uninterrupted_products = 1e8;

klu_common klu_settings() {
    klu_common settings{};
    klu_defaults(&settings);
    // The rows are scaled here, and the pattern needs no check.
    settings.scale = -1;
    return settings;
}

/// Those that sort a permutation.
int count_swaps(const int* permutation, int size) {
    std::vector<int> order(permutation, permutation + size);
    int swaps = 0;
    for (int i = 0; i < size; ++i) {
        for (; order[i] != i; ++swaps) std::swap(order[i], order[order[i]]);
    }
    return swaps;
}

}  // namespace

/// The pattern by columns, each of which starts with its diagonal entry. KLU does not need them sorted.
struct SparseAnalysis::Columns {
    explicit Columns(const Pattern& pattern) : size(static_cast<int>(pattern.size())), starts(pattern.size() + 2) {
        std::fill(starts.begin() + 2, starts.end(), 1);
        for_entries(pattern, [&](int row, int column, int) { starts[column + 2] += row != column ? 1 : 0; });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        rows.resize(starts.back());
        for (int i = 0; i < size; ++i) rows[starts[i + 1]++] = i;
        const std::vector<int> after_diagonal = starts;
        places.reserve(pattern.columns.size());
        for_entries(pattern, [&](int row, int column, int) {
            places.push_back(row == column ? after_diagonal[row + 1] - 1 : starts[column + 1]++);
            rows[places.back()] = row;
        });
        klu_common settings = klu_settings();
        symbolic = klu_analyze(size, starts.data(), rows.data(), &settings);
        if (symbolic == nullptr) throw std::bad_alloc();
    }
    Columns(const Columns&) = delete;
    Columns& operator=(const Columns&) = delete;
    ~Columns() {
        klu_common settings = klu_settings();
        klu_free_symbolic(&symbolic, &settings);
    }

    int size;
    mutable std::vector<int> starts, rows;  ///< KLU only reads them, but does not say so.
    std::vector<int> places;                ///< Of the pattern's entries.
    klu_symbolic* symbolic = nullptr;
};

namespace {

/// All that a factorisation touches.
struct KluFactors {
    explicit KluFactors(std::shared_ptr<const SparseAnalysis::Columns> of)
        : columns(std::move(of)), values(columns->rows.size()) {}
    KluFactors(const KluFactors&) = delete;
    KluFactors& operator=(const KluFactors&) = delete;
    ~KluFactors() { klu_free_numeric(&numeric, &common); }

    void compute() {
        if (is_regular && refactor()) return;
        is_regular = false;
        klu_free_numeric(&numeric, &common);
        numeric = klu_factor(columns->starts.data(), columns->rows.data(), values.data(), columns->symbolic, &common);
        if (common.status == KLU_OUT_OF_MEMORY || common.status == KLU_TOO_LARGE) throw std::bad_alloc();
        is_regular = numeric != nullptr && common.status == KLU_OK;
    }

    /// With the last pivots. False if they no longer serve.
    bool refactor() {
        int* const starts = columns->starts.data();
        int* const rows = columns->rows.data();
        if (klu_refactor(starts, rows, values.data(), columns->symbolic, numeric, &common) == 0) return false;
        // KLU's own test leaves out the blocks of one unknown.
        if (!std::ranges::all_of(pivots(), [](double pivot) { return std::isnormal(pivot); })) return false;
        klu_rgrowth(starts, rows, values.data(), columns->symbolic, numeric, &common);
        return common.rgrowth >= 1 / max_pivot_growth;
    }

    [[nodiscard]] std::span<const double> pivots() const {
        return {static_cast<const double*>(numeric->Udiag), static_cast<std::size_t>(columns->size)};
    }

    void extract(BlockFactors& lu) {
        auto& [lower, upper, above, row_order, column_order, block_starts] = lu;
        for (const auto& [part, count] :
             {std::pair{&lower, numeric->lnz}, std::pair{&upper, numeric->unz}, std::pair{&above, numeric->nzoff}}) {
            part->starts.resize(columns->size + 1);
            // KLU leaves out a part whose arrays are null.
            part->rows.resize(count + 1);
            part->values.resize(count + 1);
        }
        row_order.resize(columns->size);
        column_order.resize(columns->size);
        block_starts.resize(columns->symbolic->nblocks + 1);
        klu_extract(numeric, columns->symbolic, lower.starts.data(), lower.rows.data(), lower.values.data(),
                    upper.starts.data(), upper.rows.data(), upper.values.data(), above.starts.data(), above.rows.data(),
                    above.values.data(), row_order.data(), column_order.data(), nullptr, block_starts.data(), &common);
    }

    std::shared_ptr<const SparseAnalysis::Columns> columns;
    Vector values;
    klu_common common = klu_settings();
    klu_numeric* numeric = nullptr;
    bool is_regular = false;
};

class KluSolver final : public LinearSolver {
public:
    KluSolver(std::shared_ptr<const SparseAnalysis::Columns> columns, const double* mass)
        : columns_(std::move(columns)), mass_(mass), row_scales_(columns_->size) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        // Work that is abandoned takes its factors with it.
        auto factors = factors_ ? std::move(factors_) : std::make_shared<KluFactors>(columns_);
        assemble(factors->values, entries, scale, weights);
        if (columns_->symbolic->est_flops / 2 > most_uninterrupted_products) {
            run_abandonably([factors] { factors->compute(); });
        } else {
            factors->compute();
        }
        factors_ = std::move(factors);
        is_extracted_ = false;
        return factors_->is_regular;
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        multiply_each(x, row_scales_.data(), row_scales_.size());
        return factors_ &&
               klu_solve(columns_->symbolic, factors_->numeric, columns_->size, 1, x, &factors_->common) != 0;
    }

    bool solve_rows(double* rows, std::size_t width) override {
        if (!factors_ || !factors_->is_regular) return false;
        if (!std::exchange(is_extracted_, true)) factors_->extract(extracted_);
        work_.resize(row_scales_.size() * width);
        extracted_.solve_rows(row_scales_.data(), rows, work_.data(), width);
        return true;
    }

    [[nodiscard]] int sign_of_determinant() const override {
        const auto negatives = std::ranges::count_if(factors_->pivots(), [](double pivot) { return pivot < 0; });
        const int swaps =
            count_swaps(factors_->numeric->Pnum, columns_->size) + count_swaps(columns_->symbolic->Q, columns_->size);
        return (negatives + swaps) % 2 == 0 ? 1 : -1;
    }

    void reset() override {
        if (factors_) factors_->is_regular = false;
    }

private:
    void assemble(Vector& values, const double* entries, double scale, const double* weights) {
        const SparseAnalysis::Columns& columns = *columns_;
        scale_rows(weights, row_scales_.data(), row_scales_.size());
        for (int i = 0; i < columns.size; ++i) values[columns.starts[i]] = 0;
        for (std::size_t at = 0; at < columns.places.size(); ++at) {
            const int place = columns.places[at];
            values[place] = -scale * finite_or_zero(entries[at]) * row_scales_[columns.rows[place]];
        }
        for (int i = 0; i < columns.size; ++i)
            values[columns.starts[i]] += (mass_ != nullptr ? mass_[i] : 1) * row_scales_[i];
    }

    std::shared_ptr<const SparseAnalysis::Columns> columns_;
    const double* mass_;
    Vector row_scales_;
    std::shared_ptr<KluFactors> factors_;
    BlockFactors extracted_;
    AlignedVector work_;
    bool is_extracted_ = false;
};

}  // namespace

SparseAnalysis::SparseAnalysis(const Pattern& pattern) : columns_(std::make_shared<Columns>(pattern)) {}

double SparseAnalysis::entries() const {
    const klu_symbolic& symbolic = *columns_->symbolic;
    // Both triangles count the diagonal.
    return symbolic.lnz + symbolic.unz - symbolic.n + symbolic.nzoff;
}

double SparseAnalysis::products() const { return columns_->symbolic->est_flops / 2; }

std::unique_ptr<LinearSolver> SparseAnalysis::make_solver(const double* mass) const {
    return std::make_unique<KluSolver>(columns_, mass);
}

}  // namespace odec::runtime
