#include "compiler/csv/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <initializer_list>

#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::csv {
namespace {

using compiler::in_quotes;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::count(words, word) > 0;
}

/// Like 1,234 or 12.345, where the mark could be grouping thousands.
bool may_be_grouped(std::string_view number, std::size_t mark) {
    const std::size_t first = number.starts_with('-') ? 1 : 0;
    return mark > first && mark - first <= 3 && number[first] != '0' && number.size() == mark + 4 &&
           number.find_first_of("eE") == std::string_view::npos;
}

/// With 9 for each run of digits, and a for each run of letters.
std::string shape_of(const std::string& cell) {
    std::string shape;
    for (const char letter : lower_case(cell)) {
        const char kind = letter >= '0' && letter <= '9' ? '9' : letter >= 'a' && letter <= 'z' ? 'a' : letter;
        if (!shape.ends_with(kind)) shape += kind;
    }
    return shape;
}

bool is_like_a_date(const std::string& cell) {
    const std::string shape = shape_of(cell);
    // In 1.234.567 the points group thousands.
    if (shape.starts_with("9.9.9")) return cell.find('.', cell.find('.') + 1) - cell.find('.') <= 3;
    return std::ranges::any_of(
        std::initializer_list<std::string_view>{"9-9-9", "9/9/9", "9-a", "a-9", "9 a 9", "9. a 9", "a 9, 9"},
        [&](std::string_view start) { return shape.starts_with(start); });
}

}  // namespace

bool is_like_a_number(std::string cell) {
    std::erase_if(cell, [](char letter) { return std::string_view(".,' %").find(letter) != std::string_view::npos; });
    if (cell.starts_with('+')) cell.erase(0, 1);
    double value = 0;
    const char* end = cell.data() + cell.size();
    return cell.find_first_of("0123456789") != std::string::npos && std::from_chars(cell.data(), end, value).ptr == end;
}

bool is_gap_mark(const std::string& cell) {
    return cell == "NA" || (cell.size() <= 4 && is_one_of(lower_case(cell), {"nan", "n/a", "#n/a", "<na>"}));
}

bool is_missing(const std::string& cell) {
    return cell.size() <= 4 && (is_gap_mark(cell) || is_one_of(lower_case(cell), {"", "na", "null", "none", "-"}));
}

bool is_like_an_error(const std::string& cell) {
    const auto is_of_prose = [](char letter) { return letter == ' ' || (letter >= 'a' && letter <= 'z'); };
    return cell.size() > 1 && cell.starts_with('#') && std::ranges::none_of(cell, is_of_prose) &&
           !is_like_a_number(cell.substr(1));
}

std::string advice_on(const std::string& cell, Gaps gaps) {
    const std::string shape = shape_of(cell);
    const std::string remedy = gaps == Gaps::Allowed ? "write a number, or leave the cell empty to count it as missing"
                                                     : "no value may be missing here, so write one or delete the row";
    if (is_like_a_date(cell)) return " but a date; write the time elapsed since the start, in the model's unit";
    if (shape.find("9:9") != std::string::npos)
        return " but a clock time; write the time elapsed in the model's unit, such as 1.5 for an hour and a half";
    std::string word = lower_case(cell);
    std::erase(word, '.');
    if (cell == ".") return " but the mark of SAS, Stata and NONMEM for a gap; " + remedy;
    if (is_missing(cell)) return " but a gap; " + remedy;
    if (is_like_an_error(cell)) return " but a spreadsheet's error; " + remedy;
    if (cell.starts_with('<') || cell.starts_with('>') || cell.starts_with("≤") || cell.starts_with("≥") ||
        is_one_of(word, {"blq", "bql", "bloq", "loq", "lloq", "uloq", "alq", "lod", "bld", "bdl", "nd", "nq"}))
        return " but a value beyond the limit of detection; " + remedy;
    if (shape.find('9') == std::string::npos) return "; " + remedy;
    if (shape.ends_with("9,9") && shape.size() <= 4) return "; write a decimal point, and no thousands separator";
    if (cell.starts_with('(') || cell.ends_with('-')) return "; write a negative one with a minus sign before it";
    return "; write it alone, with no unit, percent sign or thousands separator";
}

double NumberReader::read(const std::string& cell, const std::string& column, Gaps gaps) {
    if (cell.empty()) records_->refuse("there is no value for " + in_quotes(column));
    std::string number = cell;
    if (number.starts_with('\'')) number.erase(0, 1);  // A spreadsheet's mark for a number kept as text.
    if (number.starts_with('+') && !number.starts_with("+-")) number.erase(0, 1);
    const std::size_t mark = number.find_first_of(".,");
    Sighting* sighting = mark == std::string::npos ? nullptr : number[mark] == '.' ? &point_ : &comma_;
    if (sighting != nullptr) number[mark] = '.';

    double value = 0;
    const auto [end, error] = std::from_chars(number.data(), number.data() + number.size(), value);
    if (error != std::errc() || end != number.data() + number.size() || !std::isfinite(value)) {
        records_->refuse(fmt::format("{} under {} is not a finite number{}", in_quotes(cell), in_quotes(column),
                                     advice_on(cell, gaps)));
    }
    if (sighting != nullptr) {
        std::string& seen = may_be_grouped(number, mark) ? sighting->either_way : sighting->as_decimal;
        if (seen.empty()) seen = fmt::format("{}: '{}'", records_->place(), cell);
    }
    return value;
}

void NumberReader::finish(char separator) const {
    const auto first_of = [](const Sighting& seen) {
        return seen.as_decimal.empty() ? seen.either_way : seen.as_decimal;
    };
    if (!first_of(point_).empty() && !first_of(comma_).empty()) {
        throw Error(fmt::format("{} has a comma, but {} has a point; use one decimal mark and no thousands separator",
                                first_of(comma_), first_of(point_)));
    }
    // Semicolons come with the decimal comma, and every other separator with the point.
    const Sighting& unusual = separator == ';' ? point_ : comma_;
    if (unusual.as_decimal.empty() && !unusual.either_way.empty()) {
        throw Error(unusual.either_way +
                    " could be a fraction or thousands; add a 0 to a fraction, or drop the separator");
    }
}

}  // namespace odec::csv
