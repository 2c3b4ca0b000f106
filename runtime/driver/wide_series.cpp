#include "runtime/driver/wide_series.hpp"

#include "runtime/engines/convolution.hpp"
#include "runtime/support/assert.hpp"

namespace odec::runtime {

WideSeries::WideSeries(const System& system, int width, std::size_t order, const double* modes)
    : first_(*system.kernel({.kind = KernelKind::TaylorFirst, .width = width}), modes),
      next_(*system.kernel({.kind = KernelKind::TaylorNext, .width = width}), modes),
      layout_(system.info().states, first_.compiled().products, first_.compiled().saved),
      clock_(layout_.size(Array::Clock) * width),
      extra_(layout_.size(Array::Extra) * width),
      sums_ahead_(layout_.products * width),
      rows_(order * layout_.size(Array::Result) * width) {}

void WideSeries::bind(Setup& setup, std::size_t lane) {
    for (Kernel* kernel : {&first_, &next_}) kernel->bind(setup.parameters.data(), setup.scratch, lane);
}

template <std::size_t Width>
[[gnu::always_inline]] inline void WideSeries::expand_in(WideSeries* self, const TaylorStepLayout* step,
                                                         const LaneView* all) {
    using Register [[gnu::vector_size(8 * Width), gnu::aligned(8)]] = double;
    ODEC_ASSERT(all->width == Width);
    const TaylorOrderLayout& layout = self->layout_;
    const std::size_t stride = layout.size(Array::Result) * Width;
    double* const rows = self->rows_.data();
    double* const extra = self->extra_.data();
    double* const sums = extra + layout.inner_sums.offset * Width;
    auto* const clock = reinterpret_cast<Register*>(self->clock_.data());
    const Register unit = reinterpret_cast<const Register&>((*all)[step->unit]);

    clock[layout.t.offset] = reinterpret_cast<const Register&>((*all)[step->t]);
    clock[layout.scale.offset] = unit;
    self->first_(self->clock_.data(), &(*all)[step->x], extra, rows);
    std::fill_n(sums, layout.products * Width, 0.0);
    for (std::size_t k = 1;; ++k) {
        const double* const coefficient = rows + (k - 1) * stride + layout.next.offset * Width;
        auto* const kept = reinterpret_cast<Register*>(&(*all)[step->coefficient(k)]);
        for (std::size_t i = 0; i < layout.n; ++i) kept[i] = reinterpret_cast<const Register*>(coefficient)[i];
        if (k == step->order) return;
        if (k > 1) taylor::convolve<Width>(rows, stride, layout.products * Width, k, sums, self->sums_ahead_.data());
        clock[layout.t.offset] = k == 1 ? unit : Register{};
        clock[layout.scale.offset] = unit * taylor::inverses[k + 1];
        clock[layout.k.offset] = Register{} + static_cast<double>(k);
        clock[layout.inverse_k.offset] = Register{} + taylor::inverses[k];
        self->next_(self->clock_.data(), coefficient, extra, rows + k * stride);
    }
}

void WideSeries::expand(const TaylorStepLayout& step, const LaneView& all) {
    dispatch_widest<expand_in<4>, expand_in<8>>(this, &step, &all);
}

}  // namespace odec::runtime
