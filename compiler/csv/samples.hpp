// Two columns of a CSV file, as the samples of a function.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace odec::csv {

struct Samples {
    std::vector<double> places;  ///< Rising.
    std::vector<double> values;
};

/// Throws odec::Error, with the file's line.
Samples read_samples(const std::string& path, const std::array<std::string, 2>& columns, std::size_t most);

/// Why a sample at `place` cannot follow one at `last`, or nothing.
std::string fault_of_order(double last, double place);

}  // namespace odec::csv
