// A sweep's CSV: its columns, its rows, and taking up a file where it broke off.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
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

    [[nodiscard]] std::size_t first_result() const { return (numbered ? 1 : 0) + varied.size(); }
    [[nodiscard]] std::vector<std::string> header() const;
};

struct TableRow {
    std::size_t run = 0;
    std::vector<double> numbers;
    Mark mark = Mark::Ok;
};

class Table {
public:
    /// Sees every row of the finished table once, old ones too.
    using Observer = std::function<void(const TableRow&)>;

    Table(Layout layout, Output& output, Observer observer)
        : layout_(std::move(layout)), csv_(output), observer_(std::move(observer)) {}

    void begin() { csv_.row(layout_.header()); }
    /// In place of begin(), for output that appends to `path`. Returns the run to go on from. The file's last runs are
    /// solved again, and add() throws odec::Error, with the file untouched, unless they come out the same.
    std::size_t resume(const std::string& path, const Runs& runs);

    void add(const SweepRun& run);
    void add(const SweepRun& run, Mark mark);

private:
    std::optional<TableRow> parse(const std::string& line, std::size_t lines_before) const;
    void emit();
    void drop_broken_line();

    Layout layout_;
    CsvWriter csv_;
    Observer observer_;
    TableRow row_;

    std::string path_;
    std::deque<TableRow> expected_;
    std::optional<std::uintmax_t> whole_bytes_;  // Set while a broken line follows them.
};

}  // namespace odec::cli
