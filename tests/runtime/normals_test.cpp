#include <Random123/philox.h>

#include <bit>
#include <boost/random/normal_distribution.hpp>

#include "runtime/formulas/random.hpp"
#include "tests/support.hpp"

namespace {

/// The words from which released versions draw the noise of one block, one at a time.
struct NoiseWords {
    using result_type = std::uint64_t;
    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return ~result_type{0}; }

    result_type operator()() {
        const std::uint32_t place = count++;
        const auto bits = std::bit_cast<std::uint64_t>(key);
        const auto made =
            r123::Philox4x32()({{place / 64 * 32 + place % 32, block, 0, 0}},
                               {{static_cast<std::uint32_t>(bits), static_cast<std::uint32_t>(bits >> 32U)}});
        const std::size_t half = place % 64 < 32 ? 0 : 2;
        return made[half] | std::uint64_t{made[half + 1]} << 32U;
    }

    double key;
    std::uint32_t block;
    std::uint32_t count = 0;
};

TEST_CASE("normal numbers that are drawn in vectors are those of Boost's ziggurat, tails included") {
    double largest = 0;
    for (std::uint32_t block = 0; block < 1000; ++block) {
        std::vector<double> drawn(1 + block % 300);
        odec::runtime::random::fill_normals(12345, block, 0, drawn);
        NoiseWords words{12345, block};
        std::vector<double> expected(drawn.size());
        for (double& value : expected) value = boost::random::normal_distribution<double>()(words);
        REQUIRE(drawn == expected);
        largest = std::max(largest, std::ranges::max(drawn));
    }
    CHECK(largest > 3.5);
}

}  // namespace
