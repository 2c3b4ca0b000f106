// A sweep's CSV: its columns and its rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "apps/cli/csv.hpp"
#include "apps/cli/sweep/runs.hpp"

namespace odec::cli {

/// The last column. None is a run that went well but had nothing to report, such as no peak. Partial is a summary of
/// runs of which some failed.
enum class Mark : std::uint8_t { Ok, Stopped, None, Failed, Partial };

/// The columns are `run` if a run can have several rows, the varied names, the chosen results, and `status`.
struct Layout {
    bool numbered = false;
    std::vector<std::string> varied;
    std::vector<std::string> results;  ///< All of the sweep's columns.
    std::vector<std::size_t> chosen;
    std::string counted = "run";  ///< What the first column numbers, if it does.
    bool is_precise = false;      ///< Runs then come as Sweep::use_double_double() says.

    [[nodiscard]] std::size_t first_result() const { return (numbered ? 1 : 0) + varied.size(); }
    /// Among a row's numbers.
    [[nodiscard]] std::optional<std::size_t> place_of_time() const;
    [[nodiscard]] std::vector<std::string> header() const;
};

struct TableRow {
    std::size_t run = 0;
    std::vector<double> numbers;
    Mark mark = Mark::Ok;
    std::vector<double> low_parts;  ///< Of the numbers, in double-double.
};

void write_row(CsvWriter& csv, const TableRow& row);
/// Nothing if the line is no row of that layout.
std::optional<TableRow> parse_row(const Layout& layout, const std::string& line, std::size_t rows_before);

/// Turns runs into rows.
class Table {
public:
    using Observer = std::function<void(const TableRow&)>;

    Table(Layout layout, Observer observer) : layout_(std::move(layout)), observer_(std::move(observer)) {}

    void add(const SweepRun& run);
    void add(const SweepRun& run, Mark mark);

private:
    Layout layout_;
    Observer observer_;
    TableRow row_;
};

}  // namespace odec::cli
