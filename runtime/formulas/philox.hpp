// Philox 4×32 and 4×64 with ten rounds: Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3"
// (2011). Each counter gives four random words under a key, with no state in between.
#pragma once

#include <array>
#include <cstdint>
#include <limits>

namespace odec::runtime::random {

template <class Word>
struct PhiloxConstants;

template <>
struct PhiloxConstants<std::uint32_t> {
    using Product = std::uint64_t;
    static constexpr std::array<std::uint32_t, 2> multipliers{0xD2511F53, 0xCD9E8D57};
    static constexpr std::array<std::uint32_t, 2> key_steps{0x9E3779B9, 0xBB67AE85};
};

template <>
struct PhiloxConstants<std::uint64_t> {
    using Product = __uint128_t;
    static constexpr std::array<std::uint64_t, 2> multipliers{0xD2E7470EE14C6C93, 0xCA5A826395121157};
    static constexpr std::array<std::uint64_t, 2> key_steps{0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B};
};

template <class Word, int Rounds = 10>
[[gnu::always_inline]] inline std::array<Word, 4> philox(std::array<Word, 4> counter, std::array<Word, 2> key) {
    // The rounds are written out by recursion, so that a loop over many counters vectorises.
    if constexpr (Rounds == 0) {
        return counter;
    } else {
        using Constants = PhiloxConstants<Word>;
        constexpr unsigned bits = std::numeric_limits<Word>::digits;
        const auto first = typename Constants::Product{Constants::multipliers[0]} * counter[0];
        const auto second = typename Constants::Product{Constants::multipliers[1]} * counter[2];
        return philox<Word, Rounds - 1>(
            {static_cast<Word>(second >> bits) ^ counter[1] ^ key[0], static_cast<Word>(second),
             static_cast<Word>(first >> bits) ^ counter[3] ^ key[1], static_cast<Word>(first)},
            {key[0] + Constants::key_steps[0], key[1] + Constants::key_steps[1]});
    }
}

}  // namespace odec::runtime::random
