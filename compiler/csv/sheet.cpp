#include "compiler/csv/sheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "compiler/text/unicode.hpp"

namespace odec::csv {
namespace {

using compiler::in_quotes;

/// In lower case, without blanks and punctuation.
std::string bare_word(const std::string& cell) {
    std::string word = lower_case(cell);
    std::erase_if(word, [](unsigned char c) { return c < 0x80 && (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
    return word;
}

/// Where each run of other characters than spaces begins and ends.
std::vector<std::pair<std::size_t, std::size_t>> spans_of(const std::string& record) {
    std::vector<std::pair<std::size_t, std::size_t>> spans;
    for (std::size_t at = record.find_first_not_of(' '); at != std::string::npos;) {
        spans.emplace_back(at, std::min(record.find(' ', at), record.size()));
        at = record.find_first_not_of(' ', spans.back().second);
    }
    return spans;
}

}  // namespace

Sheet::Sheet(const std::string& path, Vocabulary vocabulary, Warn warn)
    : vocabulary_(std::move(vocabulary)), warn_(std::move(warn)), records_(path) {
    while (vocabulary_.is_strict && header_.cells.back().empty()) header_.cells.pop_back();
    for (const std::string& name : header_.cells) uses_.push_back(vocabulary_.knows(name) ? Use::Numbers : Use::Unseen);
}

std::vector<std::size_t> Sheet::known() const {
    std::vector<std::size_t> columns;
    for (std::size_t i = 0; i < uses_.size(); ++i) {
        if (uses_[i] == Use::Numbers || uses_[i] == Use::Labels) columns.push_back(i);
    }
    return columns;
}

void Sheet::warn_once(Doubt doubt, const std::string& cause) {
    if (doubts_.insert(doubt).second) warn(cause);
}

/// A label such as #3, or a spreadsheet's #N/A, starts no comment.
bool Sheet::is_comment(const std::string& record, const Row& cells) {
    if (!record.starts_with('#')) return false;
    if (record == "#" || record.starts_with("# ")) return true;
    const std::string& first = cells.front();
    const bool is_full = cells.size() == uses_.size();
    if (is_like_an_error(first) && (is_full || first.find_first_of("/!?") != std::string::npos)) return false;
    if (uses_.front() == Use::Numbers && is_like_a_number(first.substr(1))) {
        warn_once(Doubt::CommentedRow, in_quotes(first) + " is taken to start a comment; write '# ' to say so");
        return true;
    }
    bool has_number = false;
    for (std::size_t i = 1; i < std::min(cells.size(), uses_.size()); ++i)
        has_number = has_number || (uses_[i] == Use::Numbers && is_like_a_number(cells[i]));
    if (!has_number) return true;
    if (uses_.front() != Use::Numbers)
        warn_once(Doubt::HashedLabel, in_quotes(first) + " is taken for a label; a comment starts with '# '");
    return false;
}

/// Between blanks an empty cell leaves no trace, so only the layout can tell which one it is.
void Sheet::align(const std::string& record, Row& cells) {
    const auto above = spans_of(header_.record);
    const auto below = spans_of(record);
    bool is_clear = above.size() == uses_.size() && below.size() == cells.size() &&
                    (header_.record + record).find('\t') == std::string::npos;
    Row placed(uses_.size());
    std::size_t column = 0;
    for (std::size_t i = 0; is_clear && i < cells.size(); ++i, ++column) {
        const auto [begin, end] = below[i];
        const auto is_over = [&](std::size_t k) {
            return k < above.size() && above[k].first < end && begin < above[k].second;
        };
        while (column < above.size() && !is_over(column)) ++column;
        is_clear = is_over(column) && !is_over(column + 1);
        if (is_clear) placed[column] = cells[i];
    }
    const std::string fault = fmt::format("this line has {} cells and the header {}", cells.size(), uses_.size());
    if (!is_clear) refuse(fault + ", and blanks do not show which is missing; write NA in the gap");
    warn_once(Doubt::Gap, fault + ", so each goes with the name above it; write NA in a gap to leave no doubt");
    cells = std::move(placed);
}

/// Whether a spreadsheet has added up the other rows in this one.
bool Sheet::is_total(const Row& cells) {
    constexpr std::array<std::string_view, 5> sums{"total", "totals", "subtotal", "grandtotal", "sum"};
    constexpr std::array<std::string_view, 4> means{"mean", "average", "avg", "median"};
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (cells[i].size() < 3 || (cells[i][0] >= '0' && cells[i][0] <= '9')) continue;
        const std::string word = bare_word(cells[i]);
        const bool is_sum = std::ranges::count(sums, word) > 0;
        if ((!is_sum && std::ranges::count(means, word) == 0) || categories_.contains({i, cells[i]})) continue;
        if (i < uses_.size() && uses_[i] == Use::Labels && vocabulary_.knows(cells[i])) continue;
        // A label that two rows in a row have names a kind of row, as in "total" and "free".
        const Row next = cells_of(records_.peek().value_or(""), header_.separator);
        if (i < next.size() && next[i] == cells[i]) {
            categories_.emplace(i, cells[i]);
        } else if (is_sum) {
            warn(fmt::format("the row {} is taken for a sum, and is left out; rename it if it is a {}",
                             in_quotes(cells[i]), vocabulary_.one_row));
            return true;
        } else {
            warn_once(Doubt::Mean, fmt::format("the row {} is taken for a {}; delete it if it only sums up the others",
                                               in_quotes(cells[i]), vocabulary_.one_row));
        }
    }
    return false;
}

/// Labels may stand beside the values, but numbers under an unknown name are more likely a misspelling.
void Sheet::check_other_cells(const Row& cells) {
    const bool takes_any_column = !vocabulary_.required.empty();
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (cells[i].empty() || (i < uses_.size() && uses_[i] != Use::Unseen)) continue;
        const std::string name = i < uses_.size() ? header_.cells[i] : "";
        // An unnamed first column is the row number that R and pandas write.
        if (name.empty() && i > 0) {
            const std::string fault =
                in_quotes(cells[i]) + " has no name above it; if that comes of a decimal comma, use a point";
            if (i >= uses_.size() || !takes_any_column) refuse(fault);
            if (is_like_a_number(cells[i])) warn(fault);
        } else if (!takes_any_column && !name.empty() && !name.starts_with('#')) {
            const std::string fault = fmt::format("column {} is no {}", in_quotes(name), vocabulary_.one_name);
            if (is_like_a_number(cells[i]))
                refuse(fault + "; put # before its name to leave it out" + hint_for(name, vocabulary_.names));
            warn(fault + ", and is left out");
        }
        uses_[i] = Use::LeftOut;
    }
}

double Sheet::number(const Row& row, std::size_t column, Gaps gaps) {
    const auto has_digit = [](const std::string& cell) {
        return cell.find_first_of("0123456789") != std::string::npos;
    };
    if (!has_digit(row[column]) && row.size() > 1 && std::ranges::none_of(row, has_digit))
        refuse("this row holds no number; if it gives units or a note, start it with '# '");
    return numbers_.read(row[column], header_.cells[column], gaps);
}

std::optional<Sheet::Row> Sheet::next_row() {
    while (const auto record = records_.next()) {
        Row cells = cells_of(*record, header_.separator);
        if (!vocabulary_.is_strict && (is_comment(*record, cells) || is_total(cells))) continue;
        if (header_.separator == ' ' && cells.size() < uses_.size()) align(*record, cells);
        check_other_cells(cells);
        cells.resize(uses_.size());
        has_rows_ = true;
        return cells;
    }
    numbers_.finish(header_.separator);
    if (!has_rows_ && !vocabulary_.is_strict) refuse("there are no rows below the header");
    return std::nullopt;
}

}  // namespace odec::csv
