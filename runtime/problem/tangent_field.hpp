// The rates of the tangents, S′ = J S + ∂f/∂p, from one evaluation of the sparse matrix that all directions share.
#pragma once

#include "runtime/contract/kernel.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

class Problem;

/// A run holds its tangents one direction after another. Here they are *rows*, one for each state and padded to whole
/// quads, so that each entry of the matrix serves four directions at a time.
class TangentField {
public:
    explicit TangentField(Problem& problem);

    [[nodiscard]] std::size_t width() const { return width_; }
    /// Zeros, with room for the shared sums too.
    [[nodiscard]] AlignedVector make_rows() const { return AlignedVector(pattern_.size() * width_); }
    void to_rows(const double* tangents, double* rows) const;
    void from_rows(const double* rows, double* tangents) const;

    void evaluate(double t, const double* x);
    /// It works at the point that was last evaluated, and fills in the shared sums of `rows`.
    void apply(double* rows, double* rates) const;
    /// Both arrays hold the model's own states first, and those are left alone.
    void rates(double t, const double* x, double* out);

private:
    void mend_entries(double t, const double* x);

    Problem& problem_;
    Kernel& kernel_;
    const Pattern& pattern_;
    std::size_t states_, directions_, width_;
    std::vector<int> terms_;  // Where the columns of the directions begin in each row.
    Vector entries_;
    bool is_finite_ = true;
    AlignedVector rows_, rates_;
};

}  // namespace odec::runtime
