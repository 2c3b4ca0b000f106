// The arrays for one call of a kernel, addressed by the fields of its layout.
#pragma once

#include "runtime/contract/kernel.hpp"
#include "runtime/contract/layouts.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// A kernel's scalar arguments, for an engine that keeps the other arrays itself.
class ClockArray {
public:
    double& operator[](ClockField field) { return values_[field.offset]; }
    [[nodiscard]] const double* data() const { return values_.data(); }

private:
    std::array<double, 64> values_{};
};

/// One run's part of arrays that may serve several. Its elements lie `width` apart.
struct LaneView {
    std::array<double*, 4> arrays{};
    std::size_t width = 1;

    template <Array Which>
    double& operator[](Field<Which> field) const {
        return arrays[static_cast<std::size_t>(Which)][field.offset * width];
    }
    template <Array Which>
    void write(Field<Which> field, const double* values) const {
        for (std::size_t i = 0; i < field.size; ++i) (*this)[field[i]] = values[i];
    }
    template <Array Which>
    void read(Field<Which> field, double* values) const {
        for (std::size_t i = 0; i < field.size; ++i) values[i] = (*this)[field[i]];
    }
};

class Frame {
public:
    explicit Frame(const Layout& layout, std::size_t width = 1) : width_(width) {
        for (const Array which : {Array::Clock, Array::State, Array::Extra, Array::Result})
            arrays_[static_cast<std::size_t>(which)].resize(in_quads(layout.size(which) * width));
    }

    [[nodiscard]] LaneView lane(std::size_t index = 0) {
        LaneView view{.width = width_};
        for (std::size_t k = 0; k < arrays_.size(); ++k)
            view.arrays[k] = arrays_[k].empty() ? nullptr : &arrays_[k][index];
        return view;
    }

    [[nodiscard]] std::span<const double> array(Array which) const { return arrays_[static_cast<std::size_t>(which)]; }

    void call(Kernel& kernel, std::int64_t count = 1) {
        auto& [clock, state, extra, result] = arrays_;
        kernel(clock.data(), state.data(), extra.data(), result.data(), count);
    }

private:
    std::array<AlignedVector, 4> arrays_;
    std::size_t width_;
};

}  // namespace odec::runtime
