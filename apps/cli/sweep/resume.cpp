#include "apps/cli/sweep/resume.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

namespace odec::cli {
namespace {

// The first run is solved again, and so are the last two, since the very last may be cut short.
constexpr std::size_t runs_checked = 3;
// In units of the tolerance. The next is tried only while a run still seems to differ.
constexpr std::array disturbances{2.0, 0.5, 3.0, 5.0, 10.0, 20.0};

[[noreturn]] void refuse_to_resume(const std::string& path, const std::string& cause) {
    throw Error(
        fmt::format("cannot resume '{}': {}; give the flags that began it, or leave out --resume", path, cause));
}

struct SavedFile {
    std::uintmax_t whole_bytes = 0;  ///< Up to the end of the last whole line.
    std::vector<std::size_t> runs;   ///< Those to check.
    std::vector<RunRows> rows;       ///< Theirs.

    void keep(TableRow row) {
        if (runs.empty() || runs.back() != row.run) {
            if (runs.size() == runs_checked) {
                runs.erase(runs.begin() + 1);
                rows.erase(rows.begin() + 1);
            }
            runs.push_back(row.run);
            rows.emplace_back();
        }
        rows.back().push_back(std::move(row));
    }
};

/// Checks the header, and the varied values of every row.
SavedFile read_saved(const std::string& path, const Layout& layout, const Runs& runs, const Table::Observer& observe) {
    std::ifstream file(path, std::ios::binary);
    if (!std::filesystem::is_regular_file(path) || !file) refuse_to_resume(path, "it is not a file that can be read");
    const std::string header = fmt::format("{}", fmt::join(layout.header(), ","));
    std::string line;
    std::getline(file, line);
    if (file.eof() && header.starts_with(line)) return {};
    if (line != header) refuse_to_resume(path, "its header is not " + header);

    SavedFile saved{.whole_bytes = line.size() + 1};
    std::size_t begun = 0;
    std::vector<double> values(runs.names.size());
    for (std::size_t count = 0; std::getline(file, line) && !file.eof(); ++count) {
        std::optional<TableRow> row = parse_row(layout, line, count);
        if (row && row->run == begun && begun < runs.count) runs.values(begun++, values);
        if (!row || row->run + 1 != begun ||
            !std::ranges::equal(std::span(row->numbers).subspan(layout.numbered ? 1 : 0, values.size()), values)) {
            refuse_to_resume(path, fmt::format("line {} is not a row of this sweep", count + 2));
        }
        observe(*row);
        saved.keep(std::move(*row));
        saved.whole_bytes += line.size() + 1;
    }
    if (file.bad()) refuse_to_resume(path, "reading it failed");
    return saved;
}

/// Judges the runs that are solved again, and throws odec::Error if they show another sweep.
class SpotCheck {
public:
    SpotCheck(const std::string& path, SavedFile saved, const Retrial& retrial)
        : path_(path), retrial_(retrial), runs_(std::move(saved.runs)) {
        std::vector<RunRows> fresh = retrial.solve(runs_);
        for (std::size_t k = 0; k < runs_.size(); ++k) {
            const auto extent = k + 1 < runs_.size() ? RowComparison::Extent::Whole : RowComparison::Extent::Unknown;
            comparisons_.emplace_back(retrial.layout, retrial.row_kind(), retrial.rtol(), std::move(saved.rows[k]),
                                      extent, std::move(fresh[k]));
            verdicts_.push_back(judge(k));
        }
        for (const double factor : disturbances) {
            if (std::ranges::max(verdicts_) == RowComparison::Verdict::Differs) disturb(factor);
        }
        conclude();
    }

    /// The rows that the last run lacks.
    [[nodiscard]] RunRows rest() const {
        if (verdicts_.back() == RowComparison::Verdict::Differs) return {};
        const std::span<const TableRow> rows = comparisons_.back().rest();
        return {rows.begin(), rows.end()};
    }

private:
    /// Whether the run passes through these rows of the file.
    [[nodiscard]] RowComparison::Verdict trace(std::size_t k, const RunRows& rows) const {
        const std::optional<std::size_t> time = retrial_.layout.place_of_time();
        if (rows.empty()) return RowComparison::Verdict::Agrees;
        if (!time) return RowComparison::Verdict::Unclear;
        std::vector<double> times;
        for (const TableRow& row : rows) times.push_back(row.numbers[*time]);
        const bool passes = comparisons_[k].are_alike(rows, retrial_.solve_at(runs_[k], std::move(times)));
        return passes ? RowComparison::Verdict::Agrees : RowComparison::Verdict::Differs;
    }

    [[nodiscard]] RowComparison::Verdict judge(std::size_t k) const {
        const RowComparison::Finding found = comparisons_[k].judge();
        return found.verdict == RowComparison::Verdict::Differs ? found.verdict
                                                                : std::max(found.verdict, trace(k, found.strays));
    }

    void disturb(double factor) {
        const std::vector<RunRows> disturbed = retrial_.solve_disturbed(runs_, factor);
        for (std::size_t k = 0; k < runs_.size(); ++k) {
            comparisons_[k].allow_for(disturbed[k]);
            verdicts_[k] = judge(k);
        }
    }

    /// The first release saw no peak at a jump, so its files have only the others.
    [[nodiscard]] bool lacks_peaks_at_jumps(std::size_t k) const {
        const RunRows& saved = comparisons_[k].saved();
        return retrial_.may_have_peaks_at_jumps() && trace(k, saved) == RowComparison::Verdict::Agrees;
    }

    void conclude() const {
        const auto name_of = [&](std::size_t k) { return fmt::format("{} {}", retrial_.layout.counted, runs_[k] + 1); };
        std::string doubt;
        if (std::ranges::count(verdicts_, RowComparison::Verdict::Unjudged) == std::ssize(verdicts_))
            doubt = "the runs that were solved again had failed or are cut short";
        for (std::size_t k = 0; k < runs_.size(); ++k) {
            if (verdicts_[k] == RowComparison::Verdict::Unclear)
                doubt = name_of(k) + " now gives other rows, but does so after any slight change, as in chaos";
            if (verdicts_[k] != RowComparison::Verdict::Differs) continue;
            if (!lacks_peaks_at_jumps(k))
                refuse_to_resume(path_,
                                 name_of(k) + " now gives other numbers, so the model or the flags have changed");
            doubt = name_of(k) + " now has more peaks, and earlier releases left out those at a jump";
        }
        if (doubt.empty()) return;
        tell(
            fmt::format("warning: the numbers cannot show that '{}' is of this model, since {}. Its columns and its "
                        "varied values agree, so its rows are kept",
                        path_, doubt));
    }

    const std::string& path_;
    const Retrial& retrial_;
    std::vector<std::size_t> runs_;
    std::vector<RowComparison> comparisons_;
    std::vector<RowComparison::Verdict> verdicts_;
};

}  // namespace

std::size_t resume(const std::string& path, const Retrial& retrial, CsvWriter& csv, const Table::Observer& observe) {
    SavedFile saved = read_saved(path, retrial.layout, retrial.listed(), observe);
    const std::uintmax_t whole_bytes = saved.whole_bytes;
    const std::size_t begun = saved.runs.empty() ? 0 : saved.runs.back() + 1;
    const RunRows rest = begun > 0 ? SpotCheck(path, std::move(saved), retrial).rest() : RunRows();
    std::filesystem::resize_file(path, whole_bytes);
    if (whole_bytes == 0) csv.row(retrial.layout.header());
    for (const TableRow& row : rest) {
        write_row(csv, row);
        observe(row);
    }
    return begun * retrial.runs_in_each();
}

}  // namespace odec::cli
