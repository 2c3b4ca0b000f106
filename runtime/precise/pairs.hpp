// Arrays of double-doubles, laid out as their kernels read them.
#pragma once

#include "runtime/formulas/double_double.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// It is padded to whole quads. Fields of a layout keep their indices.
class Pairs {
public:
    explicit Pairs(std::size_t size = 0) : parts_(2 * in_quads(size)) {}

    [[nodiscard]] DoubleDouble operator[](std::size_t i) const { return {high(i), parts_[low_place(i)]}; }
    [[nodiscard]] double high(std::size_t i) const { return parts_[high_place(i)]; }
    void set(std::size_t i, DoubleDouble value) {
        parts_[high_place(i)] = value.high;
        parts_[low_place(i)] = value.low;
    }
    /// The source may be this array, if the elements move towards its end.
    void copy(std::size_t to, const Pairs& source, std::size_t from, std::size_t count) {
        while (count-- > 0) set(to + count, source[from + count]);
    }
    void round_into(std::span<double> out, std::size_t from = 0) const {
        for (std::size_t i = 0; i < out.size(); ++i) out[i] = high(from + i);
    }
    /// Of the first so many. It is NaN if one is.
    [[nodiscard]] double largest(std::size_t count, std::size_t from = 0) const {
        Largest size;
        for (std::size_t i = 0; i < count; ++i) size.add(high(from + i));
        return size.value();
    }

    /// From an element that starts a quad.
    [[nodiscard]] double* data(std::size_t from = 0) { return parts_.data() + 2 * from; }
    [[nodiscard]] const double* data(std::size_t from = 0) const { return parts_.data() + 2 * from; }

private:
    AlignedVector parts_;
};

}  // namespace odec::runtime
