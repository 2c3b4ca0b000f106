#include <bit>
#include <boost/random/normal_distribution.hpp>

#include "runtime/formulas/philox.hpp"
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
        const auto made = odec::runtime::random::philox<std::uint32_t>(
            {place / 64 * 32 + place % 32, block, 0, 0},
            {static_cast<std::uint32_t>(bits), static_cast<std::uint32_t>(bits >> 32U)});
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

TEST_CASE("Philox gives the known answers that its authors publish") {
    using odec::runtime::random::philox;
    CHECK(philox<std::uint32_t>({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, {0xa4093822, 0x299f31d0}) ==
          std::array<std::uint32_t, 4>{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
    CHECK(philox<std::uint64_t>({0x243f6a8885a308d3, 0x13198a2e03707344, 0xa4093822299f31d0, 0x082efa98ec4e6c89},
                                {0x452821e638d01377, 0xbe5466cf34e90c6c}) ==
          std::array<std::uint64_t, 4>{0xa528f45403e61d95, 0x38c72dbd566e9788, 0xa5a1610e72fd18b5, 0x57bd43b5e52b7fe6});
}

}  // namespace
