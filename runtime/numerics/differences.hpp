// The rows of a multistep run's past, such as the differences of formulas/step_grid.hpp.
#pragma once

#include "runtime/formulas/step_grid.hpp"
#include "runtime/numerics/quads.hpp"

namespace odec::runtime {

/// A template drops the looser alignment of a Quad, so it must be given these.
using AlignedQuad [[gnu::vector_size(32)]] = double;

/// Several rows for each state, with those of each four states side by side. Whole rows are given padded.
class Differences {
public:
    Differences(std::size_t size, int rows)
        : size_(size), rows_(static_cast<std::size_t>(rows)), storage_(size, rows_) {}

    /// The higher differences become 0.
    void restart(const double* value) {
        std::ranges::fill(storage_, 0.0);
        set_row(0, 1, value);
    }

    [[gnu::always_inline]] void set_row(int j, double factor, const double* value) {
        for (std::size_t i = 0; i < size_; i += 4) column(i)[j] = factor * quad_at(value + i);
    }
    [[gnu::always_inline]] void get_row(int j, double* value) {
        for (std::size_t i = 0; i < size_; i += 4) quad_at(value + i) = column(i)[j];
    }
    [[gnu::always_inline]] void copy_rows(int to, Differences& other, int from, int count) {
        for (std::size_t i = 0; i < size_; i += 4) {
            for (int j = 0; j < count; ++j) column(i)[to + j] = other.column(i)[from + j];
        }
    }

    /// With another of the same shape.
    void swap(Differences& other) noexcept { storage_.swap(other.storage_); }

    /// Of the states from i on.
    [[nodiscard, gnu::always_inline]] AlignedQuad* column(std::size_t i) {
        return reinterpret_cast<AlignedQuad*>(storage_.data() + i * rows_);
    }
    [[nodiscard]] double* data() { return storage_.data(); }
    [[nodiscard]] std::size_t stored() const { return storage_.size(); }

private:
    std::size_t size_, rows_;
    PaddedVector storage_;
};

}  // namespace odec::runtime
