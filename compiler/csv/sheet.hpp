// The one reader of tables, as people keep them: titles, a header, and labels, comments and totals among the numbers.
#pragma once

#include <set>

#include "compiler/csv/header.hpp"
#include "compiler/csv/numbers.hpp"

namespace odec::csv {

/// All of it throws odec::Error.
class Sheet {
public:
    using Row = std::vector<std::string>;
    /// Gets the place and the cause.
    using Warn = std::function<void(const std::string&)>;

    /// Reads as far as the header.
    Sheet(const std::string& path, Vocabulary vocabulary, Warn warn);
    Sheet(const Sheet&) = delete;
    Sheet& operator=(const Sheet&) = delete;
    ~Sheet() = default;

    [[nodiscard]] const Row& headings() const { return header_.cells; }
    /// The columns that are read, ascending.
    [[nodiscard]] std::vector<std::size_t> known() const;
    /// Reads this column too, whatever its name.
    void accept_numbers(std::size_t column) { uses_[column] = Use::Numbers; }
    void accept_labels(std::size_t column) { uses_[column] = Use::Labels; }
    /// Treats it as a column with an unknown name.
    void forget(std::size_t column) { uses_[column] = Use::Unseen; }
    /// Whatever it holds, with no warning.
    void leave_out(std::size_t column) { uses_[column] = Use::LeftOut; }

    /// A cell for each heading. After the last row the numbers are checked as a whole.
    std::optional<Row> next_row();
    double number(const Row& row, std::size_t column, Gaps gaps = Gaps::Refused);

    /// These name the line of the last row, or of the header.
    [[nodiscard]] std::string place() const { return records_.place(); }
    [[noreturn]] void refuse(const std::string& cause) const { records_.refuse(cause); }
    void warn(const std::string& cause) const { warn_(place() + ": " + cause); }

private:
    enum class Use : std::uint8_t { Unseen, LeftOut, Numbers, Labels };
    /// What is worth one warning, however many rows have it.
    enum class Doubt : std::uint8_t { CommentedRow, HashedLabel, Gap, Mean };

    void warn_once(Doubt doubt, const std::string& cause);
    bool is_comment(const std::string& record, const Row& cells);
    void align(const std::string& record, Row& cells);
    bool is_total(const Row& cells);
    void check_other_cells(const Row& cells);

    Vocabulary vocabulary_;
    Warn warn_;
    RecordReader records_;
    NumberReader numbers_{records_};
    Header header_ = find_header(records_, vocabulary_);
    std::vector<Use> uses_;
    std::set<Doubt> doubts_;
    std::set<std::pair<std::size_t, std::string>> categories_;  // Labels such as "total" that are no sums, by column.
    bool has_rows_ = false;
};

}  // namespace odec::csv
