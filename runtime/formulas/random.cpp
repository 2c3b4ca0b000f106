#include "runtime/formulas/random.hpp"

#include <Random123/philox.h>

#include <bit>
#include <boost/random/normal_distribution.hpp>
#include <limits>

namespace odec::runtime::random {
namespace {

using Philox = r123::Philox4x64;

enum Purpose : std::uint8_t { ForKeys, ForDraws, ForNoise };

std::uint64_t bits_of(double value) { return std::bit_cast<std::uint64_t>(value + 0.0); }

/// The endless row of numbers at one place, for a distribution that takes as many as it needs.
template <std::size_t Batch>
class Bits {
public:
    using result_type = std::uint64_t;

    Bits(Purpose purpose, double key, std::uint64_t first, std::uint64_t second)
        : key_{{bits_of(key), purpose}}, counter_{{0, first, second, 0}} {}

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

    result_type operator()() {
        if (next_ == made_.size()) [[unlikely]]
            refill();
        return made_[next_++];
    }

private:
    /// Several at once, since each waits on its own chain of products.
    void refill() {
        for (std::size_t k = 0; k < Batch; ++k, ++counter_[0]) {
            const Philox::ctr_type words = Philox()(counter_, key_);
            for (std::size_t i = 0; i < 4; ++i) made_[4 * k + i] = words[i];
        }
        next_ = 0;
    }

    Philox::key_type key_;
    Philox::ctr_type counter_;
    std::array<result_type, 4 * Batch> made_{};
    std::size_t next_ = 4 * Batch;
};

}  // namespace

double key_of(double seed, double stream) {
    return static_cast<double>(Bits<1>(ForKeys, seed, bits_of(stream), 0)() >> 11U);
}

double uniform(double key, double draw, double tick) {
    return (static_cast<double>(Bits<1>(ForDraws, key, bits_of(draw), bits_of(tick))() >> 12U) + 0.5) * 0x1p-52;
}

double normal(double key, double draw, double tick) {
    Bits<1> bits(ForDraws, key, bits_of(draw), bits_of(tick));
    return boost::random::normal_distribution<double>()(bits);
}

void fill_normals(double key, std::uint64_t block, std::uint64_t piece, std::span<double> out) {
    Bits<8> bits(ForNoise, key, block, piece);
    boost::random::normal_distribution<double> unit;
    for (double& value : out) value = unit(bits);
}

}  // namespace odec::runtime::random
