#include "apps/cli/sweep/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <fstream>

namespace odec::cli {
namespace {

constexpr std::array<std::string_view, 5> mark_names{"ok", "stopped", "none", "failed", "partial"};

bool same(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

[[noreturn]] void refuse_to_resume(const std::string& path, const std::string& cause) {
    throw Error(
        fmt::format("cannot resume '{}': {}; give the flags that began it, or leave out --resume", path, cause));
}

}  // namespace

std::vector<std::string> Layout::header() const {
    std::vector<std::string> names = varied;
    if (numbered) names.insert(names.begin(), counted);
    for (const std::size_t column : chosen) names.push_back(results[column]);
    names.emplace_back("status");
    return names;
}

void Table::add(const SweepRun& run) {
    add(run, !run.outcome.ok() ? Mark::Failed : run.outcome.status == Status::Stopped ? Mark::Stopped : Mark::Ok);
}

void Table::add(const SweepRun& run, Mark mark) {
    const std::size_t width = layout_.results.size();
    const bool failed = mark == Mark::Failed;
    row_.run = run.index;
    row_.mark = mark;
    row_.numbers.assign(layout_.numbered ? 1 : 0, static_cast<double>(run.index + 1));
    row_.numbers.insert(row_.numbers.end(), run.values.begin(), run.values.end());

    for (std::size_t first = 0; first < run.rows.size() && (layout_.numbered || !failed); first += width) {
        row_.numbers.resize(layout_.first_result());
        for (const std::size_t column : layout_.chosen) row_.numbers.push_back(run.rows[first + column]);
        emit();
    }
    if (!failed && !run.rows.empty()) return;
    if (row_.mark == Mark::Ok) row_.mark = Mark::None;
    row_.numbers.resize(layout_.first_result());
    for (const std::size_t column : layout_.chosen) {
        row_.numbers.push_back(layout_.results[column] == "t" ? run.outcome.time : std::nan(""));
    }
    emit();
}

void Table::emit() {
    if (expected_.empty()) {
        for (const double number : row_.numbers) csv_.number(number);
        csv_.text(mark_names[static_cast<std::size_t>(row_.mark)]);
        csv_.end_row();
    } else {
        const TableRow& old = expected_.front();
        if (old.mark != row_.mark || !std::ranges::equal(old.numbers, row_.numbers, same)) {
            refuse_to_resume(path_, fmt::format("{} {} now gives other numbers, so the model, the flags or the kind "
                                                "of processor must have changed",
                                                layout_.counted, old.run + 1));
        }
        expected_.pop_front();
        if (expected_.empty()) drop_broken_line();
    }
    observer_(row_);
}

void Table::drop_broken_line() {
    if (whole_bytes_) std::filesystem::resize_file(path_, *whole_bytes_);
}

std::optional<TableRow> Table::parse(const std::string& line, std::size_t lines_before) const {
    TableRow row{lines_before, std::vector<double>(layout_.first_result() + layout_.chosen.size())};
    const char* cursor = line.data();
    for (double& number : row.numbers) {
        const auto [end, error] = std::from_chars(cursor, line.data() + line.size(), number);
        if (error != std::errc() || *end != ',') return std::nullopt;
        cursor = end + 1;
    }
    const auto* mark = std::ranges::find(mark_names, std::string_view(cursor));
    if (mark == mark_names.end()) return std::nullopt;
    row.mark = static_cast<Mark>(mark - mark_names.begin());
    if (layout_.numbered) {
        const bool in_range = row.numbers[0] >= 1 && row.numbers[0] <= static_cast<double>(max_runs);
        if (!in_range) return std::nullopt;
        row.run = static_cast<std::size_t>(row.numbers[0]) - 1;
    }
    return row;
}

std::size_t Table::resume(const std::string& path, const Runs& runs) {
    path_ = path;
    std::ifstream file(path, std::ios::binary);
    if (!std::filesystem::is_regular_file(path) || !file) refuse_to_resume(path, "it is not a file that can be read");
    const std::string header = fmt::format("{}", fmt::join(layout_.header(), ","));
    std::string line;
    std::getline(file, line);
    if (file.eof() && header.starts_with(line)) {
        std::filesystem::resize_file(path, 0);
        begin();
        return 0;
    }
    if (line != header) refuse_to_resume(path, "its header is not " + header);

    std::uintmax_t bytes = line.size() + 1;
    std::size_t begun = 0;
    std::vector<double> values(runs.names.size());
    for (std::size_t count = 0; std::getline(file, line) && !file.eof(); ++count) {
        std::optional<TableRow> row = parse(line, count);
        if (row && row->run == begun && begun < runs.count) runs.values(begun++, values);
        if (!row || row->run + 1 != begun ||
            !std::ranges::equal(std::span(row->numbers).subspan(layout_.numbered ? 1 : 0, values.size()), values)) {
            refuse_to_resume(path, fmt::format("line {} is not a row of this sweep", count + 2));
        }
        // The last run may be cut short, so the one before it is solved again too.
        for (; !expected_.empty() && expected_.front().run + 1 < row->run; expected_.pop_front()) {
            observer_(expected_.front());
        }
        expected_.push_back(std::move(*row));
        bytes += line.size() + 1;
    }
    if (file.bad()) refuse_to_resume(path, "reading it failed");
    if (!line.empty()) whole_bytes_ = bytes;
    if (!expected_.empty()) return expected_.front().run;
    drop_broken_line();
    return 0;
}

}  // namespace odec::cli
