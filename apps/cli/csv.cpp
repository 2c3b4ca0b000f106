#include "apps/cli/csv.hpp"

#include <fmt/compile.h>

#include <cmath>
#include <utility>

#include "odec/precise.hpp"

namespace odec::cli {
namespace {

// A comma, -2.2250738585072014e-308 and a line end fit.
constexpr std::size_t longest_cell = 32;

char* put_number(char* cursor, double value) {
    // The sign of a NaN means nothing, and differs between CPUs.
    return fmt::format_to(cursor, FMT_COMPILE("{}"), std::isnan(value) ? std::abs(value) : value);
}

}  // namespace

void CsvWriter::number(double value) {
    char* cursor = output_->reserve(longest_cell);
    if (!std::exchange(row_is_empty_, false)) *cursor++ = ',';
    output_->commit(put_number(cursor, value));
}

void CsvWriter::number(DoubleDouble value) {
    output_->write((std::exchange(row_is_empty_, false) ? "" : ",") + to_string(value));
}

void CsvWriter::text(std::string_view cell) {
    const bool quoted = cell.find_first_of(",\"\r\n") != std::string_view::npos;
    std::string field = std::exchange(row_is_empty_, false) ? "" : ",";
    if (quoted) field += '"';
    if (cell.find_first_of("=+-@\t\r") == 0) field += '\'';
    for (const char letter : cell) field.append(letter == '"' ? 2 : 1, letter);
    if (quoted) field += '"';
    output_->write(field);
}

void CsvWriter::end_row() {
    output_->write("\n");
    row_is_empty_ = true;
}

void CsvWriter::row(std::span<const double> values) {
    // One reservation, so that a flush never cuts a row of numbers in two.
    char* cursor = output_->reserve(longest_cell * (values.size() + 1));
    for (const double value : values) {
        if (!std::exchange(row_is_empty_, false)) *cursor++ = ',';
        cursor = put_number(cursor, value);
    }
    *cursor++ = '\n';
    output_->commit(cursor);
    row_is_empty_ = true;
}

void CsvWriter::row(std::span<const DoubleDouble> values) {
    std::string line;
    for (const DoubleDouble value : values) line += (std::exchange(row_is_empty_, false) ? "" : ",") + to_string(value);
    output_->write(line + "\n");
    row_is_empty_ = true;
}

void CsvWriter::row(std::span<const std::string> cells) {
    for (const std::string& cell : cells) text(cell);
    end_row();
}

}  // namespace odec::cli
