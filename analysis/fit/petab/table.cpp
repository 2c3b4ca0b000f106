#include "analysis/fit/petab/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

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

/// Where a gap makes no sense, `NA` is an id, as for noradrenaline.
bool needs_a_name(const std::string& column, const std::string& key) {
    return column == key || column == "simulationConditionId" || column.ends_with("Formula");
}

/// A table may have columns of its own, so a slip in the name of an optional one would pass for that.
void check_spelling(const csv::Sheet& sheet) {
    const std::vector<std::string>& headings = sheet.headings();
    std::vector<std::string> absent{"preequilibrationConditionId",
                                    "observableParameters",
                                    "noiseParameters",
                                    "observableTransformation",
                                    "noiseDistribution",
                                    "nominalValue",
                                    "initializationPriorType",
                                    "initializationPriorParameters",
                                    "objectivePriorType",
                                    "objectivePriorParameters"};
    std::erase_if(absent, [&](const std::string& name) { return std::ranges::count(headings, name) > 0; });
    for (const std::string& heading : headings) {
        const std::string hint = compiler::suggest(heading, {absent.begin(), absent.end()});
        if (!hint.empty()) sheet.refuse("PEtab has no column " + in_quotes(heading) + hint);
    }
}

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
    if (!value && !cell.empty()) {
        refuse(fmt::format("{} under {} is not a number{}", in_quotes(cell), in_quotes(column),
                           csv::advice_on(cell, csv::Gaps::Refused)));
    }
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
        csv::Sheet sheet(
            path == "-" ? "./-" : path.string(),
            {.knows = [](const std::string& name) { return !name.empty(); }, .required = {key}, .is_strict = true},
            [](const std::string&) {});
        if (key != "conditionId") check_spelling(sheet);
        const auto columns = std::make_shared<std::map<std::string, std::size_t>>();
        const std::vector<std::string>& headings = sheet.headings();
        for (const std::size_t i : sheet.known()) {
            if (!columns->emplace(headings[i], i).second)
                sheet.refuse("there are two columns " + in_quotes(headings[i]));
        }
        while (auto cells = sheet.next_row()) {
            count += cells->size();
            if (count > max_cells) sheet.refuse(fmt::format("a table may have {} cells", max_cells));
            for (std::size_t i = 0; i < cells->size(); ++i) {
                std::string& cell = (*cells)[i];
                if (csv::is_gap_mark(cell) && (cell != "NA" || !needs_a_name(headings[i], key))) cell.clear();
            }
            rows.push_back({sheet.place(), columns, std::move(*cells)});
        }
    }
    return rows;
}

}  // namespace odec::fit::petab
