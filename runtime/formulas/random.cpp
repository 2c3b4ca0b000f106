#include "runtime/formulas/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <array>
#include <bit>
#include <boost/random/normal_distribution.hpp>
#include <limits>

#include "runtime/formulas/dispatch.hpp"

namespace odec::runtime::random {
namespace {

enum Purpose : std::uint8_t { ForKeys, ForDraws };

std::uint64_t bits_of(double value) { return std::bit_cast<std::uint64_t>(value + 0.0); }
std::uint32_t low(std::uint64_t word) { return static_cast<std::uint32_t>(word); }
std::uint32_t high(std::uint64_t word) { return low(word >> 32U); }
std::uint64_t joined(std::uint64_t first, std::uint64_t second) { return first | second << 32U; }

/// For a key or a draw, which takes one word or a few.
struct Narrow {
    using Batch = std::array<std::uint64_t, 4>;

    static void make(const Narrow* place, std::uint32_t batch, Batch* words) {
        const auto made = r123::Philox4x64()({{batch, place->first, place->second, 0}}, {{place->key, place->purpose}});
        std::ranges::copy(made.v, words->begin());
    }

    Purpose purpose;
    std::uint64_t key, first, second;
};

/// For noise. Products of 32 bits vectorise, and those of 64 do not.
struct Wide {
    static constexpr std::uint32_t lanes = 32;
    using Batch = std::array<std::uint64_t, 2UL * lanes>;

    [[gnu::always_inline]] static void make(const Wide* place, std::uint32_t batch, Batch* words) {
        const auto [key, block, piece] = *place;
        for (std::uint32_t k = 0; k < lanes; ++k) {
            const auto made =
                r123::Philox4x32()({{batch * lanes + k, low(block), high(block), low(piece)}}, {{low(key), high(key)}});
            (*words)[k] = joined(made[0], made[1]);
            (*words)[lanes + k] = joined(made[2], made[3]);
        }
    }

    std::uint64_t key, block, piece;
};

/// The endless row of numbers at one place, for a distribution that takes as many as it needs.
template <class Place>
class Bits {
public:
    using result_type = std::uint64_t;

    explicit Bits(Place place) : place_(place) {}

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

    result_type operator()() {
        if (next_ == made_.size()) [[unlikely]] {
            dispatch<Place::make>(&place_, batches_++, &made_);
            next_ = 0;
        }
        return made_[next_++];
    }

private:
    Place place_;
    typename Place::Batch made_{};
    std::uint32_t batches_ = 0;
    std::size_t next_ = made_.size();
};

}  // namespace

double key_of(double seed, double stream) {
    return static_cast<double>(Bits(Narrow{ForKeys, bits_of(seed), bits_of(stream), 0})() >> 11U);
}

double uniform(double key, double draw, double tick) {
    return (static_cast<double>(Bits(Narrow{ForDraws, bits_of(key), bits_of(draw), bits_of(tick)})() >> 12U) + 0.5) *
           0x1p-52;
}

double normal(double key, double draw, double tick) {
    Bits bits(Narrow{ForDraws, bits_of(key), bits_of(draw), bits_of(tick)});
    return boost::random::normal_distribution<double>()(bits);
}

[[gnu::flatten]] void fill_normals(double key, std::uint64_t block, std::uint64_t piece, std::span<double> out) {
    Bits bits(Wide{bits_of(key), block, piece});
    boost::random::normal_distribution<double> unit;
    for (double& value : out) value = unit(bits);
}

}  // namespace odec::runtime::random
