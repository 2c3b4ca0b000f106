// A run's unit normals for its noise, numbered from the start. They are made in blocks, and the last few are kept.
#pragma once

#include "runtime/formulas/random.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

class Draws {
public:
    void start(double key) {
        key_ = key;
        first_ = 0;
        kept_.clear();
    }

    /// Valid until the next call.
    const double* from(std::uint64_t place, std::size_t count) {
        const std::uint64_t first = place / block_size * block_size;
        const bool overlaps = first >= first_ && first <= first_ + kept_.size();
        kept_.erase(kept_.begin(),
                    overlaps ? kept_.begin() + static_cast<std::ptrdiff_t>(first - first_) : kept_.end());
        first_ = first;
        while (first_ + kept_.size() < place + count) {
            const std::uint64_t block = (first_ + kept_.size()) / block_size;
            kept_.resize(kept_.size() + block_size);
            random::fill_normals(key_, block, 0, std::span(kept_).last(block_size));
        }
        return kept_.data() + (place - first_);
    }

    /// For a part of a step, counted from 1. They are independent of all others.
    void fill_for_part(std::uint64_t step, std::uint64_t part, std::span<double> out) const {
        random::fill_normals(key_, step, part, out);
    }

private:
    // A block takes a few more bits than it has numbers, which then still come in whole batches.
    static constexpr std::size_t block_size = 240;

    double key_ = 0;
    std::uint64_t first_ = 0;
    Vector kept_;
};

}  // namespace odec::runtime
