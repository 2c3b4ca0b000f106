// A quick power for step control, which the generated code computes in the same way.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace odec::runtime {

/// The high word of 1.0, lowered to centre the error of reading a double's bits as its logarithm.
inline constexpr double rough_log_bias = 1072632447;

/// |base| to a power between -1 and 1, within a few percent: enough for a step size, at a tenth of the cost of pow.
inline double rough_pow(double base, double exponent) {
    const auto high = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(std::abs(base)) >> 32U);
    const auto scaled = static_cast<std::int64_t>(high * exponent + rough_log_bias * (1 - exponent));
    return std::bit_cast<double>(static_cast<std::uint64_t>(scaled) << 32U);
}

}  // namespace odec::runtime
