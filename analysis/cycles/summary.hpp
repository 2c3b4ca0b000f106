// What a row of the table says of a cycle.
#pragma once

#include "analysis/cycles/collocation.hpp"

namespace odec::cycles {

struct Summary {
    double p = 0;
    double period = 0;
    Stability stability;
    Vector lows, highs;  ///< Of the states, and then of the outputs.
    std::string_view kind;

    /// The real multiplier that is nearest to 1 has this logarithm. It is infinite if there is none.
    [[nodiscard]] double least_growth() const;
    /// The changes of the states' extremes from those of `other`, each as a share of that state's range here.
    [[nodiscard]] Vector offset_from(const Summary& other, Index states) const;
};

Summary summarise(Field& field, const Mesh& mesh, const Point& point);

/// Whether they are one cycle, found twice.
bool are_same(const Summary& one, const Summary& other, Index states);

}  // namespace odec::cycles
