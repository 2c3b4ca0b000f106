// Numbers of about 32 digits.
#pragma once

namespace odec {

/// The sum of two doubles, of which the first is that sum rounded.
struct DoubleDouble {
    // NOLINTNEXTLINE(google-explicit-constructor): every double is such a number.
    constexpr DoubleDouble(double rounded = 0, double rest = 0) : high(rounded), low(rest) {}

    friend constexpr bool operator==(DoubleDouble, DoubleDouble) = default;

    double high;
    double low;
};

}  // namespace odec
