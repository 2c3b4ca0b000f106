#include "apps/cli/sweep/precise_values.hpp"

#include <fmt/format.h>

#include "api/facade/precise.hpp"
#include "apps/cli/values.hpp"
#include "runtime/formulas/double_double.hpp"

namespace odec::cli {
namespace {

struct PreciseRange {
    Range rounded;
    DoubleDouble low, high;

    [[nodiscard]] DoubleDouble at(std::size_t index) const {
        const std::size_t last = rounded.count - 1;
        if (index == 0 || index == last) return index == 0 ? low : high;
        if (!rounded.logarithmic) return low + (high - low) * static_cast<double>(index) / static_cast<double>(last);
        return to_double_double(fmt::format("{0}*({1}/{0})^({2}/{3})", to_string(low), to_string(high), index, last));
    }
};

}  // namespace

Runs in_double_double(Runs runs, const std::vector<Range>& ranges, const PrecisionFlag& precision) {
    std::vector<PreciseRange> precise;
    for (const std::string& text : precision.given("--vary")) {
        const std::vector<std::string> parts = split(split(text, '=').back(), ':');
        precise.push_back({ranges[precise.size()], to_double_double(parts[0]), to_double_double(parts[1])});
    }
    runs.precision = precision;
    runs.values = [precise, names = runs.names.size(), rounded = std::move(runs.values)](std::size_t run,
                                                                                         std::span<double> values) {
        rounded(run, values.first(names));
        // The ranges come last, after the columns of a file.
        auto range = precise.rbegin();
        for (std::size_t i = names; i-- > 0 && values.size() > names;) {
            const bool is_range = range != precise.rend();
            const DoubleDouble value = is_range ? range->at(run % range->rounded.count) : facade::as_decimal(values[i]);
            if (is_range) run /= range++->rounded.count;
            values[i] = value.high;
            values[names + i] = value.low;
        }
    };
    return runs;
}

}  // namespace odec::cli
