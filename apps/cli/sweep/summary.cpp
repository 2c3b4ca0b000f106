#include "apps/cli/sweep/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace odec::cli {
namespace {

constexpr std::size_t most_values_held = 100'000'000;

/// Linear between the order statistics, as in NumPy and R.
double quantile_of(const std::vector<double>& sorted, double share) {
    const double place = share * static_cast<double>(sorted.size() - 1);
    const auto below = static_cast<std::size_t>(place);
    const double rest = place - static_cast<double>(below);
    if (rest == 0 || sorted[below] == sorted[below + 1]) return sorted[below];
    return (1 - rest) * sorted[below] + rest * sorted[below + 1];
}

}  // namespace

Summary::Summary(const Layout& of_runs, std::vector<double> quantiles, std::size_t repeats, bool can_stop)
    : shape_{.has_one_row = !of_runs.numbered,
             .is_timed = of_runs.results[0] == "t" && (of_runs.numbered || !can_stop),
             .quantiles = std::move(quantiles)},
      repeats_(repeats),
      width_(of_runs.results.size()) {
    for (const std::size_t column : of_runs.chosen) {
        if (column == 0 && shape_.is_timed) continue;
        columns_.push_back(column);
        shape_.variables.push_back(of_runs.results[column]);
    }
    if (columns_.empty()) throw Error("--columns leaves nothing to take the mean of");
}

Layout Summary::layout(const Runs& points) const {
    Layout layout{.numbered = !shape_.has_one_row, .varied = points.names, .counted = "point"};
    if (shape_.is_timed) layout.results.emplace_back("t");
    for (const std::string& name : shape_.variables) {
        layout.results.insert(layout.results.end(), {"mean(" + name + ")", "sd(" + name + ")"});
        for (const double share : shape_.quantiles) layout.results.push_back(fmt::format("q{}({})", share, name));
    }
    layout.results.emplace_back("runs");
    layout.chosen.resize(layout.results.size());
    std::iota(layout.chosen.begin(), layout.chosen.end(), 0);
    return layout;
}

void Summary::add(const SweepRun& run, Table& table) {
    failed_ += run.outcome.ok() ? 0 : 1;
    stopped_ += run.outcome.status == Status::Stopped ? 1 : 0;
    if (run.outcome.ok() || !shape_.has_one_row) add_rows(run);
    if ((run.index + 1) % repeats_ != 0) return;

    std::vector<double> rows;
    const auto add_to_rows = [&](auto& entry) { describe(entry.second, rows); };
    if (is_backward_) {
        std::for_each(instants_.rbegin(), instants_.rend(), add_to_rows);
    } else {
        std::ranges::for_each(instants_, add_to_rows);
    }
    const Mark mark = failed_ == repeats_ ? Mark::Failed
                      : failed_ > 0       ? Mark::Partial
                      : stopped_ > 0      ? Mark::Stopped
                                          : Mark::Ok;
    const Outcome no_end{.time = std::nan("")};
    table.add({run.index / repeats_, run.values.first(run.values.size() - 1), rows, no_end}, mark);
    instants_.clear();
    failed_ = stopped_ = 0;
    is_backward_ = false;
}

void Summary::add_rows(const SweepRun& run) {
    const std::size_t count = run.rows.size() / width_;
    if (!shape_.quantiles.empty() && count * columns_.size() > most_values_held / repeats_) {
        throw Error(
            fmt::format("quantiles may hold {} numbers for a point, and {} repeats of {} rows of {} columns "
                        "are more; ask for fewer, or for --mean alone",
                        most_values_held, repeats_, count, columns_.size()));
    }
    std::optional<double> before;
    for (std::size_t k = 0; k < count; ++k) {
        const std::span row = run.rows.subspan(k * width_, width_);
        // The row of a stop is at a time of that run's own.
        const bool is_stop = run.outcome.status == Status::Stopped && row[0] == run.outcome.time;
        if (before && row[0] < *before) is_backward_ = true;
        if (shape_.has_one_row || (!is_stop && before != row[0])) add_row(row);
        before = row[0];
    }
}

void Summary::add_row(std::span<const double> row) {
    Instant& instant = instants_[shape_.has_one_row ? 0 : row[0]];
    const auto runs = static_cast<double>(++instant.runs);
    instant.time += (row[0] - instant.time) / runs;
    instant.samples.resize(columns_.size());
    for (std::size_t i = 0; i < columns_.size(); ++i) {
        Sample& sample = instant.samples[i];
        const double value = row[columns_[i]];
        const double surprise = value - sample.mean;
        sample.sum += value;
        sample.mean += surprise / runs;
        sample.squares += surprise * (value - sample.mean);
        if (shape_.quantiles.empty()) continue;
        if (sample.values.size() == sample.values.capacity())
            sample.values.reserve(std::min(2 * instant.runs, repeats_));
        sample.values.push_back(value);
    }
}

void Summary::describe(Instant& instant, std::vector<double>& rows) const {
    const auto runs = static_cast<double>(instant.runs);
    if (shape_.is_timed) rows.push_back(instant.time);
    for (Sample& sample : instant.samples) {
        // An infinite value, such as an exponent, makes the running mean undefined, but not the sum.
        rows.push_back(std::isfinite(sample.mean) ? sample.mean : sample.sum / runs);
        rows.push_back(instant.runs > 1 ? std::sqrt(sample.squares / (runs - 1)) : std::nan(""));
        const bool is_defined = std::ranges::none_of(sample.values, [](double value) { return std::isnan(value); });
        if (is_defined) std::ranges::sort(sample.values);
        for (const double share : shape_.quantiles)
            rows.push_back(is_defined ? quantile_of(sample.values, share) : std::nan(""));
    }
    rows.push_back(runs);
}

}  // namespace odec::cli
