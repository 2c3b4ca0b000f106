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

    /// A line with something in it, or several where a quoted cell holds line ends. Nothing at the end of the file.
    std::optional<std::string> next();
    /// What next() will give.
    const std::optional<std::string>& peek();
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
    std::optional<std::string> ahead_;
    std::size_t line_ahead_ = 1;
};

/// Without quotes and the blanks around them. A separator of ' ' stands for any run of blanks, and '\0' for none.
std::vector<std::string> cells_of(std::string_view record, char separator);

/// In ASCII.
std::string lower_case(std::string text);

}  // namespace odec::csv
