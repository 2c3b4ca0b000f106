// The numbers in a table's cells, and what people write there instead.
#pragma once

#include "compiler/csv/spreadsheet.hpp"

namespace odec::csv {

/// With any decimal or thousands mark, or as a percentage.
bool is_like_a_number(std::string cell);
/// As programs mark a missing value: `NA`, `NaN`, `<NA>`. It may be asked of a cell that holds a name, such as `Na`.
bool is_gap_mark(const std::string& cell);
/// Of a cell that should hold a number: empty, such a mark, or what people type for one.
bool is_missing(const std::string& cell);
/// As a spreadsheet shows a formula that failed, in any language: `#N/A`, `#REF!`, `#WERT!`.
bool is_like_an_error(const std::string& cell);

enum class Gaps : bool { Refused, Allowed };

/// What a cell that is no number seems to be, and what to write instead, to end a message.
std::string advice_on(const std::string& cell, Gaps gaps);

/// Reads one file's numbers. Whether 1,234 is a fraction shows only from the other cells, so finish() has the last
/// word.
class NumberReader {
public:
    explicit NumberReader(const RecordReader& records) : records_(&records) {}

    double read(const std::string& cell, const std::string& column, Gaps gaps);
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
