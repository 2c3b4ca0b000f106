#include "runtime/formulas/random.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

#include "runtime/formulas/dispatch.hpp"
#include "runtime/formulas/philox.hpp"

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
        *words = philox<std::uint64_t>({batch, place->first, place->second, 0}, {place->key, place->purpose});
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
                philox<std::uint32_t>({batch * lanes + k, low(block), high(block), low(piece)}, {low(key), high(key)});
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
        const result_type word = unread().front();
        skip(1);
        return word;
    }

    /// It is never empty.
    std::span<const result_type> unread() {
        if (next_ == made_.size()) [[unlikely]] {
            dispatch_widest<Place::make>(&place_, batches_++, &made_);
            next_ = 0;
        }
        return std::span(made_).subspan(next_);
    }
    void skip(std::size_t count) { next_ += count; }
    [[nodiscard]] std::uint32_t batches() const { return batches_; }

private:
    Place place_;
    typename Place::Batch made_{};
    std::uint32_t batches_ = 0;
    std::size_t next_ = made_.size();
};

/// The common case of Boost's ziggurat, in which one word gives a point that is plainly under the curve. It gives a bit
/// for each word of the batch that does not.
[[gnu::always_inline]] inline std::uint64_t try_layers(const std::uint64_t* __restrict words, double* __restrict out) {
    constexpr std::size_t count = Wide::Batch().size();
    // One load for both edges of a layer is quicker than two gathers.
    std::array<double, 2 * count> edges;
    for (std::size_t k = 0; k < count; ++k) {
        std::memcpy(&edges[2 * k], boost::random::detail::normal_table<double>::table_x + (words[k] >> 1U & 127U),
                    2 * sizeof(double));
    }
    std::uint64_t misses = 0;
    for (std::size_t k = 0; k < count; ++k) {
        // Boost clears this one bit before it rounds the word to a double.
        const auto digits = static_cast<std::int64_t>((words[k] & ~(1ULL << 11U)) >> 8U);
        const double x = static_cast<double>(digits) * 0x1p-56 * edges[2 * k];
        out[k] = std::bit_cast<double>(bits_of(x) ^ ~words[k] << 63U) + 0.0;
        misses |= static_cast<std::uint64_t>(x >= edges[2 * k + 1]) << k;
    }
    return misses;
}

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
    std::array<double, Wide::Batch().size()> tried;
    std::uint64_t misses = 0;
    for (std::uint32_t batch = 0; !out.empty();) {
        const std::span words = bits.unread();
        const std::size_t first = tried.size() - words.size();
        if (std::exchange(batch, bits.batches()) != bits.batches())
            misses = dispatch_widest<try_layers>(words.data() - first, tried.data());
        const std::size_t most = std::min(words.size(), out.size());
        const std::size_t count = std::min<std::size_t>(std::countr_zero(misses >> first), most);
        std::copy_n(&tried[first], count, out.begin());
        bits.skip(count);
        if (count < most) out[count] = unit(bits);
        out = out.subspan(std::min(count + 1, most));
    }
}

}  // namespace odec::runtime::random
