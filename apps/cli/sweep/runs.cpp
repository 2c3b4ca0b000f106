#include "apps/cli/sweep/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "apps/cli/values.hpp"

namespace odec::cli {

Sweep Runs::sweep(const Model& model, const SweepOptions& wanted, const Options& options) const {
    Sweep made(model, names, wanted, options);
    made.carry(chain);
    if (device.kind != Device::Kind::Cpu || device.is_single) made.run_on(device);
    if (precision) made.use_double_double(precision->numbers, precision->constants);
    return made;
}

double Range::at(std::size_t index) const {
    if (index == 0) return low;
    if (index + 1 == count) return high;
    // The extra digits make 0:1:11 give 0.3, and not 0.30000000000000004.
    const long double share = static_cast<long double>(index) / static_cast<long double>(count - 1);
    const long double first = low;
    if (!logarithmic) return static_cast<double>(first + (high - first) * share);
    return parse_number(fmt::format("{:.15g}", static_cast<double>(first * std::pow(high / first, share))));
}

Range parse_range(const std::string& text) {
    const std::vector<std::string> sides = split(text, '=');
    const std::vector<std::string> parts = split(sides.back(), ':');
    if (sides.size() != 2 || parts.size() < 3 || parts.size() > 4) {
        throw Error("expected NAME=LO:HI:COUNT or NAME=LO:HI:COUNT:log, not '" + text + "'");
    }
    Range range{sides[0], parse_number(parts[0]), parse_number(parts[1]),
                static_cast<std::size_t>(parse_count(parts[2])),
                parts.size() == 4 && choose(parts[3], {"lin", "log"}) == 1};
    if (range.logarithmic && std::min(range.low, range.high) <= 0 && std::max(range.low, range.high) >= 0) {
        throw Error("a logarithmic range cannot reach or cross 0, as '" + text + "' does");
    }
    return range;
}

Runs grid(const std::vector<Range>& ranges, Runs outer) {
    for (const Range& range : ranges) {
        if (range.count > max_runs / outer.count) throw Error(fmt::format("a sweep may have {} runs", max_runs));
        outer.names.push_back(range.name);
        outer.count *= range.count;
    }
    outer.values = [ranges, rest = std::move(outer.values)](std::size_t run, std::span<double> values) {
        for (std::size_t i = ranges.size(); i-- > 0;) {
            values.back() = ranges[i].at(run % ranges[i].count);
            values = values.first(values.size() - 1);
            run /= ranges[i].count;
        }
        rest(run, values);
    };
    return outer;
}

}  // namespace odec::cli
