#include "runtime/formulas/random.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <limits>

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
    [[nodiscard]] std::size_t left() const { return made_.size() - next_; }
    [[nodiscard]] std::uint32_t batches() const { return batches_; }

private:
    Place place_;
    typename Place::Batch made_{};
    std::uint32_t batches_ = 0;
    std::size_t next_ = made_.size();
};

/// The common case of Boost's ziggurat, in which one word gives a point that is plainly under the curve. Any other
/// word gives NaN.
[[gnu::always_inline]] inline void try_layers(const std::uint64_t* __restrict words, std::size_t count,
                                              double* __restrict out) {
    const double* edges = boost::random::detail::normal_table<double>::table_x;
    for (std::size_t k = 0; k < count; ++k) {
        const std::uint64_t layer = words[k] >> 1U & 127U;
        // Boost clears this one bit before it rounds the word to a double.
        const auto digits = static_cast<std::int64_t>((words[k] & ~(1ULL << 11U)) >> 8U);
        const double x = static_cast<double>(digits) * 0x1p-56 * edges[layer];
        const std::uint64_t sign = ~words[k] << 63U;
        out[k] =
            x < edges[layer + 1] ? std::bit_cast<double>(bits_of(x) ^ sign) : std::numeric_limits<double>::quiet_NaN();
    }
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
    for (auto value = out.begin(); value != out.end();) {
        const std::span words = bits.unread();
        dispatch_widest<try_layers>(words.data(), words.size(), tried.data());
        const std::uint32_t batch = bits.batches();
        while (value != out.end() && bits.batches() == batch && bits.left() > 0) {
            const double* first = &tried[words.size() - bits.left()];
            const std::size_t most = std::min<std::size_t>(bits.left(), out.end() - value);
            std::size_t count = 0;
            for (; count < most && !std::isnan(first[count]); ++count) *value++ = first[count] + 0.0;
            bits.skip(count);
            if (count < most) *value++ = unit(bits);
        }
    }
}

}  // namespace odec::runtime::random
