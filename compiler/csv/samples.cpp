#include "compiler/csv/samples.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/csv/spreadsheet.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::csv {
namespace {

using compiler::in_quotes;

constexpr std::size_t max_title_lines = 1000;
constexpr std::size_t lines_between_polls = 1U << 14U;

struct Header {
    char separator = ',';
    std::vector<std::string> cells;
    std::array<std::size_t, 2> places{};
    int found = 0;
};

/// The reading of a record that finds the most names, and then the most cells.
Header as_header(std::string record, const std::array<std::string, 2>& names) {
    if (record.starts_with('#')) record.erase(0, 1);  // As NumPy writes a header.
    Header best;
    for (const char separator : {',', ';', '\t', '|', ' '}) {
        Header header{separator, cells_of(record, separator)};
        for (std::string& cell : header.cells) cell = compiler::normal_name(compiler::from_utf8(cell));
        for (std::size_t k = 0; k < names.size(); ++k) {
            header.places[k] =
                static_cast<std::size_t>(std::ranges::find(header.cells, names[k]) - header.cells.begin());
            header.found += header.places[k] < header.cells.size() ? 1 : 0;
        }
        const bool has_more_cells = separator != ' ' && header.cells.size() > best.cells.size();
        if (header.found > best.found || (header.found == best.found && has_more_cells)) best = std::move(header);
    }
    return best;
}

/// Passes over any title lines.
Header find_header(RecordReader& records, const std::array<std::string, 2>& names) {
    Header nearest;
    std::string place = records.place();
    for (auto record = records.next(); record && records.line() <= max_title_lines; record = records.next()) {
        if (is_blank(*record)) continue;
        Header header = as_header(*record, names);
        if (header.found == 2) {
            for (const std::string& name : names) {
                if (std::ranges::count(header.cells, name) > 1)
                    records.refuse("two columns are named " + in_quotes(name));
            }
            return header;
        }
        if (header.found <= nearest.found && nearest.cells.size() > 1) continue;
        nearest = std::move(header);
        place = records.place();
    }
    if (nearest.cells.empty()) throw Error(place + ": the file is empty");
    const std::string& missing = names[nearest.places[0] < nearest.cells.size() ? 1 : 0];
    throw Error(fmt::format("{}: no column is named {}{}", place, in_quotes(missing),
                            compiler::suggest(missing, {nearest.cells.begin(), nearest.cells.end()})));
}

}  // namespace

std::string fault_of_order(double last, double place) {
    if (place > last) return "";
    if (place == last)
        return fmt::format("there are two samples at {}; for a jump, use 'hold' or part them a little", place);
    return fmt::format("the sample at {} follows one at {}; they must rise", place, last);
}

Samples read_samples(const std::string& path, const std::array<std::string, 2>& columns, std::size_t most) {
    RecordReader records(path);
    const Header header = find_header(records, columns);
    NumberReader numbers(records);
    Samples samples;
    while (const auto record = records.next()) {
        if (records.line() % lines_between_polls == 0) poll_interrupt();
        if (is_blank(*record) || record->starts_with('#')) continue;
        std::vector<std::string> cells = cells_of(*record, header.separator);
        while (cells.size() > header.cells.size() && cells.back().empty()) cells.pop_back();
        // Between blanks, an empty cell leaves no trace but the count.
        if (cells.size() > header.cells.size() || (header.separator == ' ' && cells.size() != header.cells.size())) {
            records.refuse(
                fmt::format("this line has {} cells and the header {}; a decimal comma or a gap would do that",
                            cells.size(), header.cells.size()));
        }
        cells.resize(header.cells.size());
        const double place = numbers.read(cells[header.places[0]], columns[0]);
        if (const std::string fault = samples.places.empty() ? "" : fault_of_order(samples.places.back(), place);
            !fault.empty())
            records.refuse(fault);
        if (samples.places.size() == most) records.refuse(fmt::format("a table may have {} samples", most));
        samples.places.push_back(place);
        samples.values.push_back(numbers.read(cells[header.places[1]], columns[1]));
    }
    numbers.finish(header.separator);
    if (samples.places.empty()) records.refuse("the file has no samples below its header");
    return samples;
}

}  // namespace odec::csv
