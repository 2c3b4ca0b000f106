// Reads CSV as spreadsheets save it, a record at a time.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/text/inputs.hpp"

namespace odec::csv {

/// The records of a file in any encoding that a model may have, in UTF-8 with typeset characters made plain.
class RecordReader {
public:
    /// `-` is standard input.
    explicit RecordReader(const std::string& path);

    /// A line, or several where a quoted cell holds line ends. Nothing at the end of the file.
    std::optional<std::string> next();
    /// `file:line`, of the last record.
    [[nodiscard]] std::string place() const;
    [[nodiscard]] std::size_t line() const { return record_line_; }
    /// Throws odec::Error with that place.
    [[noreturn]] void refuse(const std::string& cause) const;

private:
    bool refill();
    bool append_line(std::string& record);

    std::string name_;
    compiler::InputFile file_;
    std::string bytes_;  // Read, but not yet decoded.
    std::string text_;
    std::size_t position_ = 0;
    std::size_t lines_ = 0;
    std::size_t record_line_ = 1;
};

/// Whether it holds nothing but separators.
bool is_blank(std::string_view record);

/// Without quotes and the blanks around them. A separator of ' ' stands for any run of blanks, and '\0' for none.
std::vector<std::string> cells_of(std::string_view record, char separator);

/// Reads one file's numbers. Whether 1,234 is a fraction shows only from the other cells, so finish() has the last
/// word.
class NumberReader {
public:
    explicit NumberReader(const RecordReader& records) : records_(&records) {}

    double read(const std::string& cell, const std::string& column);
    void finish(char separator) const;

private:
    /// Where a mark was seen, with the cell.
    struct Sighting {
        std::string as_decimal;
        std::string either_way;  // As in 1,234.
    };

    const RecordReader* records_;
    Sighting point_;
    Sighting comma_;
};

}  // namespace odec::csv
