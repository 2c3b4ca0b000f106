#include "runtime/formulas/climb.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace {

/// The places of the peaks among values whose errors are 0.1.
std::vector<std::size_t> peaks_among(const std::vector<double>& values, bool starts_falling) {
    odec::runtime::Climb climb(values[0], starts_falling);
    std::vector<std::size_t> peaks;
    for (std::size_t k = 0, summit = 0; k < values.size(); ++k) {
        if (climb.descend_to(values[k])) peaks.push_back(summit);
        if (climb.rise_to(values[k], [] { return 0.1; })) summit = k;
    }
    return peaks;
}

TEST_CASE("a peak must stand out from the errors on both sides, and of a plateau the end counts") {
    using Places = std::vector<std::size_t>;
    CHECK(peaks_among({0, 1, 0.95, 2, 2, 1, 1.05, 0, 3, 2.95}, false) == Places{4});
    CHECK(peaks_among({1, 0}, false) == Places{0});
    CHECK(peaks_among({1, 0}, true).empty());
}

}  // namespace
