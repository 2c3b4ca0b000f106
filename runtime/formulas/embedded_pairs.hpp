// Two explicit Runge-Kutta pairs of low order. In each, the last stage is the rate at the step's result.
#pragma once

#include <array>

namespace odec::runtime {

struct EmbeddedPair {
    static constexpr int max_stages = 7;
    using Row = std::array<double, max_stages>;

    int stages;
    int estimate_order;
    double stability_limit;
    Row c;
    std::array<Row, max_stages> a;
    /// The estimate. Where this is 0, it is an eighth of the dense output's cubic term, or of the difference from the
    /// midpoint rule if that is larger.
    Row error;
    /// The dense output is Hermite's cubic, plus s²(1 − s)² times this sum.
    Row bulge;
};

/// Of order 3. The eighth of the cubic term is its authors' estimate, which vanishes at hλ = −1 and so needs the other.
inline constexpr EmbeddedPair bogacki_shampine{
    .stages = 4,
    .estimate_order = 2,
    .stability_limit = 2.5,
    .c = {0, 1.0 / 2, 3.0 / 4, 1},
    .a = {{{}, {1.0 / 2}, {0, 3.0 / 4}, {2.0 / 9, 1.0 / 3, 4.0 / 9}}},
    .error = {},
    .bulge = {},
};

/// Of order 5, with Shampine's dense output of order 4.
inline constexpr EmbeddedPair dormand_prince{
    .stages = 7,
    .estimate_order = 4,
    .stability_limit = 3.3,
    .c = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1},
    .a = {{{},
           {1.0 / 5},
           {3.0 / 40, 9.0 / 40},
           {44.0 / 45, -56.0 / 15, 32.0 / 9},
           {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
           {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
           {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}},
    .error = {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40},
    .bulge = {-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
              701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423},
};

}  // namespace odec::runtime
