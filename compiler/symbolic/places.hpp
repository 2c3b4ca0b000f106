// Where the cells of a loop read and write.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "compiler/symbolic/op.hpp"

namespace odec::compiler {

/// Some whole numbers for each cell, one from each *stream*. They are kept as runs in which every stream is evenly
/// spaced, so a row of a grid takes no more room than two cells.
class Places {
public:
    using Cell = std::span<const std::int32_t>;

    struct Run {
        std::size_t cells;
        Cell first, strides;
    };

    explicit Places(std::size_t streams) : streams_(streams) {}

    void add(Cell cell);

    [[nodiscard]] std::size_t streams() const { return streams_; }
    [[nodiscard]] std::size_t cells() const { return cells_; }
    [[nodiscard]] std::size_t runs() const { return lengths_.size(); }
    [[nodiscard]] Run run(std::size_t number) const {
        const Cell both = Cell(numbers_).subspan(2 * number * streams_, 2 * streams_);
        return {lengths_[number], both.first(streams_), both.last(streams_)};
    }

    template <class Visit>
    void for_each(Visit visit) const {
        std::vector<std::int32_t> cell;
        for (std::size_t number = 0; number < runs(); ++number) {
            const auto [length, first, strides] = run(number);
            cell.assign(first.begin(), first.end());
            for (std::size_t i = 0; i < length; ++i) {
                visit(Cell(cell));
                for (std::size_t k = 0; k < streams_; ++k) cell[k] += strides[k];
            }
        }
    }

private:
    std::size_t streams_;
    std::size_t cells_ = 0;
    std::vector<std::uint32_t> lengths_;
    std::vector<std::int32_t> numbers_;
};

/// An element of an array for each cell.
struct Address {
    static constexpr std::uint32_t no_stream = ~std::uint32_t{0};

    Space space = Space::Local;
    std::uint32_t stream = no_stream;
    std::int32_t offset = 0;

    /// Whether all cells have the same element.
    [[nodiscard]] bool is_common() const { return stream == no_stream; }
    [[nodiscard]] std::int32_t at(Places::Cell cell) const { return is_common() ? offset : offset + cell[stream]; }
    [[nodiscard]] std::int32_t stride_in(const Places::Run& run) const { return is_common() ? 0 : run.strides[stream]; }
};

inline Address address_in(Space space, std::uint32_t stream, std::size_t offset) {
    return {space, stream, static_cast<std::int32_t>(offset)};
}

/// Adds up the terms before each end, and then those sums.
double add_in_blocks(const double* terms, std::span<const std::uint32_t> ends);

}  // namespace odec::compiler
