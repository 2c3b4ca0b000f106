#include "apps/cli/sweep/table.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace odec::cli {
namespace {

constexpr std::array<std::string_view, 5> mark_names{"ok", "stopped", "none", "failed", "partial"};

}  // namespace

std::optional<std::size_t> Layout::place_of_time() const {
    const auto time = std::ranges::find_if(chosen, [&](std::size_t column) { return results[column] == "t"; });
    if (time == chosen.end()) return std::nullopt;
    return first_result() + static_cast<std::size_t>(time - chosen.begin());
}

std::vector<std::string> Layout::header() const {
    std::vector<std::string> names = varied;
    if (numbered) names.insert(names.begin(), counted);
    for (const std::size_t column : chosen) names.push_back(results[column]);
    names.emplace_back("status");
    return names;
}

void write_row(CsvWriter& csv, const TableRow& row) {
    for (std::size_t i = 0; i < row.numbers.size(); ++i)
        row.low_parts.empty() ? csv.number(row.numbers[i]) : csv.number(DoubleDouble(row.numbers[i], row.low_parts[i]));
    csv.text(mark_names[static_cast<std::size_t>(row.mark)]);
    csv.end_row();
}

std::optional<TableRow> parse_row(const Layout& layout, const std::string& line, std::size_t rows_before) {
    TableRow row{rows_before, std::vector<double>(layout.first_result() + layout.chosen.size())};
    const char* cursor = line.data();
    for (double& number : row.numbers) {
        const auto [end, error] = std::from_chars(cursor, line.data() + line.size(), number);
        if (error != std::errc() || *end != ',') return std::nullopt;
        cursor = end + 1;
    }
    const auto* mark = std::ranges::find(mark_names, std::string_view(cursor));
    if (mark == mark_names.end()) return std::nullopt;
    row.mark = static_cast<Mark>(mark - mark_names.begin());
    if (layout.numbered) {
        const bool in_range = row.numbers[0] >= 1 && row.numbers[0] <= static_cast<double>(max_runs);
        if (!in_range) return std::nullopt;
        row.run = static_cast<std::size_t>(row.numbers[0]) - 1;
    }
    return row;
}

void Table::add(const SweepRun& run) {
    add(run, !run.outcome.ok() ? Mark::Failed : run.outcome.status == Status::Stopped ? Mark::Stopped : Mark::Ok);
}

void Table::add(const SweepRun& run, Mark mark) {
    const std::size_t width = layout_.results.size();
    const bool failed = mark == Mark::Failed;
    row_.run = run.index;
    row_.mark = mark;
    const std::size_t size = run.rows.size() / (layout_.is_precise ? 2 : 1);
    const std::size_t names = run.values.size() / (layout_.is_precise ? 2 : 1);
    row_.numbers.assign(layout_.numbered ? 1 : 0, static_cast<double>(run.index + 1));
    std::ranges::copy(run.values.first(names), std::back_inserter(row_.numbers));
    row_.low_parts.assign(layout_.numbered && layout_.is_precise ? 1 : 0, 0);
    std::ranges::copy(run.values.subspan(names), std::back_inserter(row_.low_parts));
    const auto take = [&](std::vector<double>& cells, std::size_t first) {
        cells.resize(layout_.first_result());
        for (const std::size_t column : layout_.chosen) cells.push_back(run.rows[first + column]);
    };

    for (std::size_t first = 0; first < size && (layout_.numbered || !failed); first += width) {
        take(row_.numbers, first);
        if (layout_.is_precise) take(row_.low_parts, size + first);
        observer_(row_);
    }
    if (!failed && !run.rows.empty()) return;
    if (row_.mark == Mark::Ok) row_.mark = Mark::None;
    row_.numbers.resize(layout_.first_result());
    for (const std::size_t column : layout_.chosen) {
        row_.numbers.push_back(layout_.results[column] == "t" ? run.outcome.time : std::nan(""));
    }
    if (layout_.is_precise) {
        row_.low_parts.resize(layout_.first_result());
        row_.low_parts.resize(row_.numbers.size());
    }
    observer_(row_);
}

}  // namespace odec::cli
