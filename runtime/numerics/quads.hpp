// Loops over the states, four at a time. They are for functions that go through dispatch().
#pragma once

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

using QuadBits [[gnu::vector_size(32)]] = std::int64_t;

[[gnu::always_inline]] inline Quad larger(Quad a, Quad b) { return a > b ? a : b; }

/// From an array that is not padded. The missing elements repeat the first.
[[gnu::always_inline]] inline Quad load_first(const double* place, std::size_t room) {
    if (room >= 4) return quad_at(place);
    return Quad{place[0], place[room > 1 ? 1 : 0], place[room - 1], place[0]};
}

/// The largest magnitude, or NaN if there was one.
class LargestOfQuads {
public:
    [[gnu::always_inline]] void add(Quad v) {
        const auto bits = reinterpret_cast<QuadBits>(magnitude(v));
        bits_ = bits > bits_ ? bits : bits_;
    }
    [[nodiscard, gnu::always_inline]] double value() const {
        return std::bit_cast<double>(std::max(std::max(bits_[0], bits_[1]), std::max(bits_[2], bits_[3])));
    }

private:
    QuadBits bits_{};
};

/// Calls `work` with `value` as a constant, so that the loops which it bounds are unrolled.
template <int First, int Last, class Work>
[[gnu::always_inline]] inline void with_constant(int value, const Work& work) {
    if constexpr (First < Last) {
        if (value != Last) return with_constant<First, Last - 1>(value, work);
    }
    work(std::integral_constant<int, Last>());
}

/// Vectors of one length, each padded to whole quads with zeros.
class PaddedVector : public AlignedVector {
public:
    explicit PaddedVector(std::size_t size, std::size_t rows = 1) : AlignedVector(rows * in_quads(size)) {}
};

}  // namespace odec::runtime
