// Pairs of columns of CSV files, as the samples of functions.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace odec::csv {

struct Samples {
    std::vector<double> places;  ///< Rising.
    std::vector<double> values;
};

/// One file, which is read once however many tables come from it.
class SampleFile {
public:
    /// The names of the places and of the values.
    using Pair = std::array<std::string, 2>;

    /// Says beforehand that read() will be asked for this.
    void expect(const Pair& pair) { expected_.insert(pair); }
    /// Throws odec::Error, with the file's line. After a fault among the rows, later calls give nothing.
    std::optional<Samples> read(const std::string& path, const Pair& pair,
                                const std::function<void(const std::string&)>& warn);

private:
    void load(const std::string& path, const Pair& pair, const std::function<void(const std::string&)>& warn);

    std::set<Pair> expected_;  // And not yet loaded.
    std::map<std::string, std::vector<double>> columns_;
    bool is_broken_ = false;
};

/// Why a sample at `place` cannot follow one at `last`, or nothing.
std::string fault_of_order(double last, double place);

}  // namespace odec::csv
