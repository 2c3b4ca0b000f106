#include "compiler/csv/sheet.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::csv {
namespace {

using compiler::in_quotes;

/// With any decimal or thousands mark, or as a percentage.
bool is_like_a_number(std::string cell) {
    std::erase_if(cell, [](char letter) { return std::string_view(".,' %").find(letter) != std::string_view::npos; });
    if (cell.starts_with('+')) cell.erase(0, 1);
    double value = 0;
    const char* end = cell.data() + cell.size();
    return cell.find_first_of("0123456789") != std::string::npos && std::from_chars(cell.data(), end, value).ptr == end;
}

}  // namespace

std::string lower_case(std::string text) {
    std::ranges::transform(text, text.begin(), [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; });
    return text;
}

Sheet::Sheet(const std::string& path, Vocabulary vocabulary, std::function<void(const std::string&)> warn)
    : vocabulary_(std::move(vocabulary)), warn_(std::move(warn)), records_(path) {}

void Sheet::accept(std::size_t column) {
    const auto place = std::ranges::lower_bound(header_.known, column);
    if (place == header_.known.end() || *place != column) header_.known.insert(place, column);
}

/// The reading of a record that finds the most names.
Sheet::Header Sheet::as_header(std::string record) const {
    const bool is_comment = record.starts_with('#');  // As NumPy writes a header.
    if (is_comment) record.erase(0, 1);
    Header best;
    for (const char separator : {'\0', ',', ';', '\t', '|', ' '}) {
        Header header{separator, cells_of(record, separator), {}};
        for (std::size_t i = 0; i < header.cells.size(); ++i) {
            header.cells[i] = compiler::normal_name(compiler::decode(header.cells[i]));
            if (vocabulary_.knows(header.cells[i])) header.known.push_back(i);
        }
        const bool is_all_known = std::ranges::all_of(header.cells, [&](const std::string& cell) {
            return cell.empty() || vocabulary_.knows(cell) || vocabulary_.allows(cell);
        });
        // A sentence may well hold a name, such as 'a'.
        if ((separator == ' ' || is_comment) && !is_all_known) continue;
        if (header.known.size() > best.known.size()) best = std::move(header);
    }
    return best;
}

std::string Sheet::near_name(const std::string& word) const {
    const std::vector<std::string>& names = vocabulary_.names;
    const auto twin = std::ranges::find(names, lower_case(word), lower_case);
    if (twin != names.end()) return "; did you mean '" + *twin + "'?";
    const bool is_ascii = std::ranges::all_of(word, [](unsigned char letter) { return letter < 0x80; });
    return is_ascii ? compiler::suggest(word, {names.begin(), names.end()})
                    : "; if the name looks wrong, save the file as UTF-8";
}

/// The label of a row in which a spreadsheet has added up the others.
std::optional<std::string> Sheet::label_of_total(const std::vector<std::string>& cells) const {
    constexpr std::array<std::string_view, 5> words{"total", "totals", "subtotal", "grandtotal", "sum"};
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (std::ranges::binary_search(header_.known, i) && std::ranges::count(label_columns_, i) == 0) continue;
        std::string word;
        for (const unsigned char letter : cells[i]) {
            if (letter >= 0x80 || std::isalnum(letter) != 0) word += static_cast<char>(std::tolower(letter));
        }
        if (std::ranges::count(words, word) > 0) return cells[i];
    }
    return std::nullopt;
}

/// Passes over any title lines.
Sheet::Header Sheet::find_header() {
    std::string complaint = records_.place() + ": the file is empty";
    bool first = true;
    while (const auto record = records_.next()) {
        if (is_blank(*record)) continue;
        if (Header header = as_header(*record); !header.known.empty()) return header;
        const bool is_data = record->find_first_not_of("0123456789+-.eE \t,;|\"") == std::string::npos;
        if (is_data && first) records_.refuse("the file needs a header that names " + vocabulary_.many_names);
        if (is_data) break;
        const std::size_t end = record->find_first_of(",;\t|");
        std::vector<std::string> cells = cells_of(*record, end == std::string::npos ? '\0' : (*record)[end]);
        std::erase_if(cells, vocabulary_.allows);
        if (cells.empty()) records_.refuse("the header must also name " + vocabulary_.many_names);
        // A row with a label and numbers is data too, so the complaint stays with the line above.
        if (!first && std::ranges::any_of(cells, is_like_a_number)) continue;
        const auto hinted =
            std::ranges::find_if(cells, [&](const std::string& cell) { return near_name(cell).starts_with("; did"); });
        const std::string& word = hinted != cells.end() ? *hinted : cells.front();
        complaint = fmt::format("{}: the header must name {}, and {} is neither{}", records_.place(),
                                vocabulary_.many_names, in_quotes(word), near_name(word));
        first = false;
    }
    throw Error(complaint);
}

/// Labels may stand beside the values, but numbers under an unknown name are more likely a misspelling.
void Sheet::check_other_cells(const std::vector<std::string>& cells) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (cells[i].empty() || std::ranges::binary_search(header_.known, i)) continue;
        const std::string name = i < header_.cells.size() ? header_.cells[i] : "";
        // An unnamed first column is the row number that R and pandas write.
        if (name.empty() && i > 0) {
            records_.refuse(fmt::format("{} has no name above it; if that comes of a decimal comma, use a point",
                                        in_quotes(cells[i])));
        }
        if (name.empty() || name.starts_with('#') || is_judged_[i]) continue;
        is_judged_[i] = true;
        const std::string fault = fmt::format("column {} is no {}", in_quotes(name), vocabulary_.one_name);
        if (is_like_a_number(cells[i]))
            records_.refuse(fault + "; put # before its name to leave it out" + near_name(name));
        warn_(records_.place() + ": " + fault + ", and is left out");
    }
}

std::optional<std::vector<std::string>> Sheet::next_row() {
    while (const auto record = records_.next()) {
        // A label such as #3, or a spreadsheet's #N/A, starts no comment.
        if (is_blank(*record) || record->starts_with("# ") || *record == "#") continue;
        std::vector<std::string> cells = cells_of(*record, header_.separator);
        if (const auto label = label_of_total(cells)) {
            warn_(fmt::format("{}: the row {} is taken for a sum, and is left out; rename it if it is a {}",
                              records_.place(), in_quotes(*label), vocabulary_.one_row));
            continue;
        }
        check_other_cells(cells);
        cells.resize(header_.cells.size());
        has_rows_ = true;
        return cells;
    }
    numbers_.finish(header_.separator);
    if (!has_rows_) records_.refuse("there are no rows below the header");
    return std::nullopt;
}

}  // namespace odec::csv
