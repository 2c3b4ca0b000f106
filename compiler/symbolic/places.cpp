#include "compiler/symbolic/places.hpp"

namespace odec::compiler {

void Places::add(Cell cell) {
    if (cells_++ > 0) {
        std::int32_t* const first = &numbers_[numbers_.size() - 2 * streams_];
        std::int32_t* const strides = first + streams_;
        const std::int64_t length = lengths_.back();
        bool goes_on = true;
        for (std::size_t k = 0; k < streams_; ++k) {
            if (length == 1) strides[k] = cell[k] - first[k];
            goes_on = goes_on && first[k] + length * strides[k] == cell[k];
        }
        if (goes_on) return static_cast<void>(++lengths_.back());
    }
    lengths_.push_back(1);
    numbers_.insert(numbers_.end(), cell.begin(), cell.end());
    numbers_.resize(numbers_.size() + streams_);
}

double add_in_blocks(const double* terms, std::span<const std::uint32_t> ends) {
    double total = 0;
    for (std::size_t next = 0; const std::uint32_t end : ends) {
        double inner = 0;
        while (next < end) inner += terms[next++];
        total += inner;
    }
    return total;
}

}  // namespace odec::compiler
