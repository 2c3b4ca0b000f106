#include "compiler/csv/spreadsheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::csv {
namespace {

constexpr std::size_t block_bytes = std::size_t{1} << 16;
/// Of one record, and of a whole file in UTF-16 or UTF-32, which is decoded in one piece.
constexpr std::size_t max_held_bytes = std::size_t{1} << 27;
constexpr std::string_view blanks = " \t";

std::string_view trim(std::string_view text) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(blanks)));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// A quote counts only at the start of a cell, so that 5" in a note opens nothing.
bool ends_inside_quotes(std::string_view record) {
    bool inside = false;
    bool may_open = true;
    for (const char letter : record) {
        if (letter == '"' && (inside || may_open)) {
            inside = !inside;
            may_open = true;
        } else {
            may_open = std::string_view(",;|\t ").find(letter) != std::string_view::npos;
        }
    }
    return inside;
}

/// Whether it holds nothing but separators, or is the fence of a table that was copied from Markdown.
bool is_blank(std::string_view record) {
    return record.find_first_not_of(" \t,;|\"") == std::string::npos || record.starts_with("```");
}

}  // namespace

RecordReader::RecordReader(const std::string& path) try
    : name_(path == "-" ? "<stdin>" : compiler::printable(path)), file_(compiler::InputFile::of_argument(path)) {
} catch (const std::system_error& error) {
    throw Error(fmt::format("cannot read '{}': {}", compiler::printable(path), error.code().message()));
}

std::string RecordReader::place() const { return fmt::format("{}:{}", name_, record_line_); }

void RecordReader::refuse(const std::string& cause) const { throw Error(place() + ": " + cause); }

bool RecordReader::refill() {
    std::size_t whole_lines = 0;
    for (bool wide = false; whole_lines == 0;) {
        const std::size_t held = bytes_.size();
        if (held > max_held_bytes)
            refuse(fmt::format("a line, or a file that is not UTF-8, may have {} bytes", max_held_bytes));
        try {
            file_.read(bytes_, block_bytes);
        } catch (const std::system_error& error) {
            refuse("cannot read: " + error.code().message());
        }
        if (lines_ == 0 && (bytes_.starts_with("PK\3\4") || bytes_.starts_with("\xD0\xCF\x11\xE0"))) {
            refuse("this is a workbook or an archive; save the sheet as CSV");
        }
        if (bytes_.size() == held) break;
        wide = wide || bytes_.find('\0', held) != std::string::npos;
        // The last byte is left out, since it may be the first half of CR LF.
        const std::size_t end = std::string_view(bytes_).substr(held, bytes_.size() - held - 1).find_last_of("\r\n");
        if (!wide && end != std::string::npos)
            whole_lines = held + end + (bytes_.compare(held + end, 2, "\r\n") == 0 ? 2 : 1);
    }
    if (whole_lines == 0) whole_lines = bytes_.size();
    text_ = compiler::plain_text(std::string_view(bytes_).substr(0, whole_lines));
    bytes_.erase(0, whole_lines);
    // Old programs pad a file's end with these.
    std::ranges::replace_if(text_, [](char byte) { return byte == 0x1a || byte == 0; }, ' ');
    position_ = 0;
    return !text_.empty();
}

bool RecordReader::append_line(std::string& record) {
    if (position_ >= text_.size() && !refill()) return false;
    const std::size_t end = std::min(text_.find('\n', position_), text_.size());
    record.append(text_, position_, end - position_);
    position_ = end + 1;
    ++lines_;
    return true;
}

const std::optional<std::string>& RecordReader::peek() {
    constexpr std::size_t most_lines_in_a_record = 100;
    constexpr std::size_t lines_between_polls = 1U << 14U;
    for (std::string record; !ahead_ && append_line(record); record.clear()) {
        if (lines_ % lines_between_polls == 0) poll_interrupt();
        line_ahead_ = lines_;
        while (!record.starts_with('#') && ends_inside_quotes(record)) {
            record += ' ';
            if (lines_ - line_ahead_ <= most_lines_in_a_record && append_line(record)) continue;
            record_line_ = line_ahead_;
            refuse("a quote is never closed");
        }
        if (!is_blank(record)) ahead_ = std::exchange(record, {});
    }
    return ahead_;
}

std::optional<std::string> RecordReader::next() {
    if (peek()) record_line_ = line_ahead_;
    return std::exchange(ahead_, std::nullopt);
}

std::vector<std::string> cells_of(std::string_view record, char separator) {
    if (separator == ' ') record = trim(record);
    std::vector<std::string> cells(1);
    bool quoted = false;
    for (std::size_t i = 0; i < record.size(); ++i) {
        const char letter = record[i];
        if (quoted && record.substr(i, 2) == "\"\"") {
            cells.back() += record[i++];
        } else if (letter == '"' && (quoted || trim(cells.back()).empty())) {
            quoted = !quoted;
        } else if (!quoted && separator == ' ' && blanks.find(letter) != std::string_view::npos) {
            cells.emplace_back();
            i = record.find_first_not_of(blanks, i) - 1;
        } else if (!quoted && letter == separator) {
            cells.emplace_back();
        } else {
            cells.back() += letter;
        }
    }
    for (std::string& cell : cells) cell = std::string(trim(cell));
    return cells;
}

std::string lower_case(std::string text) {
    std::ranges::transform(text, text.begin(), [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; });
    return text;
}

}  // namespace odec::csv
