// A sweep in double-double. Each run is solved by itself, and its numbers travel as two doubles each.
#include "analysis/sweep/plan.hpp"
#include "api/precise_run.hpp"

namespace odec::detail {

void SweepPlan::use_double_double(const PreciseNumbers& given, const std::map<std::string, DoubleDouble>& constants) {
    if (!section || section->mark()) throw Error("double-double serves only a sweep's rows");
    if (device || chain > 1) throw Error("double-double does not serve a device, or runs that are carried");
    precise = PreciseModel(model, constants);
    numbers = given;
    check_precisely(*precise, options, numbers);
    // A varied name must win, however else its value is named.
    for (const std::string& name : varied) {
        options.set.erase(name + "(0)");
        numbers.set.erase(name + "(0)");
    }
    preferred_runs = 1;
}

void Worker::report_precisely(Chunk& chunk, const PreciseModel& model, const Section& section) const {
    const std::size_t names = plan_.varied.size();
    PreciseNumbers numbers = plan_.numbers;
    for (std::size_t run = 0; run < chunk.rows.size(); ++run) {
        const std::span values = std::span(chunk.values).subspan(2 * names * run, 2 * names);
        for (std::size_t i = 0; i < names; ++i) numbers.set[plan_.varied[i]] = {values[i], values[names + i]};
        std::vector<double>& highs = chunk.rows[run];
        std::vector<double> lows;
        const auto keep = [&](std::span<const DoubleDouble> row) {
            if (section.in_window({&row[0].high, 1}).empty()) return true;
            std::ranges::transform(row, std::back_inserter(highs), &DoubleDouble::high);
            std::ranges::transform(row, std::back_inserter(lows), &DoubleDouble::low);
            return highs.size() + lows.size() <= max_numbers_in_a_run;
        };
        try {
            chunk.outcomes[run] = model.solve(options_, numbers, keep);
        } catch (const Error& error) {
            chunk.outcomes[run] = {.status = Status::Failed, .message = error.what()};
        }
        highs.insert(highs.end(), lows.begin(), lows.end());
    }
    fail_long_runs(chunk);
}

}  // namespace odec::detail
