// The step of the Taylor method: as long as keeps each of the last two terms within the tolerance.
#pragma once

namespace odec::runtime::taylor {

inline constexpr int max_order = 30;
inline constexpr double safety = 0.9;
/// Beyond this, terms that underflowed could matter.
inline constexpr double max_growth = 1000;

}  // namespace odec::runtime::taylor
