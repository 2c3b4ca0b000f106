// The stability of a solution.
#pragma once

#include "analysis/steady/eigenvalues.hpp"

namespace odec::equilibria {

struct Mode {
    std::complex<double> value;  ///< An eigenvalue, or a map's multiplier.
    double growth = 0;           ///< The real part, or the multiplier's modulus less 1.
    double error = 0;

    [[nodiscard]] bool grows() const { return growth > error; }
    [[nodiscard]] bool decays() const { return growth < -error; }
    [[nodiscard]] bool oscillates() const { return std::abs(value.imag()) > 1000 * error; }
};

struct Stability {
    /// Those that are NaN first, then the fastest growing. Never empty.
    std::vector<Mode> modes;

    [[nodiscard]] bool is_stable() const { return modes[0].decays(); }
    [[nodiscard]] bool is_defined() const { return !std::isnan(modes[0].growth); }
    [[nodiscard]] std::size_t growing() const { return std::ranges::count_if(modes, &Mode::grows); }
};

}  // namespace odec::equilibria
