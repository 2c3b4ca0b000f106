// Descents from several starts, of which the hopeless ones are given up.
#pragma once

#include "analysis/fit/crew.hpp"

namespace odec::fit {

inline constexpr std::size_t max_starts = 1'000'000;

struct Search {
    Minimum best;
    std::vector<Minimum> ends;  ///< Of each start, as far as they came. One that failed has no values.
    std::vector<bool> is_abandoned;

    /// Where each start ended that did as well as the best.
    [[nodiscard]] std::vector<Vector> equals(const CompiledStudy& compiled) const;
};

/// Those of the first start, with a warning for each that is not the given one.
Vector first_values(const Study& study, std::vector<std::string>& warnings);

Search search(Crew& crew, const Vector& first);

}  // namespace odec::fit
