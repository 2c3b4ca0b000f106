// Whether the rows that a file holds for one run are those that it gives now. Another release or processor rounds and
// steps otherwise, so they may differ by about as much as the run differs from slightly disturbed ones.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "apps/cli/sweep/table.hpp"

namespace odec::cli {

using RunRows = std::vector<TableRow>;

/// Rows are at times that the flags set, at steps that the error control chooses, or found in the solution.
enum class RowKind : std::uint8_t { Timetable, Steps, Peaks, Crossings, Exponents };

class RowComparison {
public:
    /// From best to worst. A run is unclear if its rows differ by much, but the disturbed runs' do too.
    enum class Verdict : std::uint8_t { Agrees, Unjudged, Unclear, Differs };
    /// Whether the file holds all of the run's rows.
    enum class Extent : std::uint8_t { Whole, Unknown };

    struct Finding {
        Verdict verdict = Verdict::Agrees;
        /// Peaks that only the file has. A release may have counted ripples of the size of the tolerance.
        RunRows strays;
        std::size_t matched = 0;  ///< How many of the new rows the file has.
    };

    RowComparison(const Layout& layout, RowKind kind, double rtol, RunRows saved, Extent extent, RunRows fresh);

    void allow_for(const RunRows& disturbed);
    [[nodiscard]] Finding judge() const;
    [[nodiscard]] const RunRows& saved() const { return saved_; }
    /// Whether two lists of rows are the same to a few digits.
    [[nodiscard]] bool are_alike(const RunRows& some, const RunRows& others) const;
    /// The new rows that come after the file's last.
    [[nodiscard]] std::span<const TableRow> rest() const;

private:
    void choose_sizes();
    [[nodiscard]] double distance(const TableRow* a, const TableRow* b) const;
    [[nodiscard]] Finding judge_last_row() const;
    [[nodiscard]] bool keeps_timetable() const;
    [[nodiscard]] bool has_ended() const;
    [[nodiscard]] std::size_t first_row_later(std::size_t time) const;

    std::size_t first_result_;
    std::optional<std::size_t> time_;
    RowKind kind_;
    double rtol_;
    RunRows saved_, fresh_;
    Extent extent_;
    std::vector<double> sizes_;    // What a difference in each column is measured against.
    std::vector<double> spreads_;  // Of the disturbed runs at each new row, and at the one after the last.
    double last_spread_ = 0;       // At each run's own last row.
};

}  // namespace odec::cli
