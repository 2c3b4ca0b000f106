// Random numbers by Philox (Salmon, Moraes, Dror and Shaw, 2011). Each is a function of a key and a place, so it does
// not depend on what else is drawn, or on the lane or thread that draws it.
#pragma once

#include <cstdint>
#include <span>

namespace odec::runtime::random {

/// Seeds and streams are whole numbers below this, so that a double holds them.
inline constexpr double max_seed = 0x1p53;

/// One for each run; also a whole number below 2⁵³.
double key_of(double seed, double stream);

/// Within (0, 1), for that draw of the model at that tick.
double uniform(double key, double draw, double tick);
double normal(double key, double draw, double tick);

/// Unit normals for the noise. `block` and `piece` together give their place.
void fill_normals(double key, std::uint64_t block, std::uint64_t piece, std::span<double> out);

}  // namespace odec::runtime::random
