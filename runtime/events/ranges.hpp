// The ranges of all the switches, laid out for a search.
#pragma once

#include "runtime/formulas/scan_resolution.hpp"
#include "runtime/numerics/search.hpp"

namespace odec::runtime {

struct RangesView {
    const double* low;
    const double* high;

    /// This is Range::margin for several at once.
    [[nodiscard, gnu::always_inline]] auto margin(auto at, const double* g) const {
        return lesser(at(g) - at(low), at(high) - at(g));
    }
};

class Ranges {
public:
    explicit Ranges(std::size_t size) { resize(size); }

    [[nodiscard]] std::size_t size() const { return low_.size(); }
    /// Those that are added are the whole line.
    void resize(std::size_t size) {
        low_.resize(size, -infinity);
        high_.resize(size, infinity);
    }
    [[nodiscard]] Range operator[](std::size_t i) const { return {low_[i], high_[i]}; }
    void set(std::size_t i, Range range) {
        low_[i] = range.low;
        high_[i] = range.high;
    }
    [[nodiscard]] RangesView view(std::size_t first = 0) const { return {low_.data() + first, high_.data() + first}; }

private:
    AlignedVector low_, high_;
};

struct IsOutside {
    RangesView ranges;
    const double* g;

    [[gnu::always_inline]] auto operator()(auto at) const { return at(g) < at(ranges.low) || at(g) > at(ranges.high); }
};

}  // namespace odec::runtime
