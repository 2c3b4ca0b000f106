// Where a curve of solutions is wanted, and the words for it.
#pragma once

#include <functional>

#include "analysis/steady/inputs.hpp"

namespace odec::equilibria {

/// A curve that reaches it ends there, on it and in silence.
struct Bound {
    Index element = 0;
    double low = 0;
    double high = 0;
};

struct Course {
    std::string noun;
    Range range;            ///< Of p. A curve may leave it and come back.
    std::size_t count = 0;  ///< The fewest steps across the range.
    std::vector<Bound> bounds;
    std::function<std::string(Index)> name_of;           ///< An unknown, for a message.
    std::function<std::string(const Vector&)> place_of;  ///< Such as "b = 2.5".
    std::function<std::string(const Vector&)> obstacle;  ///< Why a solution does not count. Empty if it does.
};

}  // namespace odec::equilibria
