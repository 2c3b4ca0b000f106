#include "analysis/fit/petab/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "compiler/csv/sheet.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;

constexpr std::size_t max_cells = 20'000'000;

}  // namespace

std::optional<double> as_number(std::string_view text) {
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || std::isnan(value)) return std::nullopt;
    return value;
}

void Row::refuse(const std::string& cause) const { throw Error(place + ": " + cause); }

const std::string& Row::operator[](const std::string& column) const {
    static const std::string none;
    const auto found = columns->find(column);
    return found != columns->end() && found->second < cells.size() ? cells[found->second] : none;
}

const std::string& Row::required(const std::string& column) const {
    if ((*this)[column].empty()) refuse("there is no value under " + in_quotes(column));
    return (*this)[column];
}

std::optional<double> Row::number(const std::string& column) const {
    const std::string& cell = (*this)[column];
    const std::optional<double> value = as_number(cell);
    if (!value && !cell.empty()) refuse(fmt::format("{} under {} is not a number", in_quotes(cell), in_quotes(column)));
    return value;
}

std::size_t Row::choice(const std::string& column, const std::vector<std::string_view>& words) const {
    const std::string& cell = (*this)[column];
    const auto found = cell.empty() ? words.begin() : std::ranges::find(words, cell);
    if (found == words.end())
        refuse(fmt::format("odec knows no {} {}, only {}", column, in_quotes(cell), fmt::join(words, ", ")));
    return static_cast<std::size_t>(found - words.begin());
}

std::vector<std::string> Row::list(const std::string& column) const {
    return (*this)[column].empty() ? std::vector<std::string>() : csv::cells_of((*this)[column], ';');
}

std::vector<Row> read_rows(const Paths& paths, const std::string& key) {
    std::vector<Row> rows;
    std::size_t count = 0;
    for (const std::filesystem::path& path : paths) {
        csv::RecordReader records(path == "-" ? "./-" : path.string());
        const auto columns = std::make_shared<std::map<std::string, std::size_t>>();
        std::size_t width = 0;
        while (const auto record = records.next()) {
            if (csv::is_blank(*record)) continue;
            std::vector<std::string> cells = csv::cells_of(*record, '\t');
            while (!cells.empty() && cells.back().empty()) cells.pop_back();
            if (width == 0) {
                for (const std::string& cell : cells) {
                    if (!columns->emplace(cell, width++).second && !cell.empty())
                        records.refuse("there are two columns " + in_quotes(cell));
                }
                if (!columns->contains(key)) break;
                continue;
            }
            if (cells.size() > width) records.refuse(in_quotes(cells.back()) + " has no name above it");
            count += width;
            if (count > max_cells) records.refuse(fmt::format("a table may have {} cells", max_cells));
            std::ranges::replace_if(cells, [](const std::string& cell) { return csv::lower_case(cell) == "nan"; }, "");
            rows.push_back({records.place(), columns, std::move(cells)});
        }
        if (!columns->contains(key))
            records.refuse("the header needs a column " + in_quotes(key) + ", with tabs between the columns");
    }
    return rows;
}

}  // namespace odec::fit::petab
