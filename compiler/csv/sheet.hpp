// A table as people keep one: title lines, a header of known names, and labels and totals among the numbers.
#pragma once

#include <functional>

#include "compiler/csv/spreadsheet.hpp"

namespace odec::csv {

/// What a header may name.
struct Vocabulary {
    std::function<bool(const std::string& name)> knows;
    std::vector<std::string> names;  ///< For hints.
    // For messages.
    std::string one_name;    ///< "parameter or state"
    std::string many_names;  ///< "parameters or states"
    std::string one_row;     ///< "run"
    /// Names that may stand beside the known ones, but make no header by themselves.
    std::function<bool(const std::string& name)> allows = [](const std::string&) { return false; };
};

/// All of it throws odec::Error.
class Sheet {
public:
    /// Reads as far as the header. `warn` gets the place and the cause.
    Sheet(const std::string& path, Vocabulary vocabulary, std::function<void(const std::string&)> warn);
    Sheet(const Sheet&) = delete;
    Sheet& operator=(const Sheet&) = delete;
    ~Sheet() = default;

    [[nodiscard]] const std::vector<std::string>& headings() const { return header_.cells; }
    /// The columns that are read, ascending.
    [[nodiscard]] const std::vector<std::size_t>& known() const { return header_.known; }
    /// Reads this column too, whatever its name.
    void accept(std::size_t column);
    /// A row of totals may have its label in this column, though it is read.
    void expect_totals_in(std::size_t column) { label_columns_.push_back(column); }

    /// A cell for each heading. After the last row the numbers are checked as a whole.
    std::optional<std::vector<std::string>> next_row();
    double number(const std::vector<std::string>& row, std::size_t column) {
        return numbers_.read(row[column], header_.cells[column]);
    }
    [[nodiscard]] const RecordReader& records() const { return records_; }

private:
    struct Header {
        char separator = '\0';
        std::vector<std::string> cells;
        std::vector<std::size_t> known;
    };

    [[nodiscard]] Header as_header(std::string record) const;
    Header find_header();
    [[nodiscard]] std::string near_name(const std::string& word) const;
    [[nodiscard]] std::optional<std::string> label_of_total(const std::vector<std::string>& cells) const;
    void check_other_cells(const std::vector<std::string>& cells);

    Vocabulary vocabulary_;
    std::function<void(const std::string&)> warn_;
    RecordReader records_;
    NumberReader numbers_{records_};
    Header header_ = find_header();
    std::vector<bool> is_judged_ = std::vector<bool>(header_.cells.size());
    std::vector<std::size_t> label_columns_;
    bool has_rows_ = false;
};

/// In ASCII.
std::string lower_case(std::string text);

}  // namespace odec::csv
