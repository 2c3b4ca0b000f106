#include "compiler/csv/header.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "compiler/csv/numbers.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::csv {
namespace {

using compiler::in_quotes;

constexpr std::size_t max_title_lines = 10'000;

/// A record read as a header.
struct Candidate {
    Header header;
    std::size_t names = 0;  ///< The required ones that it has, or if none is required the known ones.
    bool is_header = false;
    bool may_be_prose = false;
};

Candidate read_with(const std::string& record, char separator, const Vocabulary& vocabulary) {
    Candidate candidate{{record, separator}};
    const bool is_comment = record.starts_with('#') && !vocabulary.is_strict;  // As NumPy writes a header.
    if (is_comment) candidate.header.record[0] = ' ';
    std::vector<std::string>& cells = candidate.header.cells = cells_of(candidate.header.record, separator);
    for (std::string& cell : cells) cell = compiler::normal_name(compiler::from_utf8(cell));
    if (!vocabulary.required.empty()) {
        for (const std::string& name : vocabulary.required) candidate.names += std::ranges::count(cells, name) > 0;
        candidate.is_header = candidate.names == vocabulary.required.size();
        candidate.may_be_prose = (separator == ' ' || is_comment) && cells.size() > candidate.names;
        return candidate;
    }
    std::ptrdiff_t meant = 0;
    bool has_others = false;
    for (const std::string& cell : cells) {
        const bool is_known = vocabulary.knows(cell);
        candidate.names += is_known ? 1 : 0;
        if (is_known || vocabulary.allows(cell)) {
            ++meant;
        } else {
            has_others = has_others || !(cell.empty() || cell.starts_with('#'));
        }
    }
    // A row of numbers may well hold a name, such as 'a', and so may a sentence.
    candidate.is_header = candidate.names > 0 && std::ranges::count_if(cells, is_like_a_number) < meant;
    candidate.may_be_prose = (separator == ' ' || is_comment) && has_others;
    return candidate;
}

/// With the separator that finds the most names, and failing any name the most cells.
Candidate best_reading(const std::string& record, const Vocabulary& vocabulary) {
    const auto merit = [](const Candidate& each) {
        const bool counts_cells = each.names == 0 && each.header.separator != ' ';
        return std::tuple(each.is_header && !each.may_be_prose, each.is_header, each.names,
                          counts_cells ? each.header.cells.size() : 0);
    };
    Candidate best = read_with(record, vocabulary.is_strict ? '\t' : '\0', vocabulary);
    for (const char separator : std::string_view(vocabulary.is_strict ? "" : ",;\t| ")) {
        if (record.find(separator) == std::string::npos && separator != ' ') continue;
        Candidate other = read_with(record, separator, vocabulary);
        if (merit(other) > merit(best)) best = std::move(other);
    }
    return best;
}

/// Whether the record is a row of numbers that fits under the header.
bool fits_under(const Header& header, const std::string& record) {
    const std::vector<std::string> cells = cells_of(record, header.separator);
    return cells.size() <= header.cells.size() &&
           2 * std::ranges::count_if(cells, is_like_a_number) >= std::ssize(cells);
}

/// Why the line that is most like a header is none.
std::string fault_of(const Header& header, const Vocabulary& vocabulary) {
    constexpr std::size_t most_shown = 5;
    for (const std::string& name : vocabulary.required) {
        if (std::ranges::count(header.cells, name) > 0) continue;
        if (vocabulary.is_strict && header.cells.size() == 1)
            return "the header needs a column " + in_quotes(name) + ", with tabs between the columns";
        return "no column is named " + in_quotes(name) + hint_for(name, header.cells);
    }
    const std::string demand = "the header must name " + vocabulary.many_names;
    std::vector<std::string> unknown;
    for (const std::string& cell : header.cells) {
        if (cell.empty() || vocabulary.allows(cell) || vocabulary.knows(cell)) continue;
        const std::string hint = hint_for(cell, vocabulary.names);
        if (!hint.empty()) return fmt::format("{}, and {} is neither{}", demand, in_quotes(cell), hint);
        unknown.push_back(in_quotes(cell));
        if (unknown.size() == most_shown) break;
    }
    if (unknown.empty()) return "the header must also name " + vocabulary.many_names;
    return fmt::format("{}, and {} {} neither", demand, fmt::join(unknown, ", "), unknown.size() > 1 ? "are" : "is");
}

}  // namespace

std::string hint_for(const std::string& heading, const std::vector<std::string>& names) {
    const auto twin = std::ranges::find(names, lower_case(heading), lower_case);
    if (twin != names.end()) return "; did you mean " + in_quotes(*twin) + "?";
    const bool is_ascii = std::ranges::all_of(heading, [](unsigned char letter) { return letter < 0x80; });
    return is_ascii ? compiler::suggest(heading, {names.begin(), names.end()})
                    : "; if the name looks wrong, save the file as UTF-8";
}

Header find_header(RecordReader& records, const Vocabulary& vocabulary) {
    const bool needs_any_name = vocabulary.required.empty();
    std::optional<Candidate> nearest;
    std::string place = records.place();
    std::string remark;
    for (auto record = records.next(); record && records.line() <= max_title_lines; record = records.next()) {
        Candidate candidate = best_reading(*record, vocabulary);
        const std::vector<std::string>& cells = candidate.header.cells;
        if (candidate.is_header && (!candidate.may_be_prose || !records.peek())) return candidate.header;
        if (candidate.is_header) {
            // A title such as "rain in mm a day" gives way to a header below it.
            const std::string& below = *records.peek();
            const bool is_title =
                needs_any_name ? !fits_under(candidate.header, below) : best_reading(below, vocabulary).is_header;
            if (!is_title) return candidate.header;
        }
        const bool is_data = record->find_first_not_of("0123456789+-.eE \t,;|\"") == std::string::npos;
        if (is_data && needs_any_name && !nearest)
            records.refuse("the file needs a header that names " + vocabulary.many_names);
        if (is_data && needs_any_name) break;
        if (nearest && std::ranges::any_of(cells, is_like_a_number)) {
            if (const auto name = std::ranges::find_if(cells, vocabulary.knows); name != cells.end() && remark.empty())
                remark = fmt::format("; {} stands in a cell of line {}, but each quantity needs a column of its own",
                                     in_quotes(*name), records.line());
        } else if (!nearest || needs_any_name ||
                   std::pair(candidate.names, cells.size()) > std::pair(nearest->names, nearest->header.cells.size())) {
            nearest = std::move(candidate);
            place = records.place();
        }
    }
    if (!nearest) throw Error(place + ": the file is empty");
    throw Error(place + ": " + fault_of(nearest->header, vocabulary) + remark);
}

}  // namespace odec::csv
